"""Finds how many components one class's rows support."""

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.typing import Floats, Indices
from copulakit.margins._categories import NO_CATEGORIES, Categories
from copulakit.mixture._chances import LevelCounts
from copulakit.mixture._classes.moments import LatentRows, Shrinkage, components
from copulakit.mixture._kmeans import kmeans_labels

_SIZES = (2, 3, 4, 6, 8, 12, 16, 24, 32)
# Just enough to keep the matrices regular. Cross-validation chooses the final shrinkage.
_SHRINKAGE = Shrinkage(0.0, 0.02)
_LLOYD_STEPS, _MOST_STEPS, _TOLERANCE = 10, 12, 0.01
# Between AIC's and BIC's. A spare component costs a classifier less than a missing one.
_COST_OF_A_PARAMETER = 3.0
_SHARE_OF_A_LEVEL = 0.5  # of a parameter, since many are near 0 in most components
_LEAST_ROWS_EACH = 10  # or two for each column, if that is fewer
_PATIENCE = 2  # two components may gain nothing where four do, as in a ring
_FARTHEST_IN_A_START, _RIDGE_OF_A_START = 20.0, 0.3


def _start(points: Floats, weights: Floats, groups: Indices, chances: Floats | None) -> Mixture:
    members = (groups == np.arange(groups.max() + 1)[:, None]) * weights
    masses = members.sum(axis=1)
    means = members @ points / masses[:, None]
    gaps = points - means[groups]
    pooled = (gaps.T * weights) @ gaps / weights.sum()
    pooled += np.diag(_RIDGE_OF_A_START * pooled.diagonal() + 1e-3)
    return components(masses, means, np.tile(pooled, (len(means), 1, 1)), chances)


def _improved(rows: LatentRows, mixture: Mixture, n_steps: int) -> tuple[float, Mixture]:
    """Run EM, and return its criterion: it counts the pooled matrix only once."""
    before = -np.inf
    for step in range(n_steps + 1):
        value, moments = rows.moments(mixture)
        moments, total = moments.of(moments.present), moments.masses.sum()
        if step == n_steps or value - before < _TOLERANCE * total:
            break
        before, mixture = value, moments.mixture(_SHRINKAGE)
    size, dim = moments.origins.shape
    own_matrices = (size - 1) * (1 - moments.shares_pooled(_SHRINKAGE).mean()) ** 2
    n_parameters = size * (1 + dim) + own_matrices * dim * (dim + 1) / 2
    n_parameters += (
        size * (sum(moments.categories.sizes) - len(moments.categories)) * _SHARE_OF_A_LEVEL
    )
    return n_parameters * _COST_OF_A_PARAMETER - 2 * value, mixture


class Starts:
    """Mixtures of any size from k-means, on latent rows whose gaps are at their columns' means."""

    def __init__(self, Z: Floats, weights: Floats, categories: Categories) -> None:
        points = categories.numbers(Z).clip(-_FARTHEST_IN_A_START, _FARTHEST_IN_A_START)
        is_seen = ~np.isnan(points)
        means = np.nansum(points, axis=0) / np.maximum(is_seen.sum(axis=0), 1)
        self._points = self.view = np.where(is_seen, points, means)
        self._weights, self._levels = weights, None
        if categories:
            self._codes = categories.codes(categories.levels(Z))
            counts = np.bincount(self._codes.ravel(), minlength=1 + sum(categories.sizes))
            self._levels = LevelCounts(categories, counts[1:].astype(float))
            self.view = np.hstack([self._points, self._levels.indicators(self._codes)])

    def of_size(self, size: int, seed: int) -> Mixture:
        groups = np.zeros(len(self._points), int)
        if size > 1:
            groups = kmeans_labels(self.view, size, _LLOYD_STEPS, seed, self._weights)
        return self.of_groups(groups)

    def of_groups(self, groups: Indices) -> Mixture:
        groups = np.unique(groups, return_inverse=True)[1]
        levels = self._levels
        chances = levels.of_groups(self._codes, groups, groups.max() + 1) if levels else None
        return _start(self._points, self._weights, groups, chances)


def grown(
    Z: Floats, weights: Floats, most: int, seed: int, categories: Categories = NO_CATEGORIES
) -> Mixture:
    rows, starts = LatentRows(Z, weights, categories), Starts(Z, weights, categories)
    most = min(most, len(Z), int(weights.sum() / min(_LEAST_ROWS_EACH, 2 * Z.shape[1])))
    n_steps = _MOST_STEPS if most > 1 or np.isnan(Z).any() else 1
    lowest, best = _improved(rows, starts.of_size(1, seed), n_steps)
    n_failures = 0
    for size in (size for size in _SIZES if size <= most):
        criterion, mixture = _improved(rows, starts.of_size(size, seed), _MOST_STEPS)
        if criterion < lowest:
            lowest, best, n_failures = criterion, mixture, 0
        elif (n_failures := n_failures + 1) == _PATIENCE:
            break
    return best
