"""The model of an image's colours: fitted here, or brought from another image."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.base import clone
from sklearn.mixture import GaussianMixture

from copulakit import copulas
from copulakit._support.checks import check_choice, check_integer
from copulakit._support.limits import MOST_COMPONENTS
from copulakit._support.typing import Array, Floats, Indices, Seed
from copulakit.estimators._base import BaseMixtureCopulaModel
from copulakit.estimators._models import MODELS
from copulakit.estimators._select import ComponentSelection, select_components
from copulakit.image._colours import Colours
from copulakit.image._grey import select_grey_mixture


@dataclass(frozen=True, eq=False)
class ColourModel:
    """A fitted estimator, and the channels of the image that are its columns."""

    estimator: Any
    channels: list[int]
    selection: ComponentSelection | None = None

    @property
    def _is_copula(self) -> bool:
        return isinstance(self.estimator, BaseMixtureCopulaModel)

    @property
    def n_segments(self) -> int:
        return len(self.estimator.weights_)

    def posterior(self, colours: Array) -> Floats:
        values = colours[:, self.channels]
        if self._is_copula:
            return self.estimator._model.posterior(values)
        return self.estimator.predict_proba(values.astype(np.float64))

    def labels(self, colours: Array) -> Indices:
        values = colours[:, self.channels]
        if self._is_copula:
            return self.estimator._model.labels(values)
        levels, inverse = np.unique(values, return_inverse=True)
        return self.estimator.predict(levels[:, None].astype(np.float64))[inverse.ravel()]

    def center_colours(self, colours: Colours) -> Floats:
        """Return the colour at each component's centre, in every channel of the image."""
        means = self.estimator.means_
        centers = self.estimator._model.observed(means.T) if self._is_copula else means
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


def is_fitted(model: Any) -> bool:
    if isinstance(model, BaseMixtureCopulaModel):
        return model.__sklearn_is_fitted__()
    if isinstance(model, GaussianMixture) and getattr(model, "n_features_in_", 0) == 1:
        return True
    check_choice("model, unless it is a GMCM or an SMCM,", model, MODELS)
    return False


def _one_component_each(values: Array, counts: Floats | None) -> copulas.GaussianMixture:
    """Return a copula that gives each colour its own segment; the likeliest one may not."""
    colours, inverse = np.unique(values, axis=0, return_inverse=True)
    sizes = np.bincount(inverse.ravel(), counts)
    narrow = np.tile(np.eye(values.shape[1]) / 400, (len(colours), 1, 1))
    return copulas.GaussianMixture(sizes / sizes.sum(), rankdata(colours, "dense", axis=0), narrow)


def fit_colours(
    colours: Colours, counts: list[int], model: Any, random_state: Seed, verbose: bool
) -> ColourModel:
    n_colours = colours.n_distinct(up_to=counts[-1] + 1)
    if n_colours < counts[-1]:
        warnings.warn(f"there can be no more segments than colours: {n_colours}", stacklevel=4)
        counts = sorted({min(count, n_colours) for count in counts})
    channels = _informative_channels(colours)

    if len(channels) == 1:
        message = "one channel has no copula, so a one-dimensional Gaussian mixture is used"
        warnings.warn(message, stacklevel=4)
        selection = select_grey_mixture(colours.margin(channels[0]), counts)
        return ColourModel(selection.best_estimator, channels, selection if counts[1:] else None)

    values, weights = colours.training(channels)
    estimator = MODELS[model]() if isinstance(model, str) else clone(model)
    estimator.set_params(verbose=verbose or estimator.verbose)
    if random_state is not None:
        estimator.set_params(random_state=random_state)
    if counts == [n_colours]:
        estimator.set_params(init=_one_component_each(values, weights), n_init=1, max_iter=0)
    if len(counts) == 1:
        estimator.set_params(n_components=counts[0]).fit(values, sample_weight=weights)
        return ColourModel(estimator, channels)
    selection = select_components(estimator, values, counts, sample_weight=weights)
    return ColourModel(selection.best_estimator, channels, selection)


def adopt(estimator: Any, colours: Colours) -> ColourModel:
    """Match a fitted model's columns to this image's channels."""
    channels = list(range(len(colours.constants)))
    if len(channels) != estimator.n_features_in_:
        channels = _informative_channels(colours)
    if len(channels) != estimator.n_features_in_:
        raise ValueError(
            f"the model was fitted to {estimator.n_features_in_} channels, "
            f"but this image has {len(channels)} that differ"
        )
    if isinstance(estimator, BaseMixtureCopulaModel):
        ranges = np.array([margin.values[[0, -1]] for margin in estimator._model.margins])
        if colours.share_outside(channels, ranges) > 0.5:
            message = "most pixels lie outside the model's range; is the bit depth the same?"
            warnings.warn(message, stacklevel=4)
    return ColourModel(estimator, channels)
