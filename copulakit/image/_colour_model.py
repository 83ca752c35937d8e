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
from copulakit._checks import check_choice, check_integer
from copulakit._limits import MOST_COMPONENTS
from copulakit._select import ComponentSelection, select_components
from copulakit._typing import Array, Floats, Indices, Seed
from copulakit.image._colours import ColourTable
from copulakit.image._grey import select_grey_mixture
from copulakit.mixture._base import BaseMixtureCopulaModel
from copulakit.mixture._models import MODELS


@dataclass(frozen=True, eq=False)
class ColourModel:
    """A fitted estimator, and the channels of the image that are its columns."""

    estimator: Any
    channels: list[int]
    selection: ComponentSelection | None = None

    @property
    def _is_copula(self) -> bool:
        return isinstance(self.estimator, BaseMixtureCopulaModel)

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

    def center_colours(self, table: ColourTable) -> Floats:
        """Return the colour at each component's centre, in every channel of the image."""
        means = self.estimator.means_
        centers = self.estimator._model.observed(means.T) if self._is_copula else means
        palette = np.tile(table.colours[0].astype(np.float64), (len(centers), 1))
        for center, source in zip(centers.T, self.channels, strict=True):
            for j, channel in enumerate(table.colours.T):
                if j not in self.channels and np.array_equal(channel, table.colours[:, source]):
                    palette[:, j] = center
            palette[:, source] = center
        return palette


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


def _one_component_each(values: Array, counts: Floats) -> copulas.GaussianMixture:
    """Return a copula that gives each colour its own segment; the likeliest one may not."""
    colours, inverse = np.unique(values, axis=0, return_inverse=True)
    weights = np.bincount(inverse.ravel(), counts) / counts.sum()
    narrow = np.tile(np.eye(values.shape[1]) / 400, (len(colours), 1, 1))
    return copulas.GaussianMixture(weights, rankdata(colours, "dense", axis=0), narrow)


def fit_colours(
    table: ColourTable, counts: list[int], model: Any, random_state: Seed, verbose: bool
) -> ColourModel:
    n_colours = table.n_distinct(up_to=counts[-1] + 1)
    if n_colours < counts[-1]:
        warnings.warn(f"there can be no more segments than colours: {n_colours}", stacklevel=3)
        counts = sorted({min(count, n_colours) for count in counts})
    channels = table.informative_channels() or [0]
    values = table.colours[:, channels]

    if len(channels) == 1:
        message = "one channel has no copula, so a one-dimensional Gaussian mixture is used"
        warnings.warn(message, stacklevel=3)
        selection = select_grey_mixture(values[:, 0], table.counts, counts)
        return ColourModel(selection.best_estimator, channels, selection if counts[1:] else None)

    estimator = MODELS[model]() if isinstance(model, str) else clone(model)
    estimator.set_params(verbose=verbose or estimator.verbose)
    if random_state is not None:
        estimator.set_params(random_state=random_state)
    if counts == [n_colours]:
        estimator.set_params(init=_one_component_each(values, table.counts), n_init=1, max_iter=0)
    if len(counts) == 1:
        estimator.set_params(n_components=counts[0]).fit(values, sample_weight=table.counts)
        return ColourModel(estimator, channels)
    selection = select_components(estimator, values, counts, sample_weight=table.counts)
    return ColourModel(selection.best_estimator, channels, selection)


def adopt(estimator: Any, table: ColourTable) -> ColourModel:
    """Match a fitted model's columns to this image's channels."""
    channels = list(range(table.colours.shape[1]))
    if len(channels) != estimator.n_features_in_:
        channels = table.informative_channels() or [0]
    if len(channels) != estimator.n_features_in_:
        raise ValueError(
            f"the model was fitted to {estimator.n_features_in_} channels, "
            f"but this image has {len(channels)} that differ"
        )
    if isinstance(estimator, BaseMixtureCopulaModel):
        ranges = np.array([margin.values[[0, -1]] for margin in estimator._model.margins])
        values = table.colours[:, channels]
        is_outside = ((values < ranges[:, 0]) | (values > ranges[:, 1])).any(axis=1)
        if np.average(is_outside, weights=table.counts) > 0.5:
            message = "most pixels lie outside the model's range; is the bit depth the same?"
            warnings.warn(message, stacklevel=3)
    return ColourModel(estimator, channels)
