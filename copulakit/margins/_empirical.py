"""The empirical distribution of one column."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulakit._typing import Array, Floats, Indices
from copulakit.margins._sorting import sorting_order

TIES = ("average", "max")

# Lighter values would have the same rank as their neighbours in double precision.
_LEAST_SHARE = 1e-12


def distinct_values(column: Array) -> tuple[Floats, Indices]:
    """Return a column's distinct values in order, and each entry's index among them."""
    if column.dtype.kind in "iu" and column.dtype.itemsize <= 2 and len(column):
        lowest = int(column.min())
        shifted = column.astype(np.intp) - lowest
        present = np.bincount(shifted) > 0
        index_of = np.cumsum(present, dtype=np.int32) - 1
        return (np.flatnonzero(present) + lowest).astype(np.float64), index_of[shifted]

    # np.unique does the same, but with 64-bit indices and twice the temporary memory.
    column = np.ascontiguousarray(column, dtype=np.float64)
    order = sorting_order(column)
    column = column[order]
    is_new = np.ones(len(column), dtype=bool)
    np.not_equal(column[1:], column[:-1], out=is_new[1:])
    indices = np.empty(len(column), dtype=np.int32)
    indices[order] = np.cumsum(is_new, dtype=np.int32) - 1
    return column[is_new], indices


def rank_edges(counts: Floats) -> Floats:
    """Return the ends of the rank intervals that consecutive levels cover: (N + 1/2) / (n + 1)."""
    cumulative = np.concatenate([[0.0], np.cumsum(counts)])
    return (cumulative + 0.5) / (cumulative[-1] + 1)


@dataclass(frozen=True, eq=False)
class EmpiricalMargin:
    """A column's distinct values, in order, and how often each occurs."""

    values: Floats
    counts: Floats

    @classmethod
    def learn(cls, column: Array, weights: Floats | None) -> tuple["EmpiricalMargin", Indices]:
        """Return the margin of a column, and each entry's index into its values."""
        values, indices = distinct_values(column)
        counts = np.bincount(indices, weights, len(values)).astype(np.float64, copy=False)
        return cls(values, np.maximum(counts, _LEAST_SHARE * counts.sum())), indices

    @cached_property
    def _cumulative(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(self.counts)])

    def _rank(self, below: Floats, equal: Floats, ties: str) -> Floats:
        # The maximum rank is never below the average one, even for a count under 1.
        within = (equal + 1) / 2 if ties == "average" else np.maximum(equal, (equal + 1) / 2)
        return (below + within) / (self._cumulative[-1] + 1)

    def ranks(self, ties: str) -> Floats:
        """Return rank / (n + 1) of each of the margin's own values."""
        return self._rank(self._cumulative[:-1], self.counts, ties)

    def ranks_of(self, x: Floats, ties: str) -> Floats:
        """Return rank / (n + 1) of any values. An unseen one is half a rank above those below."""
        index = np.searchsorted(self.values, x)
        nearest = np.minimum(index, len(self.values) - 1)
        equal = np.where(self.values[nearest] == x, self.counts[nearest], 0.0)
        return self._rank(self._cumulative[index], equal, ties)

    def indices_of(self, x: Floats) -> Indices:
        """Return the index of the largest value that is no larger than x, or else 0."""
        return np.maximum(np.searchsorted(self.values, x, side="right") - 1, 0)

    def quantile(self, u: Floats) -> Floats:
        """Return the smallest observed value whose empirical CDF reaches u."""
        return self.values[np.searchsorted(self._cumulative[1:-1], u * self._cumulative[-1])]
