"""Weighted distinct rows of levels: all that a rank-based likelihood needs of the data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from copulakit._kernels import find_levels
from copulakit._support.blocks import row_blocks
from copulakit._support.missing import has_missing
from copulakit._support.typing import Array, Floats, Indices
from copulakit.margins._categories import NO_CATEGORIES, Categories
from copulakit.margins._codes import are_worth_tables, level_tables, looked_up
from copulakit.margins._empirical import EmpiricalMargin, bin_bounds, running_total
from copulakit.margins._merging import merged_rows
from copulakit.margins._ranks import RankedRows

_MANY_LEVELS, _MODEST_SHARE = 32, 0.15


@dataclass(frozen=True, eq=False)
class Levels:
    """One column's levels: how many rows each holds, and their mean rank / (n + 1)."""

    counts: Floats
    ranks: Floats
    wide: Indices = field(default_factory=lambda: np.empty(0, np.intp))  # the levels that are

    @classmethod
    def of(
        cls, margin: EmpiricalMargin, ties: str, bounds: Indices, boxes: bool = True
    ) -> "Levels":
        """Make one level of the margin's values from each bound to the next."""
        binned = EmpiricalMargin(
            margin.values[bounds[:-1]], np.add.reduceat(margin.counts, bounds[:-1])
        )
        if ties == "average":  # their mean is the average rank of the whole, which spares a pass
            ranks = binned.ranks(ties)
        else:
            ranks = cls(margin.counts, margin.ranks(ties)).merged(bounds).ranks
        return (
            cls(binned.counts, ranks, binned.wide.indices) if boxes else cls(binned.counts, ranks)
        )

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def edges(self) -> Floats:
        """The ends of the rank intervals that the levels cover: (N + 1/2) / (n + 1)."""
        totals = running_total(self.counts)
        return (totals + 0.5) / (totals[-1] + 1)

    def with_fewer_wide(self) -> "Levels":
        """Among many levels, an inner one with a modest share is almost as well taken for thin."""
        if len(self) < _MANY_LEVELS or not len(self.wide):
            return self
        is_kept = self.counts[self.wide] >= _MODEST_SHARE * self.counts.sum()
        is_kept |= (self.wide == 0) | (self.wide == len(self) - 1)
        return self if is_kept.all() else Levels(self.counts, self.ranks, self.wide[is_kept])

    def merged(self, bounds: Indices) -> "Levels":
        if len(bounds) > len(self):
            return self
        counts = np.add.reduceat(self.counts, bounds[:-1])
        ranks = np.add.reduceat(self.counts * self.ranks, bounds[:-1]) / counts
        return Levels(counts, ranks, np.unique(np.searchsorted(bounds, self.wide, "right") - 1))


def _rebinned(rows: Indices, all_bounds: Sequence[Indices]) -> Indices:
    binned = rows.copy()
    for j, bounds in enumerate(all_bounds):
        sizes = np.append(np.diff(bounds), 1)  # the last is for missing values
        binned[j] = np.repeat(np.arange(len(bounds), dtype=np.int32), sizes)[rows[j]]
    return binned


def levels_of(X: Array, starts: Sequence[Floats]) -> Indices:
    """Return each value's level, (d, n), given the value at which each level of a column starts.

    A missing value gets the level after the last.
    """
    if are_worth_tables(X):
        return looked_up(X, level_tables(X.dtype, starts))
    levels = np.empty(X.shape[::-1], dtype=np.int32)
    for block in row_blocks(*X.shape):
        values = X[block].astype(np.float64, copy=False)
        for j, column_starts in enumerate(starts):
            find_levels(column_starts, values[:, j], levels[j, block])
        if has_missing(X[block]):
            np.copyto(levels[:, block], [[len(one)] for one in starts], where=np.isnan(values).T)
    return levels


