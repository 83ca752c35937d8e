"""The model of an image's colours: fitted here, or brought from another image."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from copulakit._support.blas import single_threaded_blas
from copulakit._support.checks import check_integer
from copulakit._support.limits import MOST_COMPONENTS
from copulakit._support.missing import has_missing
from copulakit._support.typing import Array, Floats, Indices
from copulakit.image._colours import Colours, ColourTable
from copulakit.image._flat_colours import one_component_each, separate_groups
from copulakit.image._grey import GreyFit, GreyModel, grey_fits
from copulakit.image._scribbles import Scribbles
from copulakit.io.images._calibration import Calibration
from copulakit.margins._projection import Projection
from copulakit.margins._ranks import merge_short_rows
from copulakit.mixture._coded import CodedModel, warping_of
from copulakit.mixture._criteria import Scores, best_of_each_size, criteria, lowest, scores_of
from copulakit.mixture._engine import fit_mixture, log_likelihood, principal_projection
from copulakit.mixture._fitted import FittedModel
from copulakit.mixture._rows import Rows, RowsInMemory
from copulakit.mixture._settings import MixtureFit, Settings

_ONE_CHANNEL = "one channel has no copula, so a one-dimensional Gaussian mixture is used"
_MANY_BANDS, _USUAL_DIMENSIONS = 16, 8
_LEAST_AGREEMENT = 0.995
_LEAST_LEVELS_OF_A_PHOTO = 64


@dataclass(frozen=True, eq=False)
class ColourModel:
    """A fitted mixture, and the channels of the image that are its columns."""

    model: FittedModel | CodedModel | GreyModel
    channels: list[int]
    fit: MixtureFit | GreyFit | None = None  # None if the model was brought from elsewhere
    scores: list[Scores] = field(default_factory=list)  # if several sizes were tried
    doubts: list[str] = field(default_factory=list)
    projection: Projection | None = None  # from those channels to the mixture's columns
    classes: Indices | None = None  # the labels' numbers, if scribbles gave them any
    calibration: Calibration | None = None  # from those channels' stored numbers to the model's
    band_names: Sequence[str] | None = None  # of those channels, where it was fitted
    bands: dict[str, Any] | None = None  # what is saved of that image; see docs/saved-models.md

    @property
    def name(self) -> str:
        if isinstance(self.model, GreyModel):
            return "GaussianMixture"
        if warping_of(self.model):
            return "TransformedMixture"
        return "GMCM" if self.model.mixture.df is None else "SMCM"

    @property
    def margins(self) -> str | None:
        warping = None if isinstance(self.model, GreyModel) else warping_of(self.model)
        return warping.kind if warping else None

    @property
    def criterion(self) -> str:
        return "criterion" if self.scores and "criterion" in self.scores[0] else "bic"

    @property
    def n_segments(self) -> int:
        return self.model.mixture.n_components

    def _columns(self, colours: Array) -> Array:
        columns = (
            colours if self.channels == [*range(colours.shape[1])] else colours[:, self.channels]
        )
        columns = self.calibration(columns) if self.calibration else columns
        return self.projection(columns) if self.projection else columns

    def rough_posterior(self, dtype: np.dtype) -> Callable[[Array], Array]:
        """Return a function from colours of this type to their probabilities in floats, (K, n)."""
        dtype = self.calibration.physical_type(dtype) if self.calibration else dtype
        dtype = np.dtype(np.float64) if self.projection else dtype
        if isinstance(self.model, FittedModel) and (rough := self.model.rough_posterior(dtype)):
            return lambda colours: rough(self._columns(colours).astype(dtype, copy=False))

        def exact(colours: Array) -> Array:
            distinct, inverse = merge_short_rows(colours)
            found = self.model.posterior(self._columns(distinct)).T.astype(np.float32, order="C")
            return found if inverse is None else found.take(inverse, axis=1)

        return exact

    def labels(self, colours: Array) -> Indices:
        return self.model.labels(self._columns(colours))

    def center_colours(self, colours: Colours) -> Floats:
        """Return the colour at each component's centre, in every channel of the image."""
        centers = self.model.observed(self.model.mixture.means.T)
        centers = self.projection.restored(centers) if self.projection else centers
        palette = np.tile(colours.constants, (len(centers), 1))
        palette[:, self.channels] = (
            self.calibration.stored(centers) if self.calibration else centers
        )
        for j, original in enumerate(colours.originals):
            if j not in self.channels and original is not None:
                palette[:, j] = palette[:, original]
        return palette


def informative_channels(colours: Colours, bad: Sequence[int]) -> list[int]:
    """Return the good channels that vary and do not repeat an earlier one, or else the first."""
    return [j for j, first in enumerate(colours.originals) if first == j and j not in bad] or [0]


def checked_counts(n_components: int | Iterable[int]) -> list[int]:
    counts = n_components if isinstance(n_components, Iterable) else [n_components]
    checked = set()
    for count in counts:
        check_integer("n_components", count, 1, MOST_COMPONENTS)
        checked.add(int(count))
    if not checked:
        raise ValueError("n_components lists no number")
    return sorted(checked)


def _kept_apart(fit: MixtureFit, colours: ColourTable, channels: list[int]) -> MixtureFit:
    """If the colours form groups far apart and the fit mixes them, give each group a segment."""
    settings = fit.settings
    if settings.init is not None or settings.selection != "compact" or has_missing(colours.colours):
        return fit
    found = separate_groups(colours.colours, colours.counts, channels, settings.n_components)
    if found is None:
        return fit

    def agreement(candidate: MixtureFit) -> float:
        table = np.zeros((settings.n_components,) * 2)
        labels = candidate.model.labels(colours.colours[:, channels])
        np.add.at(table, (found[1], labels), colours.counts)
        return min(table.max(axis=0).sum(), table.max(axis=1).sum()) / table.sum()

    if (before := agreement(fit)) >= _LEAST_AGREEMENT:
        return fit
    held = replace(settings, init=found[0], n_init=1, max_iter=0)
    grouped = fit_mixture(colours.training(channels), held)
    return grouped if agreement(grouped) > before else fit


