"""Candidate groups of rows, by absolute Spearman correlation. No n x n matrix is ever held."""

import heapq
from collections.abc import Callable, Iterator

import numpy as np
import scipy

from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Array, Floats, Indices


def _median(values: Floats, axis: int) -> Floats:
    """np.median takes several times as long on a handful of numbers."""
    ordered, n = np.sort(values, axis), values.shape[axis]
    return (ordered.take((n - 1) // 2, axis) + ordered.take(n // 2, axis)) / 2


AGGREGATES: dict[str, Callable[..., Floats]] = {"median": _median, "mean": np.mean, "max": np.max}

# A pair as the heap orders it: minus its similarity, its two rows, and the row that it is best for.
_Entry = tuple[float, int, int, int]


def _entry(similarity: float, row: int, partner: int) -> _Entry:
    return -similarity, min(row, partner), max(row, partner), row


class Similarity:
    def __init__(self, X: Floats) -> None:
        # Whole numbers make the products exact, so equal correlations tie, and go by row order.
        self._ranks = 2 * scipy.stats.rankdata(X, axis=1) - (X.shape[1] + 1)
        self._norms = np.sqrt((self._ranks**2).sum(axis=1))
        self._best_pairs: list[_Entry] = []
        rows = np.arange(len(X))
        for block in row_blocks(len(X), len(X)):
            similarities = self._of(block)
            np.fill_diagonal(similarities[:, block], -1)
            found = (similarities.max(axis=1), rows[block], similarities.argmax(axis=1))
            self._best_pairs += map(_entry, *(column.tolist() for column in found))
        heapq.heapify(self._best_pairs)

    def _of(self, rows: int | slice) -> Floats:
        return np.abs(self._ranks[rows] @ self._ranks.T) / (self._norms[rows, None] * self._norms)

    def chance_of_the_strongest(self) -> float:
        """Bound the chance that independent rows would hold a pair as similar as the best one."""
        (n, p), r = self._ranks.shape, min(-self._best_pairs[0][0], 1.0)
        for_one_pair = scipy.special.betainc((p - 2) / 2, 0.5, 1 - r * r)
        return float(max(for_one_pair, 2 / scipy.special.factorial(min(p, 100))) * n * (n - 1) / 2)

    def _best_free_pair(self, heap: list[_Entry], is_free: Array) -> list[int]:
        """A row whose partner is gone finds a new one only when it reaches the top of the heap."""
        while True:
            _, low, high, row = heapq.heappop(heap)
            if is_free[low] and is_free[high]:
                return [high, low]
            if is_free[row]:
                similarities = np.where(is_free, self._of(row), -1)
                similarities[row] = -1
                partner = int(similarities.argmax())
                heapq.heappush(heap, _entry(float(similarities[partner]), row, partner))

    def groups(self, size: int, aggregate: str) -> Iterator[Indices]:
        """Yield disjoint groups of rows, the most similar first, until too few rows are left."""
        n = len(self._ranks)
        heap, is_free, similarities = self._best_pairs.copy(), np.ones(n, bool), np.empty((size, n))
        for _ in range(n // size):
            members = self._best_free_pair(heap, is_free)
            is_free[members] = False
            similarities[0] = self._of(members[0])
            for count in range(2, size):
                similarities[count - 1] = self._of(members[-1])
                nominees = np.where(is_free, similarities[:count], -1).argmax(axis=1)
                scores = AGGREGATES[aggregate](similarities[:count, nominees], axis=0)
                members.append(int(nominees[scores.argmax()]))
                is_free[members[-1]] = False
            yield np.array(members)