@dataclass(frozen=True, eq=False)
class LevelTable:
    """Distinct weighted rows, as indices into their columns' levels, or past them if missing.

    Any further lines of `rows` are the codes of categories.
    """

    columns: list[Levels]
    rows: Indices  # (d, n), int32
    weights: Floats
    known: Indices | None = None  # each row's component, or -1

    @classmethod
    def merging(
        cls,
        columns: list[Levels],
        rows: Indices,
        weights: Floats | None,
        known: Indices | None = None,
    ) -> "LevelTable":
        sizes = (rows.max(axis=1, initial=0) + 1).tolist()
        sizes[: len(columns)] = map(max, sizes, map(len, columns))
        if known is None:
            return cls(columns, *merged_rows(rows, weights, sizes))
        keys = np.vstack([rows, known.astype(np.int32) + 1])
        keys, totals = merged_rows(keys, weights, [*sizes, int(known.max(initial=0)) + 2])
        return cls(columns, keys[:-1], totals, keys[-1] - 1)

    @classmethod
    def of(cls, ranked: RankedRows, ties: str, max_levels: int | None) -> "LevelTable":
        bounds = [bin_bounds(margin.totals, max_levels) for margin in ranked.margins]
        columns = [Levels.of(m, ties, b) for m, b in zip(ranked.margins, bounds, strict=True)]
        return cls.merging(columns, _rebinned(ranked.indices, bounds), ranked.weights)

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def dim(self) -> int:
        return len(self.columns)

    @property
    def codes(self) -> Indices:
        return self.rows[self.dim :]

    @cached_property
    def total(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def _heaviest(self) -> float:
        return float(self.weights.max())

    @cached_property
    def _totals(self) -> Floats:
        return np.cumsum(self.weights)

    def ranks(self, which: Indices | slice = slice(None)) -> Floats:
        """Return the ranks of some or all rows, (n, d), with NaN for a missing value."""
        pairs = zip(self.columns, self.rows[: self.dim, which], strict=True)
        return np.column_stack([np.append(levels.ranks, np.nan)[row] for levels, row in pairs])

    def coarsened(self, max_levels: int) -> "LevelTable":
        if max(map(len, self.columns)) <= max_levels:
            return self
        bounds = [bin_bounds(running_total(levels.counts), max_levels) for levels in self.columns]
        columns = [levels.merged(b) for levels, b in zip(self.columns, bounds, strict=True)]
        return self.merging(columns, _rebinned(self.rows, bounds), self.weights, self.known)

    def without_known(self) -> "LevelTable":
        return self if self.known is None else replace(self, known=None)

    def thinned(self) -> "LevelTable":
        columns = [Levels(levels.counts, levels.ranks) for levels in self.columns]
        return replace(self, columns=columns)

    def with_fewer_wide_levels(self) -> "LevelTable":
        """Take barely wide levels for thin, if there are so many columns that boxes are slow."""
        columns = [levels.with_fewer_wide() for levels in self.columns]
        is_same = all(new is old for new, old in zip(columns, self.columns, strict=True))
        return self if is_same or self.dim <= 4 else replace(self, columns=columns)

    def sampled(self, size: int, phase: float = 0.5) -> "LevelTable":
        """Return about `size` rows that stand for all of them, with the same levels.

        Heavy rows are kept as they are. The others are drawn at equal steps of their cumulative
        weight, which on sorted rows is a stratified sample; `phase` in [0, 1) shifts the steps.
        """
        if len(self) <= size:
            return self
        if (known := self.known) is None:
            return self._sampled(size, phase)
        # Known rows may be very few, so each class gets a sample of its own.
        classes = np.unique(known)
        parts = [
            self._some(known == k)._sampled(size if k < 0 else 1 + size // len(classes), phase)
            for k in classes
        ]
        return self.joined(parts)

    def keeping(
        self, kept: Indices | None, sample: Callable[["LevelTable"], "LevelTable"]
    ) -> "LevelTable":
        """Sample all rows but the `kept` ones."""
        if kept is None:
            return sample(self)
        is_kept = np.bincount(kept, minlength=len(self)) > 0
        others = sample(self._some(~is_kept))
        return others.joined([others, self._some(is_kept)])

    def with_fewer_boxes(self, factor: int, least: int) -> "LevelTable":
        """Sample the rows that have a wide or missing value, which cost far more than others."""
        is_box = np.zeros(len(self), dtype=bool)
        for levels, row in zip(self.columns, self.rows, strict=False):
            is_open = np.zeros(len(levels) + 1, dtype=bool)
            is_open[levels.wide] = is_open[-1] = True
            is_box |= is_open[row]
        if (count := np.count_nonzero(is_box)) <= least:
            return self
        boxes = self._some(is_box).sampled(max(int(count) // factor, least))
        return self.joined([self._some(~is_box), boxes])

    def taken(self, which: Indices, weights: Floats) -> "LevelTable":
        known = None if self.known is None else self.known[which]
        return LevelTable(self.columns, self.rows.take(which, axis=1), weights, known)

    def _some(self, flags: Array) -> "LevelTable":
        return self.taken(np.flatnonzero(flags), self.weights[flags])

    def joined(self, parts: Sequence["LevelTable"]) -> "LevelTable":
        rows = np.ascontiguousarray(np.hstack([part.rows for part in parts]))
        known = None if self.known is None else np.concatenate([part.known for part in parts])
        return LevelTable(
            self.columns, rows, np.concatenate([part.weights for part in parts]), known
        )

    def _sampled(self, size: int, phase: float) -> "LevelTable":
        if len(self) <= size:
            return self
        step = self.total / size
        if self._heaviest < step:  # no pass over the rows is needed
            marks = (np.arange(size) + 1 - phase) * step
            kept = np.searchsorted(self._totals[:-1], marks)
            return self.taken(kept, np.full(size, step))
        for _ in range(5):
            light = self.weights < step
            step = self.weights.sum(where=light) / (size - np.count_nonzero(~light))
        passed = np.floor(np.cumsum(np.minimum(self.weights / step, 1)) + phase)
        kept = np.flatnonzero(np.diff(passed, prepend=0))
        weights = np.maximum(self.weights[kept], step)
        return self.taken(kept, weights)


@dataclass(frozen=True, eq=False)
class LevelGrid:
    """Each column's levels, and the value at which each begins. It places any rows."""

    columns: list[Levels]
    starts: list[Floats]
    categories: Categories = NO_CATEGORIES

    @classmethod
    def of(
        cls,
        margins: Sequence[EmpiricalMargin],
        ties: str,
        max_levels: int | None,
        boxes: bool = True,
    ) -> "LevelGrid":
        pairs = [(margin, bin_bounds(margin.totals, max_levels)) for margin in margins]
        return cls(
            [Levels.of(margin, ties, bounds, boxes) for margin, bounds in pairs],
            [margin.values[bounds[:-1]] for margin, bounds in pairs],
        )

    def table(self, X: Array, weights: Floats | None, known: Indices | None = None) -> LevelTable:
        categories = self.categories
        rows = levels_of(categories.numbers(X), self.starts)
        if categories:
            rows = np.vstack([rows, categories.codes(categories.levels(X))])
        return LevelTable.merging(self.columns, rows, weights, known)
