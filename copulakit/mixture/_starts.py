"""Varied starting points. They see ranks only, so a fit ignores the scale of each column."""

from collections.abc import Callable, Iterator
from itertools import cycle

import numpy as np
from scipy.special import ndtri

from copulakit._kernels import Mixture
from copulakit._support.typing import Floats, Indices
from copulakit.margins._filling import filled_ranks
from copulakit.margins._levels import LevelTable
from copulakit.mixture._family import Family
from copulakit.mixture._kmeans import kmeans_labels, nearest

Partition = Callable[[Floats, int, np.random.Generator], Indices]

N_KINDS = 7

_LEAST_ROWS = 600
_ROWS_PER_COMPONENT = 100
_LLOYD_STEPS = 6
_LEAST_AXES = 4
_LEAST_VARIANCE = 1e-3


def _kmeans(points: Floats, n_groups: int, rng: np.random.Generator) -> Indices:
    return kmeans_labels(points, n_groups, _LLOYD_STEPS, int(rng.integers(2**32)))


def _random_groups(points: Floats, n_groups: int, rng: np.random.Generator) -> Indices:
    """Equal components, which part ways by correlation."""
    return rng.permutation(len(points)) % n_groups


def _shells(points: Floats, n_groups: int, rng: np.random.Generator) -> Indices:
    """Components around one centre, which differ by spread."""
    center = 0.3 * points[rng.integers(len(points))]
    order = np.argsort(((points - center) ** 2).sum(axis=1))
    return np.argsort(order) * n_groups // len(points)


def _nearest_seed(points: Floats, n_groups: int, rng: np.random.Generator) -> Indices:
    """Components of more uneven size than k-means makes."""
    return nearest(points, rng.choice(points, n_groups, replace=False))


def _whitened(scores: Floats, n_groups: int) -> Floats:
    """Keep the leading principal axes only: the groups' means span no more than these."""
    variances, axes = np.linalg.eigh(np.cov(scores.T))
    leading = slice(-max(n_groups, _LEAST_AXES), None)
    return scores @ (axes[:, leading] / np.sqrt(variances[leading] + _LEAST_VARIANCE))


def _mixture_of_groups(family: Family, scores: Floats, labels: Indices) -> Mixture:
    members = (np.arange(family.n_components)[:, None] == labels).astype(np.float64)
    sizes = members.sum(axis=1)
    means = members @ scores / np.maximum(sizes, 1)[:, None]
    residuals = scores - means[labels]
    scatter = np.array([group.T @ group for group in (residuals[row > 0] for row in members)])
    # A few imaginary rows with the pooled variances keep small groups regular.
    pooled = np.diag((residuals**2).mean(axis=0) + _LEAST_VARIANCE)
    scales = (scatter + family.dim * pooled) / (sizes + family.dim)[:, None, None]
    mixture = family.mixture(sizes + 1, means, scales)
    assert mixture is not None
    return mixture


def _even_ranks(table: LevelTable, family: Family, phase: float) -> Floats:
    """Return the ranks of equally weighted rows that stand for the table."""
    n_rows = max(_LEAST_ROWS, family.n_components * max(_ROWS_PER_COMPONENT, 5 * family.dim))
    n_rows = min(n_rows, max(len(table), round(table.total)))
    steps = (np.arange(n_rows) + phase) * (table.total / n_rows)
    return filled_ranks(table.ranks(np.searchsorted(np.cumsum(table.weights[:-1]), steps)))


def regrouped(mixture: Mixture, table: LevelTable, family: Family) -> Mixture:
    """Return a start that keeps only how the mixture groups the rows."""
    ranks = _even_ranks(table, family, 0.5)
    latent = np.array([mixture.quantile(j, column.copy()) for j, column in enumerate(ranks.T)])
    return _mixture_of_groups(family, ndtri(ranks), mixture.labels(latent))


def starts(table: LevelTable, family: Family, rng: np.random.Generator) -> Iterator[Mixture]:
    """Yield starts without end, the kinds that most often win first."""
    ranks = _even_ranks(table, family, rng.random())
    scores = ndtri(ranks)
    white = _whitened(scores, family.n_components)
    kinds: list[tuple[Partition, Floats]] = [
        (_kmeans, scores),
        (_kmeans, white),
        (_kmeans, ranks),
        (_shells, white),
        (_random_groups, scores),
        (_kmeans, white),
        (_nearest_seed, ranks),
    ]
    for partition, points in cycle(kinds):
        yield _mixture_of_groups(family, scores, partition(points, family.n_components, rng))
