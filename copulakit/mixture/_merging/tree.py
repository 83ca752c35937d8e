"""The hierarchy of a mixture's components, as a linkage matrix in scipy's layout."""

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.typing import Floats, Indices
from copulakit.margins._categories import Categories

_LEAST_RISE = 1e-6  # no two merges have one height, so any number of clusters is a cut


def _bhattacharyya(mixture: Mixture, categories: Categories) -> Floats:
    """Return minus the log of the overlap of each pair of components."""
    scales = mixture.factors @ mixture.factors.mT
    own, distances = np.linalg.slogdet(scales)[1], np.empty((len(scales), len(scales)))
    for k, (mean, scale) in enumerate(zip(mixture.means, scales, strict=True)):
        gaps, between = (mixture.means - mean)[..., None], (scales + scale) / 2
        distances[k] = (gaps.mT @ np.linalg.solve(between, gaps))[:, 0, 0] / 8
        distances[k] += (np.linalg.slogdet(between)[1] - (own + own[k]) / 2) / 2
    for chances in () if mixture.chances is None else categories.split(mixture.chances):
        distances -= np.log(np.sqrt(chances) @ np.sqrt(chances.T))
    return distances


def linkage_of(mixture: Mixture, owners: Indices, categories: Categories) -> Floats:
    """Join the two groups that overlap most for the smaller's weight, first within each cluster.

    A height is the distance, in standard deviations, of two equal components that overlap so much.
    """
    count, logs = mixture.n_components, np.log(mixture.weights)
    overlaps = (logs + logs[:, None]) / 2 - _bhattacharyya(mixture, categories)
    nodes, sizes, is_open = np.arange(count), np.ones(count), ~np.eye(count, dtype=bool)
    merges, height = np.empty((count - 1, 4)), 0.0
    for step in range(count - 1):
        within = is_open & (owners == owners[:, None])
        costs = np.where(
            within if within.any() else is_open, np.minimum(logs, logs[:, None]) - overlaps, np.inf
        )
        a, b = np.unravel_index(costs.argmin(), costs.shape)
        height = max(height * (1 + _LEAST_RISE) + _LEAST_RISE, np.sqrt(8 * max(costs[a, b], 0)))
        merges[step] = *sorted(nodes[[a, b]]), height, sizes[a] + sizes[b]
        overlaps[a] = overlaps[:, a] = np.logaddexp(overlaps[a], overlaps[b])
        logs[a], nodes[a], sizes[a] = np.logaddexp(logs[a], logs[b]), count + step, merges[step, 3]
        is_open[b] = is_open[:, b] = False
    return merges


def owners_at(merges: Floats, weights: Floats, n_clusters: int) -> Indices:
    """Return each component's cluster. The heaviest comes first."""
    nodes = np.arange(len(weights))
    for step, pair in enumerate(merges[: len(weights) - n_clusters, :2]):
        nodes[np.isin(nodes, pair)] = len(weights) + step
    owners = np.unique(nodes, return_inverse=True)[1]
    return np.argsort(np.argsort(-np.bincount(owners, weights), kind="stable"))[owners]
