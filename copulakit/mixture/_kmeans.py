"""A few steps of k-means, for starting points."""

import numpy as np
from scipy.cluster.vq import vq

from copulakit._support.typing import Floats, Indices


def nearest(points: Floats, centers: Floats) -> Indices:
    return vq(points, centers, check_finite=False)[0]


def _seeds(points: Floats, n_groups: int, seed: int, weights: Floats) -> Floats:
    """Greedy k-means++ (Arthur and Vassilvitskii 2007): each seed is the best of a few draws."""
    rng, lengths = np.random.RandomState(seed), np.einsum("ij,ij->i", points, points)

    def squared_distances(rows: Indices) -> Floats:
        return np.maximum(-2 * (points[rows] @ points.T) + lengths[rows, None] + lengths, 0)

    chosen = [rng.choice(len(points), p=weights / weights.sum())]
    gaps = squared_distances(np.array(chosen))[0]
    for _ in range(1, n_groups):
        marks = rng.uniform(size=2 + int(np.log(n_groups))) * (gaps @ weights)
        drawn = np.searchsorted(np.cumsum(weights * gaps)[:-1], marks)
        trials = np.minimum(gaps, squared_distances(drawn))
        best = (trials @ weights[:, None]).argmin()
        chosen.append(drawn[best])
        gaps = trials[best]
    return points[chosen]


def kmeans_labels(
    points: Floats, n_groups: int, n_steps: int, seed: int, weights: Floats | None = None
) -> Indices:
    centers = _seeds(points, n_groups, seed, np.ones(len(points)) if weights is None else weights)
    for _ in range(n_steps):
        members = (np.arange(n_groups)[:, None] == nearest(points, centers)).astype(np.float64)
        if weights is not None:
            members *= weights
        sizes = members.sum(axis=1, keepdims=True)
        np.divide(members @ points, sizes, out=centers, where=sizes > 0)
    return nearest(points, centers)
