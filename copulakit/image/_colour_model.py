"""The model of an image's colours: fitted here, or brought from another image."""

import warnings
from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np

from copulakit._support.checks import check_integer
from copulakit._support.limits import MOST_COMPONENTS
from copulakit._support.typing import Array, Floats, Indices
from copulakit.image._colours import Colours, ColourTable
from copulakit.image._flat_colours import one_component_each, separate_groups
from copulakit.image._grey import GreyFit, GreyModel, grey_fits
from copulakit.mixture._coded import CodedModel, warping_of
from copulakit.mixture._criteria import Scores, best_of_each_size, criteria, lowest, scores_of
from copulakit.mixture._engine import fit_mixture, log_likelihood
from copulakit.mixture._fitted import FittedModel
from copulakit.mixture._rows import Rows
from copulakit.mixture._settings import MixtureFit, Settings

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

    def posterior(self, colours: Array) -> Floats:
        return self.model.posterior(colours[:, self.channels])

    def labels(self, colours: Array) -> Indices:
        return self.model.labels(colours[:, self.channels])

    def center_colours(self, colours: Colours) -> Floats:
        """Return the colour at each component's centre, in every channel of the image."""
        centers = self.model.observed(self.model.mixture.means.T)
        palette = np.tile(colours.constants, (len(centers), 1))
        palette[:, self.channels] = centers
        for j, original in enumerate(colours.originals):
            if j not in self.channels and original is not None:
                palette[:, j] = palette[:, original]
        return palette


def _informative_channels(colours: Colours) -> list[int]:
    """Return the channels that vary and do not repeat an earlier one, or else the first."""
    return [j for j, original in enumerate(colours.originals) if original == j] or [0]


def checked_counts(n_components: int | Iterable[int]) -> list[int]:
    counts = n_components if isinstance(n_components, Iterable) else [n_components]
    checked = set()
    for count in counts:
        check_integer("n_components", count, 1, MOST_COMPONENTS)
        checked.add(count)
    if not checked:
        raise ValueError("n_components lists no number")
    return sorted(checked)


def _kept_apart(fit: MixtureFit, colours: ColourTable, channels: list[int]) -> MixtureFit:
    """If the colours form groups far apart and the fit mixes them, give each group a segment."""
    settings = fit.settings
    if settings.init is not None or settings.selection != "compact":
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


def _searched(
    rows: Rows, settings: Settings, counts: list[int], channels: list[int]
) -> ColourModel:
    fit = fit_mixture(rows, replace(settings, n_components=counts if counts[1:] else counts[0]))
    scores = best_of_each_size(fit.candidates) if counts[1:] else []
    return ColourModel(fit.model, channels, fit, scores, [*filter(None, [fit.doubt])])


def fit_colours(colours: Colours, counts: list[int], settings: Settings) -> ColourModel:
    n_colours = colours.n_distinct(up_to=counts[-1] + 1)
    if n_colours < counts[-1]:
        warnings.warn(f"there can be no more segments than colours: {n_colours}", stacklevel=4)
        counts = sorted({min(count, n_colours) for count in counts})
    channels = _informative_channels(colours)

    doubts: list[str] = []
    fits: Iterable[tuple[MixtureFit | GreyFit, Scores]]
    if len(channels) == 1 and (not settings.margins or n_colours == 1):
        message = "one channel has no copula, so a one-dimensional Gaussian mixture is used"
        warnings.warn(message, stacklevel=4)
        fits = grey_fits(colours.margin(channels[0]), counts)
    else:
        if counts == [n_colours] and isinstance(colours, ColourTable) and not settings.margins:
            init = one_component_each(colours.colours[:, channels], colours.counts)
            settings = replace(settings, init=init, n_init=1, max_iter=0)
        rows = colours.training(channels)
        # A photo's ties are clipped or flat patches. Racing their boxes spends segments on them.
        if min(len(margin.values) for margin in rows.margins) >= _LEAST_LEVELS_OF_A_PHOTO:
            settings = replace(settings, races_boxes=False)
        if settings.margins:
            return _searched(rows, settings, counts, channels)
        fits = _copula_fits(rows, settings, counts, doubts)
    fit: MixtureFit | GreyFit
    fit, scores = lowest(fits, "bic")
    if isinstance(fit, MixtureFit) and isinstance(colours, ColourTable):
        fit = _kept_apart(fit, colours, channels)
    return ColourModel(fit.model, channels, fit, scores if counts[1:] else [], doubts)


def adopt(model: FittedModel | CodedModel | GreyModel, colours: Colours) -> ColourModel:
    """Match a fitted model's columns to this image's channels."""
    channels, dim = list(range(len(colours.constants))), model.mixture.dim
    if len(channels) != dim:
        channels = _informative_channels(colours)
    if len(channels) != dim:
        raise ValueError(
            f"the model was fitted to {dim} channels, "
            f"but this image has {len(channels)} that differ"
        )
    if not isinstance(model, GreyModel):
        ranges = np.array([margin.values[[0, -1]] for margin in model.margins])
        if colours.share_outside(channels, ranges) > 0.5:
            message = "most pixels lie outside the model's range; is the bit depth the same?"
            warnings.warn(message, stacklevel=4)
    return ColourModel(model, channels)
