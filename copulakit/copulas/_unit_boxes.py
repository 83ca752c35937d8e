"""Rows that are boxes in the unit cube: a tied value is an interval, and a missing one is all."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from copulakit._kernels import MISSING
from copulakit._kernels._mixed_rows import MixedRows
from copulakit._support.typing import Array, Floats, Indices
from copulakit.copulas._base import flipped_columns, inside_unit_interval
from copulakit.margins._empirical import EmpiricalMargin

# Each side with two ends doubles the corners of a box, and cancels digits in their sum. Beyond
# these limits, a row's narrowest sides count as their midpoints.
_MOST_DOUBLINGS = 10
_LEAST_VOLUME = 1e-8
# A wider side's midpoint would bias a fit, so the columns are then taken in independent blocks.
_WIDEST_AS_POINT = 0.15


class Shape(NamedTuple):
    """Rows with the same numbers of each kind of side, whichever columns those are in."""

    rows: Indices
    points: Floats
    limits: Floats  # the upper edges of the sides that begin at 0
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class UnitBoxes:
    levels: Indices  # (d, m): distinct rows of indices into the cells, or MISSING
    weights: Floats
    cells: Floats  # (M, 2): the lower and upper edge, which are equal at a point
    offsets: Indices  # where each column's cells begin, and the end
    inverse: Indices  # each original row's place among the distinct ones

    @classmethod
    def of_gaps(cls, u: Floats, weights: Floats) -> "UnitBoxes":
        """Take each value as a point, and NaN as missing."""
        n, dim = u.shape
        levels = np.arange(u.size, dtype=np.int32).reshape(dim, n)
        levels[np.isnan(u.T)] = MISSING
        cells = np.nan_to_num(u.T, nan=0.5).reshape(-1, 1).repeat(2, axis=1)
        return cls(levels, weights, cells, n * np.arange(dim + 1), np.arange(n))

    @classmethod
    def of_ties(cls, u: Floats, weights: Floats) -> "UnitBoxes | None":
        """Give heavily tied values their intervals of ranks. Return None if there are none."""
        if weights.max() <= 1 and not any(map(_has_three_alike, u.T)):  # the usual case
            return None
        margins, columns = zip(*(EmpiricalMargin.learn(x, weights) for x in u.T), strict=True)
        if not any(len(margin.wide.indices) for margin in margins):
            return None
        levels, parts = np.array(columns), [m.values[:, None].repeat(2, axis=1) for m in margins]
        for part, margin in zip(parts, margins, strict=True):
            part[margin.wide.indices] = np.c_[margin.wide.lower, margin.wide.upper]
        cells, offsets = np.vstack(parts), np.cumsum([0, *map(len, parts)])
        levels = np.where(np.isnan(u.T), MISSING, levels + offsets[:-1, None])
        levels, inverse = np.unique(levels, axis=1, return_inverse=True)
        # A row that is repeated or weighted makes no tie: differing rows must share a value.
        if np.bincount(levels[levels >= 0]).max() < 2:
            return None
        merged = np.bincount(inverse.ravel(), weights).astype(np.float64)
        return cls(np.ascontiguousarray(levels, np.int32), merged, cells, offsets, inverse.ravel())

    @property
    def is_wide(self) -> Array:
        return self.cells[:, 0] < self.cells[:, 1]

    @cached_property
    def rows(self) -> MixedRows:
        return MixedRows(self.levels, self.weights, self.is_wide)

    def flipped(self, flips: int) -> "UnitBoxes":
        is_flipped = np.repeat(flipped_columns(flips, len(self.levels)), np.diff(self.offsets))
        cells = np.where(is_flipped[:, None], 1 - self.cells[:, ::-1], self.cells)
        return replace(
            self, cells=np.where(self.is_wide[:, None], cells, inside_unit_interval(cells))
        )

    def edges(self) -> tuple[Floats, Floats]:
        """Return the rows' lower and upper edges, each (m, d)."""
        lower, upper = np.vstack([self.cells, [0, 1]])[self.levels.T].transpose(2, 0, 1)
        return lower, upper

    @cached_property
    def blocks(self) -> list["UnitBoxes"]:
        """Return the same rows in parts whose corners can be summed, which mostly is one part."""
        lower, upper = self.edges()
        if ((lower > 0) & (upper - lower > _WIDEST_AS_POINT)).sum(axis=1).max() <= _MOST_DOUBLINGS:
            return [self]
        parts = np.array_split(self.levels, -(-len(self.levels) // _MOST_DOUBLINGS))
        return [replace(self, levels=levels) for levels in parts]

    @cached_property
    def shapes(self) -> list[Shape]:
        """Group the rows for a copula that treats all columns alike."""
        lower, upper = self.edges()
        spans = scipy.special.ndtri(upper) - scipy.special.ndtri(lower)
        order = np.argsort(np.where(lower == 0, 1, -spans), axis=1, kind="stable")
        lower, upper = (np.take_along_axis(edge, order, 1) for edge in (lower, upper))
        is_doubled = (lower > 0) & (np.cumprod(upper - lower, axis=1) >= _LEAST_VOLUME)
        is_doubled[:, _MOST_DOUBLINGS:] = False
        dim, found = lower.shape[1], []
        keys = is_doubled.sum(axis=1) * (dim + 1) + (lower > 0).sum(axis=1)
        for key in np.unique(keys):
            rows, (a, b) = np.flatnonzero(keys == key), divmod(key, dim + 1)
            low, high = lower[rows], upper[rows]
            middles = (low[:, a:b] + high[:, a:b]) / 2
            found.append(Shape(rows, middles, high[:, b:], low[:, :a], high[:, :a]))
        return found


def _has_three_alike(column: Floats) -> bool:
    ordered = np.sort(column)
    return bool((ordered[2:] == ordered[:-2]).any())
