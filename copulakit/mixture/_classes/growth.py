"""Finds how many components one class's rows support."""

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.typing import Floats, Indices
from copulakit.mixture._classes.moments import LatentRows, Shrinkage, students
from copulakit.mixture._kmeans import kmeans_labels

_SIZES = (2, 3, 4, 6, 8, 12, 16, 24, 32)
# Just enough to keep the matrices regular. Cross-validation chooses the final shrinkage.
_SHRINKAGE = Shrinkage(0.0, 0.02)
_LLOYD_STEPS, _MOST_STEPS, _TOLERANCE = 10, 12, 0.01
# Between AIC's and BIC's. A spare component costs a classifier less than a missing one.
_COST_OF_A_PARAMETER = 3.0
_LEAST_ROWS_EACH = 10  # or two for each column, if that is fewer
_PATIENCE = 2  # two components may gain nothing where four do, as in a ring
_FARTHEST_IN_A_START, _RIDGE_OF_A_START = 20.0, 0.3


def _start(points: Floats, weights: Floats, groups: Indices) -> Mixture:
    members = (groups == np.unique(groups)[:, None]) * weights
    masses = members.sum(axis=1)
    means = members @ points / masses[:, None]
    gaps = points - means[np.unique(groups, return_inverse=True)[1]]
    pooled = (gaps.T * weights) @ gaps / weights.sum()
    pooled += np.diag(_RIDGE_OF_A_START * pooled.diagonal() + 1e-3)
    return students(masses, means, np.tile(pooled, (len(means), 1, 1)))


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
    return n_parameters * _COST_OF_A_PARAMETER - 2 * value, mixture


def grown(Z: Floats, weights: Floats, most: int, seed: int) -> Mixture:
    rows, points = LatentRows(Z, weights), Z.clip(-_FARTHEST_IN_A_START, _FARTHEST_IN_A_START)
    is_seen = ~np.isnan(points)
    means = np.nansum(points, axis=0) / np.maximum(is_seen.sum(axis=0), 1)
    points = np.where(is_seen, points, means)
    most = min(most, len(Z), int(weights.sum() / min(_LEAST_ROWS_EACH, 2 * Z.shape[1])))
    n_steps = _MOST_STEPS if most > 1 or not is_seen.all() else 1
    lowest, best = _improved(rows, _start(points, weights, np.zeros(len(Z), int)), n_steps)
    n_failures = 0
    for size in (size for size in _SIZES if size <= most):
        groups = kmeans_labels(points, size, _LLOYD_STEPS, seed, weights)
        criterion, mixture = _improved(rows, _start(points, weights, groups), _MOST_STEPS)
        if criterion < lowest:
            lowest, best, n_failures = criterion, mixture, 0
        elif (n_failures := n_failures + 1) == _PATIENCE:
            break
    return best
