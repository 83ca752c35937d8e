"""The likelihood of rows that stay on the workers: a mixture goes out, and sums come back."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import dask
import numpy as np
from dask.delayed import Delayed
from dask.sizeof import sizeof

from copulakit._kernels import Knots, Mixture
from copulakit._support.typing import Array, Floats, Indices
from copulakit.chunks._dask.tasks import compute, has_cluster, merged, persist, shared, task
from copulakit.margins._levels import Grid, Levels, LevelTable
from copulakit.margins._warp_space import WarpSpace
from copulakit.mixture._chunked.survey import compact
from copulakit.mixture._likelihood import Likelihood, Terms, added, knots_of, row_terms, rows_at
from copulakit.mixture._priors import Prior
from copulakit.mixture._rows import RowsInMemory

# Every task inverts the margins, so small chunks are joined until that is a small part of it.
LEAST_ROWS_PER_PART = 2**18
# Starts, coordinates and the first polish all draw on one sample, which the client holds.
SAMPLE_ROWS = 2**18
_MOST_SAMPLE_VALUES = 2**24
# A cluster's workers spill to disk by themselves. Dask's local schedulers do not.
MOST_LOCAL_BYTES = 2**29
_SUMS_PER_MERGE = 16
_GOLDEN_RATIO = 0.6180339887498949

Chunk = tuple[Array, Floats | None]


@dataclass(frozen=True, eq=False)
class _Part:
    """Some chunks' distinct rows of levels, in the smallest types, in memory or in a file."""

    arrays: tuple[Array, Array] | str
    counts: Floats  # the weight at each knot
    knots: Knots  # if parts shared them, Dask would see every worker as near each part

    def __sizeof__(self) -> int:
        """Dask goes by this to keep tasks near their data, and to spill it."""
        return sizeof((self.arrays, self.counts, self.knots.u))

    def load(self) -> tuple[Array, Array]:
        if not isinstance(self.arrays, str):
            return self.arrays
        with open(self.arrays, "rb") as file:
            return np.load(file), np.load(file)


def _place(path: str | None, grid: Grid, knots: Knots, *chunks: Chunk) -> _Part:
    X, weights = chunks[0]
    if len(chunks) > 1:
        X = np.concatenate([rows for rows, _ in chunks])
        weights = None if weights is None else np.concatenate([w for _, w in chunks])
    table = grid.table(*RowsInMemory(X, weights).counted)
    counts = rows_at(knots, table.rows, table.weights).counts(len(knots.u))
    level_type = np.min_scalar_type(table.rows.max())
    arrays = table.rows.astype(level_type), compact(table.weights)
    if path is None:
        return _Part(arrays, counts, knots)
    with open(path, "wb") as file:
        for array in arrays:
            np.save(file, array)
    return _Part(path, counts, knots)


def _draw(rows_per_weight: float, phase: float, part: _Part) -> tuple[Indices, Floats, float]:
    """Return the part's share of the sample, and the weight of its lightest row."""
    levels, weights = part.load()
    columns = [Levels(np.empty(0), np.empty(0))] * (len(part.knots.offsets) - 1)
    table = LevelTable(columns, levels.astype(np.int32), weights.astype(np.float64))
    sample = table.sampled(1 + int(rows_per_weight * table.total), phase)
    return sample.rows, sample.weights, float(weights.min())


def _terms(
    total: float,
    moments: bool,
    gradient: bool,
    mixture: Mixture,
    warps: WarpSpace | None,
    part: _Part,
) -> Terms:
    (levels, weights), knots = part.load(), part.knots
    rows = rows_at(knots, levels, weights / np.float64(total))
    return row_terms(mixture, warps or knots, rows, part.counts / total, moments, gradient)


def _joined(chunks: Sequence[Delayed], sizes: Sequence[int]) -> list[list[Delayed]]:
    groups: list[list[Delayed]] = []
    n_rows = LEAST_ROWS_PER_PART
    for chunk, size in zip(chunks, sizes, strict=True):
        if size > 0:
            if n_rows >= LEAST_ROWS_PER_PART:
                groups.append([])
                n_rows = 0
            groups[-1].append(chunk)
            n_rows += size
    return groups


class _Spill:
    """The spilt parts are deleted with this."""


class RemoteLikelihood(Likelihood):
    """Its value and gradient are those of all rows, but its `table` is a sample of them."""

    def __init__(
        self,
        chunks: Sequence[Delayed],
        sizes: Sequence[int],
        weights: tuple[float, float],
        grid: Grid,
        interval: bool,
        prior: Prior,
    ) -> None:
        """`weights` is the chunks' total weight as they give it, and as it counts."""
        groups, dim = _joined(chunks, sizes), len(grid.columns)
        paths = self._spill_paths(len(groups), sum(sizes) * (2 * dim + 1))
        knots, shared_grid = shared(knots_of(grid.columns, interval)), shared(grid)
        parts = [
            task(_place, path)(shared_grid, knots, *group)
            for path, group in zip(paths, groups, strict=True)
        ]
        self._parts = persist(*parts)
        self._total, counted_total = weights

        rate = min(SAMPLE_ROWS, _MOST_SAMPLE_VALUES // dim) / self._total
        draws = (
            task(_draw, rate, (0.5 + i * _GOLDEN_RATIO) % 1)(part)
            for i, part in enumerate(self._parts)
        )
        rows, drawn, lightest = zip(*compute(*draws), strict=True)
        self._lightest = min(lightest)
        drawn_weights = np.concatenate(drawn)
        drawn_weights *= counted_total / drawn_weights.sum()
        sample = LevelTable.merging(grid.columns, np.hstack(rows), drawn_weights)
        super().__init__(sample, interval, prior)
        self.n_rows = sum(sizes)

    def _spill_paths(self, n_parts: int, n_bytes: int) -> list[str | None]:
        if has_cluster() or n_bytes <= MOST_LOCAL_BYTES:
            return [None] * n_parts
        parent = dask.config.get("temporary-directory", None)
        folder = tempfile.mkdtemp(prefix="copulakit-", dir=parent)
        self._spill = _Spill()  # the copies that `under` makes share it
        weakref.finalize(self._spill, shutil.rmtree, folder, ignore_errors=True)
        return [os.path.join(folder, str(number)) for number in range(n_parts)]

    @cached_property
    def empty_mass(self) -> float:
        return self.EMPTY_SHARE_OF_A_ROW * self._lightest / self._total

    def on(self, table: LevelTable, is_rough: bool = False) -> Likelihood:
        return self._on(table, is_rough)

    @property
    def has_plain_rows(self) -> bool:
        return False  # the sample cannot tell

    def compiled(self, mixture: Mixture, n_passes: int) -> None:
        return None

    def in_single_precision(self) -> Likelihood:
        """The final value would cost one more pass, which is more than floats save here."""
        return self

    def _terms(self, mixture: Mixture, moments: bool = False, gradient: bool = False) -> Terms:
        terms = task(_terms, self._total, moments, gradient, mixture, self.warps)
        sums = list(map(terms, self._parts))
        return compute(merged(task(added), sums, _SUMS_PER_MERGE))[0]
