"""The empirical distribution of one column."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulakit._kernels import find_levels
from copulakit._support.missing import has_missing
from copulakit._support.typing import Array, Floats, Indices
from copulakit.margins._sorting import sorted_values, sorting_order
from copulakit.margins._wide import WideLevels

TIES = ("average", "max")

# Lighter values would have the same rank as their neighbours in double precision.
_LEAST_SHARE = 1e-12


def is_coarse(dtype: np.dtype) -> bool:
    """Say whether a type has so few values that counting them beats sorting them."""
    return dtype.kind in "biu" and dtype.itemsize <= 2


def _run_starts(ordered: Array) -> Array:
    is_new = np.ones(len(ordered), dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_new[1:])
    return is_new


def counted(ordered: Array) -> tuple[Array, Floats]:
    """Return a sorted array's distinct values, and how often each occurs."""
    is_new = _run_starts(ordered)
    if is_new.all():
        return ordered, np.ones(len(ordered))
    starts = np.flatnonzero(is_new)
    return ordered[starts], np.diff(starts, append=len(ordered)).astype(np.float64)


def distinct_values(column: Array) -> tuple[Floats, Indices]:
    """Return a column's distinct values in order, and each entry's index among them.

    A missing entry gets the index after the last.
    """
    if is_coarse(column.dtype) and len(column):
        lowest = int(column.min())
        shifted = column.astype(np.intp) - lowest
        present = np.bincount(shifted) > 0
        index_of = np.cumsum(present, dtype=np.int32) - 1
        return (np.flatnonzero(present) + lowest).astype(np.float64), index_of[shifted]

    # np.unique does the same, but with 64-bit indices and twice the temporary memory.
    column = np.ascontiguousarray(column, dtype=np.float64)
    if has_missing(column):
        is_present = ~np.isnan(column)
        values, inner = distinct_values(column[is_present])
        indices = np.full(len(column), len(values), dtype=np.int32)
        indices[is_present] = inner
        return values, indices
    order = sorting_order(column)
    column = column[order]
    is_new = _run_starts(column)
    indices = np.empty(len(column), dtype=np.int32)
    indices[order] = np.cumsum(is_new, dtype=np.int32) - 1
    return column[is_new], indices


def _counts(indices: Indices, weights: Floats | None, n_values: int) -> Floats:
    return np.bincount(indices, weights, n_values)[:n_values].astype(np.float64, copy=False)


def value_counts(column: Array, weights: Floats | None) -> tuple[Floats, Floats]:
    """Return a column's distinct values in order, and the weight of each."""
    if weights is None and not is_coarse(column.dtype):
        ordered = sorted_values(column)
        return counted(ordered[: np.searchsorted(ordered, np.nan)])
    values, indices = distinct_values(column)
    return values, _counts(indices, weights, len(values))


def running_total(counts: Floats) -> Floats:
    """Return the total before each count, and after the last."""
    totals = np.zeros(len(counts) + 1)
    np.cumsum(counts, out=totals[1:])
    return totals


def bin_bounds(totals: Floats, n_bins: int | None) -> Indices:
    """Given the levels' running total, return the index at which each bin begins, and the end.

    Bins are equal steps of arcsin(sqrt(u)), which keeps the tails fine. A level goes to the bin
    that holds its middle, so a heavy one is alone in its bin.
    """
    n_levels = len(totals) - 1
    if n_bins is None or n_levels <= n_bins:
        return np.arange(n_levels + 1)
    cuts = np.sin(np.arange(1, n_bins) * (np.pi / 2 / n_bins)) ** 2 * (totals[-1] + 1) - 0.5
    cut_levels = np.searchsorted(totals[1:-1], cuts)
    starts = cut_levels + (totals[cut_levels] + totals[cut_levels + 1] < 2 * cuts)
    return np.unique(np.concatenate([[0], starts, [n_levels]]))


@dataclass(frozen=True, eq=False)
class EmpiricalMargin:
    """A column's distinct values, in order, and how often each occurs."""

    values: Floats
    counts: Floats

    @classmethod
    def of(cls, values: Floats, counts: Floats) -> "EmpiricalMargin":
        least = _LEAST_SHARE * counts.sum()
        return cls(
            values, counts if counts.min(initial=least) >= least else np.maximum(counts, least)
        )

    @classmethod
    def learn(cls, column: Array, weights: Floats | None) -> tuple["EmpiricalMargin", Indices]:
        """Return the margin of a column, and each entry's index into its values."""
        values, indices = distinct_values(column)
        return cls.of(values, _counts(indices, weights, len(values))), indices

    @cached_property
    def totals(self) -> Floats:
        return running_total(self.counts)

    @cached_property
    def wide(self) -> WideLevels:
        return WideLevels.of(self.counts, self.totals)

    def as_points(self) -> "EmpiricalMargin":
        """Return it with no value taken for wide."""
        margin = EmpiricalMargin(self.values, self.counts)
        vars(margin)["wide"] = WideLevels(np.empty(0, np.intp), np.empty(0), np.empty(0))
        return margin

    def wide_positions(self, x: Array) -> Indices:
        """Return each value's position among the wide ones, or -1."""
        values = self.values[self.wide.indices]
        if not len(values):
            return np.full(len(x), -1)
        nearest = np.searchsorted(values[:-1], x)
        return np.where(values[nearest] == x, nearest, -1)

    def _rank(self, below: Floats, equal: Floats, ties: str) -> Floats:
        # The maximum rank is never below the average one, even for a count under 1.
        within = (equal + 1) / 2 if ties == "average" else np.maximum(equal, (equal + 1) / 2)
        return (below + within) / (self.totals[-1] + 1)

    def ranks(self, ties: str) -> Floats:
        """Return rank / (n + 1) of each of the margin's own values."""
        return self._rank(self.totals[:-1], self.counts, ties)

    def ranks_of(self, x: Floats, ties: str) -> Floats:
        """Return rank / (n + 1) of any values. An unseen one is half a rank above those below."""
        index = np.searchsorted(self.values, x)
        nearest = np.minimum(index, len(self.values) - 1)
        equal = np.where(self.values[nearest] == x, self.counts[nearest], 0.0)
        ranks = self._rank(self.totals[index], equal, ties)
        return np.where(np.isnan(x), np.nan, ranks) if has_missing(x) else ranks

    def indices_of(self, x: Floats) -> Indices:
        """Return the index of the largest value that is no larger than x, or else 0."""
        indices = np.empty(len(x), dtype=np.int32)
        find_levels(np.ascontiguousarray(self.values), x, indices)
        return indices

    def quantile(self, u: Floats) -> Floats:
        """Return the smallest observed value whose empirical CDF reaches u."""
        return self.values[np.searchsorted(self.totals[1:-1], u * self.totals[-1])]
