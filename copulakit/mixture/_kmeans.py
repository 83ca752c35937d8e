"""A few steps of k-means, for starting points."""

import numpy as np

from copulakit import _kernels
from copulakit._support.typing import Floats, Indices


def nearest_and_distances(points: Floats, centers: Floats) -> tuple[Indices, Floats]:
    """Return each point's nearest centre, and its squared distance from it."""
    return _kernels.nearest_centers(np.ascontiguousarray(points.T), np.ascontiguousarray(centers))


def nearest(points: Floats, centers: Floats) -> Indices:
    return nearest_and_distances(points, centers)[0]


def kmeans_labels(
    points: Floats, n_groups: int, n_steps: int, seed: int, weights: Floats | None = None
) -> Indices:
    marks = np.random.default_rng(seed).random((n_groups, 2 + int(np.log(n_groups))))
    weights = np.ones(len(points)) if weights is None else np.ascontiguousarray(weights)
    return _kernels.kmeans_labels(np.ascontiguousarray(points.T), weights, marks, n_steps)
