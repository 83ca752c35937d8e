"""The search of `TransformedMixture`: over margins, covariance types and numbers of components."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from copulakit._kernels import Mixture
from copulakit._kernels._threads import map_in_threads
from copulakit._support.checks import check_not_constant, random_generator
from copulakit._support.progress import Progress
from copulakit.copulas._latent import anchored, by_weight
from copulakit.margins._spans import FARTHEST, Spans, grid_of
from copulakit.mixture import _validation
from copulakit.mixture._candidates import KINDS, WARP_PRECISIONS, Margins
from copulakit.mixture._coded import copula_if_any
from copulakit.mixture._criteria import Scores, lowest
from copulakit.mixture._family import COVARIANCE_TYPES, Family
from copulakit.mixture._fit import Fit
from copulakit.mixture._likelihood import Likelihood
from copulakit.mixture._priors import Prior
from copulakit.mixture._race import NoStartError
from copulakit.mixture._rows import Rows
from copulakit.mixture._run import Run
from copulakit.mixture._samples import race_rows
from copulakit.mixture._settings import MixtureFit, Settings
from copulakit.mixture._warped import WarpedModel

# Imaginary rows for each entry of a covariance matrix, and the most for each real row.
_SHAPE_ROWS, _MOST_SHAPE_SHARE = 1.0, 1.0
_VOLUME_ROWS, _MOST_VOLUME_SHARE = 2.0, 0.5
# Uncorrelated rows. Without a whole one, the race is won by modelling how columns that are
# functions of each other depart from a plane.
_RACE_RIDGE_ROWS, _RIDGE_ROWS = 1.0, 0.01
_EFFORTS = {"linear": 0.5, "smooth": 0.5, "ranks": 0.7}
_SLACK = 0.05  # per row and column: what a screened start may still gain
_FOLLOWING_EFFORT = 0.4  # of a race that begins with the winner under another covariance type


@dataclass(frozen=True, eq=False)
class _Candidate:
    kind: str
    fit: Fit
    likelihood: Likelihood
    mixture: Mixture
    run: Run | None  # None until it has been fitted to all rows


def _prior(settings: Settings, family: Family, n_rows: float) -> Prior:
    count, dim = family.n_components, family.dim
    independence = settings.independence_mass(family) + settings.pooling * _RIDGE_ROWS / n_rows
    entries = settings.pooling * dim * (dim + 1) / 2 / n_rows
    if family.covariance_type == "diag":
        entries *= 2 / (dim + 1)
    shape = volume = 0.0
    if count > 1 and not family.shares_shape:
        shape = min(_SHAPE_ROWS * entries, _MOST_SHAPE_SHARE / count)
    if count > 1 and family.covariance_type != "tied":
        volume = min(_VOLUME_ROWS * entries, _MOST_VOLUME_SHARE / count)
    return Prior(independence, shape, volume, WARP_PRECISIONS)


def _kinds(settings: Settings, spans: Sequence[Spans]) -> Sequence[str]:
    dim, is_clipped = len(spans), any(np.abs(one.range).max() >= FARTHEST for one in spans)
    if settings.margins == "auto" and is_clipped and dim > 1:  # only ranks can place such values
        return ["ranks"]
    if settings.margins == "auto":
        return KINDS if dim > 1 else KINDS[:2]
    if settings.margins == "ranks" and dim == 1:
        raise ValueError('margins="ranks" needs two or more columns, but X has n_features = 1')
    assert settings.margins is not None
    return [settings.margins]


def _covariance_types(settings: Settings, dim: int, count: int) -> Sequence[str]:
    if settings.covariance_type != "auto":
        return [settings.covariance_type]
    is_distinct = True, count > 1 and dim > 1, count > 1, dim > 1
    return [name for name, differs in zip(COVARIANCE_TYPES, is_distinct, strict=True) if differs]


class _Search:
    def __init__(self, margins: Margins, settings: Settings, progress: Progress) -> None:
        self._margins, self._settings, self._progress = margins, settings, progress
        self._lowest = np.inf
        self._seed = int(random_generator(settings.random_state).integers(2**63))

    def _candidate(
        self, kind: str, family: Family, first: Mixture | None, effort: float
    ) -> _Candidate:
        settings, table = self._settings, self._margins.base.table
        # No candidate's random numbers depend on which others are tried.
        rng = np.random.default_rng([self._seed, KINDS.index(kind), family.n_components])
        warps = self._margins.starting_warps if kind == "smooth" else []
        needed = self._margins.value_needed(kind, family, self._lowest)
        fit = replace(
            settings.fit(family, rng, self._progress),
            effort=_EFFORTS[kind] * effort,
            warps=warps[:1] if first else warps,
            to_beat=needed - _SLACK * (1 + family.dim),
        )
        prior = _prior(settings, family, table.total)
        likelihood = self._margins.likelihood(kind, prior)
        ridge = settings.pooling * _RACE_RIDGE_ROWS / table.total
        raced = self._margins.likelihood(
            kind, replace(prior, independence=prior.independence + ridge)
        )
        mixture = fit.start(raced, first and family.nearest(first))
        if likelihood.n_rows > race_rows(family):
            return _Candidate(kind, fit, likelihood, mixture, None)
        run = fit.finish(likelihood, mixture)
        return _Candidate(kind, fit, likelihood, run.mixture, run)

    def scores(self, candidate: _Candidate) -> Scores:
        parts = candidate.kind, candidate.fit.family, candidate.mixture
        with np.errstate(all="ignore"):
            return self._margins.scores(*parts, self._settings.criterion)

    def candidates(self, counts: Sequence[int]) -> Iterator[tuple[_Candidate, Scores]]:
        settings, dim = self._settings, len(self._margins.spans)
        for count in counts:
            linear = None
            for kind in _kinds(settings, self._margins.spans):
                # A linear fit is a smooth one too, and so a start for it.
                first, effort = linear if kind == "smooth" else None, 1.0
                for name in _covariance_types(settings, dim, count):
                    family = replace(settings, n_components=count, covariance_type=name).family(dim)
                    try:
                        candidate = self._candidate(kind, family, first, effort)
                    except NoStartError:
                        break
                    first = candidate.mixture
                    effort = _FOLLOWING_EFFORT
                    scores = self.scores(candidate)
                    linear = linear or (first if kind == "linear" else None)
                    if np.isfinite(scores["criterion"] + scores["log_likelihood"]):
                        self._lowest = min(self._lowest, scores["criterion"])
                        yield candidate, scores


def search(rows: Rows, settings: Settings, names: Sequence[Any] | None) -> MixtureFit:
    _validation.check_shape(rows, max(settings.counts), least_dim=1)
    check_not_constant([len(margin.values) for margin in rows.margins], names)
    spans = map_in_threads(Spans.of, rows.margins, sum(len(one.values) for one in rows.margins))
    margins = Margins(spans, rows.likelihood(grid_of(spans), interval=True))
    counts = _validation.feasible_counts(settings, margins.base.table)
    with Progress(bool(settings.verbose)) as progress:
        searching = _Search(margins, settings, progress)
        scored = list(searching.candidates(counts))
        if not scored:
            raise ValueError(
                f"no mixture with margins={settings.margins!r} could be fitted: some values lie "
                'too many orders of magnitude from the others. Try margins="ranks".'
            )
        best, table = lowest(scored, "criterion")
        line = [candidate for candidate, _ in scored].index(best)
        if (run := best.run) is None:
            run = best.fit.finish(best.likelihood, best.mixture)
            table[line] = searching.scores(replace(best, mixture=run.mixture))

    if best.kind == "ranks":  # its objective was the copula's
        shift = (
            table[line]["log_likelihood"] - run.value - best.likelihood.prior.penalty(run.mixture)
        )
        run = replace(run, value=run.value + shift, trace=[value + shift for value in run.trace])
    ordered = by_weight(run.mixture, settings.n_known)
    mixture = anchored(ordered) if best.kind == "ranks" else ordered
    with np.errstate(all="ignore"):
        warping = margins.warping(best.kind, mixture)
    model = WarpedModel(rows.margins, settings.ties, mixture, "always", warping)
    table = [scores | {"chosen": number == line} for number, scores in enumerate(table)]
    n_parameters = table[line]["n_parameters"]
    return MixtureFit(
        settings, model, copula_if_any(mixture), run, n_parameters, settings.doubt(run), table
    )