def _copula_fits(
    rows: Rows, settings: Settings, counts: list[int], doubts: list[str]
) -> Iterator[tuple[MixtureFit, Scores]]:
    for count in counts:
        # Of several fits, each begins with the same random numbers.
        seed = deepcopy(settings.random_state) if counts[1:] else settings.random_state
        fit = fit_mixture(rows, replace(settings, n_components=count, random_state=seed))
        doubts += filter(None, [fit.doubt])
        by_name = {}
        if counts[1:]:
            found = log_likelihood(rows, fit.model, settings.max_levels, settings.likelihood)
            by_name = criteria(*found, fit.n_parameters)
        yield fit, scores_of(count, float(fit.run.value), bool(fit.run.converged), by_name)


def _searched(rows: Rows, settings: Settings, counts: list[int]) -> tuple[MixtureFit, list[Scores]]:
    fit = fit_mixture(rows, replace(settings, n_components=counts if counts[1:] else counts[0]))
    return fit, best_of_each_size(fit.candidates)


@dataclass(frozen=True, eq=False)
class Hints:
    """What a fit is told beyond the colours."""

    n_dimensions: int | str | None
    neighbours: Callable[[list[int]], tuple[Floats, Floats]]  # pairs of pixels, in these channels
    scribbles: Scribbles | None
    is_flat: bool
    bad_bands: Sequence[int]

    def projection(self, rows: Rows, channels: list[int]) -> Projection | None:
        count = self.n_dimensions
        if isinstance(count, str):
            count = _USUAL_DIMENSIONS if rows.dim >= _MANY_BANDS else None
        if count is None or count >= rows.dim:
            return None
        with single_threaded_blas():
            found = Projection.least_noisy(*self.neighbours(channels), count)
            return found or principal_projection(rows, count)


def _training(
    colours: Colours, channels: list[int], hints: Hints
) -> tuple[Rows, Projection | None]:
    rows = colours.training(channels)
    projection = hints.projection(rows, channels)
    if hints.scribbles:
        rows = rows.beside_known(hints.scribbles.colours[:, channels], hints.scribbles.known)
    return rows.recoded(projection, projection.dim) if projection else rows, projection


def _has_quick_grey_fit(
    colours: Colours, channels: list[int], settings: Settings, hints: Hints
) -> bool:
    """That fit stops early, which suits photos but not a volume's overlapping tissues."""
    if len(channels) > 1 or hints.scribbles or settings.margins:
        return False
    return hints.is_flat or len(colours.margin(channels[0]).values) < _LEAST_LEVELS_OF_A_PHOTO


def _suited_to(rows: Rows, settings: Settings, is_one_each: bool) -> Settings:
    """`is_one_each` says that there are as many segments as colours."""
    if rows.dim == 1 and not settings.margins:
        warnings.warn(_ONE_CHANNEL, stacklevel=5)
        settings = replace(settings, margins="linear", init=None)
    is_one_each &= not (settings.margins or settings.n_known)
    if is_one_each and isinstance(rows, RowsInMemory) and not has_missing(rows.X):
        weights = np.ones(rows.n_rows) if rows.weights is None else rows.weights
        settings = replace(settings, init=one_component_each(rows.X, weights), n_init=1, max_iter=0)
    # A photo's ties are clipped or flat patches. Racing their boxes spends segments on them.
    if min(len(margin.values) for margin in rows.margins) >= _LEAST_LEVELS_OF_A_PHOTO:
        settings = replace(settings, races_boxes=False)
    return settings


def fit_colours(
    colours: Colours, counts: list[int], settings: Settings, hints: Hints
) -> ColourModel:
    n_colours = colours.n_distinct(up_to=counts[-1] + 1)
    if n_colours < counts[-1]:
        warnings.warn(f"there can be no more segments than colours: {n_colours}", stacklevel=4)
        counts = sorted({min(count, n_colours) for count in counts})
    channels, scribbles = informative_channels(colours, hints.bad_bands), hints.scribbles
    if settings.margins and counts[-1] == n_colours and not scribbles:  # nothing is left to search
        counts, settings = [n_colours], replace(settings, margins=None, covariance_type="full")
    if n_colours == 1 or _has_quick_grey_fit(colours, channels, settings, hints):
        warnings.warn(_ONE_CHANNEL, stacklevel=4)
        grey, scores = lowest(grey_fits(colours.margin(channels[0]), counts), "bic")
        return ColourModel(grey.model, channels, grey, scores if counts[1:] else [])

    rows, projection = _training(colours, channels, hints)
    n_known = len(scribbles.classes) if scribbles else 0
    settings = replace(
        settings, n_known=n_known, n_dimensions=projection.dim if projection else None
    )
    settings = _suited_to(rows, settings, is_one_each=counts == [n_colours])
    doubts: list[str] = []
    if settings.margins:
        fit, scores = _searched(rows, settings, counts)
        doubts += filter(None, [fit.doubt])
    else:
        fit, scores = lowest(_copula_fits(rows, settings, counts, doubts), "bic")
    if not (settings.margins or scribbles or projection) and isinstance(colours, ColourTable):
        fit = _kept_apart(fit, colours, channels)
    classes = scribbles.with_new_classes(fit.model.mixture.n_components) if scribbles else None
    fit = replace(fit, projection=projection)
    return ColourModel(
        fit.model, channels, fit, scores if counts[1:] else [], doubts, projection, classes
    )
