"""Weighted distinct rows of levels: all that a rank-based likelihood needs of the data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from copulakit._typing import Floats, Indices
from copulakit.margins._empirical import rank_edges
from copulakit.margins._ranks import RankedRows
from copulakit.margins._sorting import sorting_order


@dataclass(frozen=True, eq=False)
class Levels:
    """One column's levels: how many rows each holds, and their mean rank / (n + 1)."""

    counts: Floats
    ranks: Floats

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def edges(self) -> Floats:
        return rank_edges(self.counts)

    def binned(self, max_levels: int | None) -> tuple["Levels", Indices]:
        """Return at most `max_levels` levels, and the index of each present level among them.

        Bins are equal steps of arcsin(sqrt(u)), which keeps the tails fine.
        """
        if max_levels is None or len(self) <= max_levels:
            return self, np.arange(len(self), dtype=np.int32)
        edges = self.edges
        cuts = np.sin(np.arange(1, max_levels) * (np.pi / 2 / max_levels)) ** 2
        starts = np.searchsorted((edges[:-1] + edges[1:]) / 2, cuts)
        bounds = np.unique(np.concatenate([[0], starts, [len(self)]]))
        counts = np.add.reduceat(self.counts, bounds[:-1])
        ranks = np.add.reduceat(self.counts * self.ranks, bounds[:-1]) / counts
        bins = np.repeat(np.arange(len(counts), dtype=np.int32), np.diff(bounds))
        return Levels(counts, ranks), bins


def _merge_rows(rows: Indices, weights: Floats | None, sizes: list[int]) -> tuple[Indices, Floats]:
    """Sort rows held by column, and merge equal ones.

    The order makes a fit independent of the order of the input, and helps the CPU's cache.
    """
    keys, n_keys = np.zeros(rows.shape[1], dtype=np.int64), 1
    for column, size in zip(rows, sizes, strict=True):
        if n_keys * size >= 2**63:
            distinct, keys = np.unique(keys, return_inverse=True)
            n_keys = len(distinct)
        keys *= size
        keys += column
        n_keys *= size
    order = sorting_order(keys)
    keys = keys[order]
    starts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
    if weights is None:
        merged = np.diff(starts, append=len(keys)).astype(np.float64)
    else:
        merged = np.add.reduceat(weights[order], starts)
    firsts = order[starts]
    return np.array([column[firsts] for column in rows]), merged


@dataclass(frozen=True, eq=False)
class LevelTable:
    """Distinct weighted rows, as indices into their columns' levels."""

    columns: list[Levels]
    rows: Indices  # (d, n), int32
    weights: Floats

    @classmethod
    def of(cls, ranked: RankedRows, ties: str, max_levels: int | None) -> "LevelTable":
        exact = (Levels(margin.counts, margin.ranks(ties)) for margin in ranked.margins)
        return cls._binned(list(exact), ranked.indices, ranked.weights, max_levels)

    @classmethod
    def _binned(
        cls, columns: Sequence[Levels], rows: Indices, weights: Floats | None, most: int | None
    ) -> "LevelTable":
        binned, binned_rows = [], np.empty_like(rows)
        for j, column in enumerate(columns):
            levels, bins = column.binned(most)
            binned.append(levels)
            binned_rows[j] = bins[rows[j]]
        return cls(binned, *_merge_rows(binned_rows, weights, [len(levels) for levels in binned]))

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def dim(self) -> int:
        return len(self.columns)

    def ranks(self, which: Indices | slice = slice(None)) -> Floats:
        """Return the ranks of some or all rows, (n, d)."""
        pairs = zip(self.columns, self.rows[:, which], strict=True)
        return np.column_stack([levels.ranks[row] for levels, row in pairs])

    def coarsened(self, max_levels: int) -> "LevelTable":
        if max(map(len, self.columns)) <= max_levels:
            return self
        return self._binned(self.columns, self.rows, self.weights, max_levels)

    def sampled(self, size: int, phase: float = 0.5) -> "LevelTable":
        """Return about `size` rows that stand for all of them, with the same levels.

        Heavy rows are kept as they are. The others are drawn at equal steps of their cumulative
        weight, which on sorted rows is a stratified sample; `phase` in [0, 1) shifts the steps.
        """
        if len(self) <= size:
            return self
        step = self.weights.sum() / size
        for _ in range(5):
            light = self.weights < step
            step = self.weights.sum(where=light) / (size - np.count_nonzero(~light))
        passed = np.floor(np.cumsum(np.minimum(self.weights / step, 1)) + phase)
        kept = np.flatnonzero(np.diff(passed, prepend=0))
        weights = np.maximum(self.weights[kept], step)
        return LevelTable(self.columns, self.rows.take(kept, axis=1), weights)
