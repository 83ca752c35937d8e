"""Partitions of a sample, from the rows that its fine mixtures' components share."""

from collections.abc import Sequence

import numpy as np
import scipy

from copulakit._support.typing import Floats, Indices
from copulakit.mixture._kmeans import kmeans_labels

NEIGHBOURS = 12
# Of the mean degree. It keeps a component that holds a few stray rows from being a cluster.
_REGULARISER = 1e-4
_DOUBT = 0.1  # of a row's joins are added to each cut, so that of two clean cuts the fairer wins
_KMEANS_STARTS, _LLOYD_STEPS = 5, 15


def nearest_rows(points: Floats, count: int) -> tuple[Floats, Indices]:
    """Return the distances and the positions of each row's nearest others."""
    distances, found = scipy.spatial.KDTree(points).query(
        points, range(2, min(count + 1, len(points)) + 1)
    )
    return distances, found


class Neighbours:
    """Near rows are joined as strongly as the mixtures put them in the same components."""

    def __init__(self, nearest: Indices, posteriors: Sequence[Floats], weights: Floats) -> None:
        self._nearest, roots = nearest, np.sqrt(np.hstack(posteriors), dtype=np.float32)
        alike = np.column_stack([np.einsum("ij,ij->i", roots, roots[one]) for one in nearest.T])
        self._strengths = alike * weights[:, None]

    def normalised_cut(self, labels: Indices, count: int) -> float:
        """Add up the share of each cluster's joins that leave it. An empty one counts 1."""
        ends = np.broadcast_to(labels[:, None], self._nearest.shape), labels[self._nearest]
        cut = self._strengths * (ends[0] != ends[1])
        leaving, volumes = (
            sum(np.bincount(end.ravel(), own.ravel(), count) for end in ends)
            for own in (cut, self._strengths)
        )
        doubt = _DOUBT * np.sum(volumes) / len(labels) + 1e-300
        return float(((leaving + doubt) / (volumes + doubt)).sum())


def _best_kmeans(points: Floats, weights: Floats, count: int, seed: int) -> Indices:
    def explained(labels: Indices) -> float:
        members = (labels == np.arange(count)[:, None]) * weights
        return ((members @ points) ** 2).sum(axis=1) @ (1 / np.maximum(members.sum(axis=1), 1e-300))

    seeds = range(seed, seed + _KMEANS_STARTS)
    return max(
        (kmeans_labels(points, count, _LLOYD_STEPS, one, weights) for one in seeds), key=explained
    )


def spectral_labels(
    posteriors: Sequence[Floats], weights: Floats, count: int, seed: int
) -> Indices:
    """Embed the graph of components (Ng, Jordan and Weiss 2001), and each row among its own."""
    shares = np.hstack(posteriors)
    shared = (shares.T * weights) @ shares
    degrees = shared.sum(axis=1)
    scales = (degrees + _REGULARISER * degrees.mean()) ** -0.5
    axes = np.linalg.eigh(shared * scales * scales[:, None])[1][:, -count:]
    points = shares @ (axes * scales[:, None])
    points /= np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-300)
    return _best_kmeans(points, weights, count, seed)
