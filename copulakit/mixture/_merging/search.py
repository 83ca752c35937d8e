"""The search of `MergedMixture`. It sees a sample, so its time does not grow with the rows."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.checks import check_distinct_rows, random_generator
from copulakit._support.limits import MOST_COMPONENTS
from copulakit._support.typing import Array, Floats, Indices
from copulakit.mixture._budgets import has_many_ties
from copulakit.mixture._classes.moments import FARTHEST
from copulakit.mixture._grouping import Grouping
from copulakit.mixture._merging.fine import Sample
from copulakit.mixture._merging.graph import NEIGHBOURS, Neighbours, nearest_rows, spectral_labels
from copulakit.mixture._merging.peaks import count_peaks
from copulakit.mixture._merging.tree import linkage_of, owners_at
from copulakit.mixture._model import Model
from copulakit.mixture._rows import Rows, RowsInMemory
from copulakit.mixture._search import Fit
from copulakit.mixture._settings import Settings
from copulakit.mixture._solvers import Run

MOST_ROWS = 2**12
# Nine mixtures have from an eighth of the most components to all of them. Each third of that range
# suggests a partition: thin curves need the finest, and clusters that touch need the coarsest.
_MOST_FINE, _RANGE, _N_MIXTURES = 128, 8, 9
_SCALES = slice(0, 4), slice(2, 7), slice(5, 9)
_REACH_IN_ONE_COLUMN = 4
_CLEARLY_LOWER = 0.8  # of the plain mixture's cut
_WARP_COMPONENTS, _ROWS_PER_WARP_COMPONENT, _WARP_ITERATIONS, _WARP_TOL = 16, 30, 30, 1e-3
_WARP_HANDICAP = 0.05  # per row; a slight warp only bends straight clusters
_FEW_COLUMNS = 3  # with more, diagonal components are enough to find the warps
_ENOUGH_COMPLETE_ROWS = 0.3  # a row with a gap may lie between two clusters, and would join them

Fitter = Callable[[Rows, Settings], Fit]


def _sample_of(rows: Rows, dim: int, rng: np.random.Generator) -> RowsInMemory:
    """A column that varies too seldom for the sample gets its extremes in two of the rows."""
    X, weights = rows.sample(MOST_ROWS, rng)
    for column, margin in zip(X.T[:dim], rows.margins, strict=False):
        if not np.fmin.reduce(column) < np.fmax.reduce(column) and len(X) > 1:
            column[:2] = margin.values[[0, -1]]
    return RowsInMemory(X, weights)


class _Partitions:
    """The fine mixtures of one sample, and what they suggest."""

    def __init__(self, sample: Sample, least: int, seed: int) -> None:
        self._sample, self._seed, blurred = sample, seed, sample.blurred()
        top = min(max(_MOST_FINE, 3 * least), MOST_COMPONENTS, sample.most_components)
        sizes = np.geomspace(max(top / _RANGE, least, 2), top, _N_MIXTURES).astype(int)
        self._mixtures = [blurred.mixture(size, seed + turn) for turn, size in enumerate(sizes)]
        self._logs, self._posteriors = zip(*map(sample.rows.densities, self._mixtures), strict=True)

    @property
    def _reach(self) -> int:
        """In one column nothing leads around a chance gap, so a row needs more neighbours."""
        return _REACH_IN_ONE_COLUMN if self._sample.starts.view.shape[1] == 1 else 1

    @cached_property
    def _nearest(self) -> tuple[Floats, Indices]:
        wanted = self._reach * max(NEIGHBOURS, int(len(self._sample) ** 0.5 / 2))
        return nearest_rows(self._sample.starts.view, wanted)

    def n_peaks(self) -> int:
        """Mixtures ripple along a curve, and distances are noisy, so both are heard."""
        (distances, nearest), weights = self._nearest, self._sample.weights
        areas = np.maximum((distances**2).mean(axis=1), 1e-12)
        by_rows = np.log(weights[nearest].mean(axis=1) / areas)
        by_mixtures = np.mean(self._logs[: _N_MIXTURES // 2 + 1], axis=0)
        joined = nearest[:, : self._reach * NEIGHBOURS]
        return count_peaks((by_rows + by_mixtures) / 2, joined, weights)

    def better_than(self, plain: Indices, count: int) -> tuple[Indices, int] | None:
        """Return a partition and the components that it needs, if one is clearly better."""
        sample = self._sample
        ellipses = sample.blurred().for_ellipses().improved(sample.starts.of_groups(plain))
        fit_as_well = sample.aic(ellipses) <= min(map(sample.aic, self._mixtures))
        if fit_as_well and plain.max() + 1 == count:
            return None
        graph = Neighbours(self._nearest[1][:, :NEIGHBOURS], self._posteriors, sample.weights)
        found = []
        for scale in _SCALES:
            labels = spectral_labels(self._posteriors[scale], sample.weights, count, self._seed)
            size = self._mixtures[scale.stop - 2].n_components
            found.append((graph.normalised_cut(labels, count), labels, size))
        cut, labels, size = min(found, key=lambda one: one[0])
        return (labels, size) if cut < _CLEARLY_LOWER * graph.normalised_cut(plain, count) else None


def _warped(fit_plainly: Fitter, rows: RowsInMemory, settings: Settings) -> Model:
    """Many small ellipses can follow any shape, so their warps only undo the columns' skew."""
    dim = rows.dim - len(settings.categories)
    own = replace(
        settings,
        n_components=int(np.clip(rows.n_rows // _ROWS_PER_WARP_COMPONENT, 1, _WARP_COMPONENTS)),
        covariance_type="full" if dim <= _FEW_COLUMNS else "diag",
        n_init=1,
        max_iter=_WARP_ITERATIONS,
        tol=_WARP_TOL,
    )
    kinds = ("linear", "smooth") if own.margins == "auto" else (own.margins,)
    fits = {kind: fit_plainly(rows, replace(own, margins=kind)) for kind in kinds}
    best = max(fits, key=lambda kind: fits[kind].run.value - _WARP_HANDICAP * (kind == "smooth"))
    model = fits[best].model
    return replace(model, margins=replace(model.margins, box_use="never"))


def _standardised(model: Model, rows: RowsInMemory) -> tuple[Sample, Floats, Floats]:
    categories, latent = model.encoding.categories, model.latent_columns(rows.X).T
    origins, units = np.nanmean(latent, axis=0), np.nanstd(latent, axis=0)
    units[units == 0] = 1
    Z = categories.joined(
        ((latent - origins) / units).clip(-FARTHEST, FARTHEST), categories.levels(rows.X)
    )
    assert rows.weights is not None
    return Sample.of(Z, rows.weights, categories), origins, units


def fit_merged(fit_plainly: Fitter, rows: Rows, settings: Settings) -> Fit:
    """`settings.n_components` is the number of clusters, or "auto"."""
    rng = random_generator(settings.random_state)
    few, seed = _sample_of(rows, rows.dim - len(settings.categories), rng), int(rng.integers(2**31))
    plain = replace(settings, random_state=seed, is_merged=False)
    count = None if isinstance(settings.n_components, str) else settings.counts[0]
    check_distinct_rows(few.n_rows, count or 1, "n_clusters")
    model = _warped(fit_plainly, few, plain)
    sample, origins, units = _standardised(model, few)
    is_used = np.isnan(sample.categories.numbers(sample.Z)).sum(axis=1) == 0
    if is_used.mean() < _ENOUGH_COMPLETE_ROWS or is_used.sum() < (count or 1):
        is_used[:] = True
    sample, partitions = sample.some(is_used), None
    if sample.most_components > (count or 2):
        partitions = _Partitions(sample, count or 2, seed)
        count = count or min(partitions.n_peaks(), sample.most_components)
    else:
        message = f"{len(sample):,} distinct rows are too few to merge components"
        warnings.warn(f"{message}, so the clusters are those of a plain mixture", stacklevel=5)

    kind = "diag" if has_many_ties(few.margins[: len(units)], few.weight) else "full"
    ellipses = fit_plainly(
        few, replace(plain, n_components=count or "auto", covariance_type=kind)
    ).model
    labels: Array = np.unique(ellipses.labels(few.X[is_used]), return_inverse=True)[1]
    count = ellipses.n_clusters
    merged = partitions and count > 1 and partitions.better_than(labels, count)
    labels, size = merged or (labels, min(max(2 * count, _MOST_FINE // _RANGE), MOST_COMPONENTS))
    fine, owners = sample.by_cluster(np.unique(labels, return_inverse=True)[1], size, seed)

    merges, n_parameters = linkage_of(fine, owners, sample.categories), sample.n_parameters(fine)
    grouping = Grouping(
        owners=owners_at(merges, fine.weights, min(count, fine.n_components)), merges=merges
    )
    means, factors = origins + units * fine.means, units[:, None] * fine.factors
    components = Mixture(fine.weights, means, factors, None, None, fine.chances)
    model = replace(model, components=components, grouping=grouping)
    value = few.mean(model.log_density)
    return Fit(settings, model, None, Run(components, value, [value], True), n_parameters - 1, None)
