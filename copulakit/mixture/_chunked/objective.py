"""The likelihood of rows that stay on the workers: a mixture goes out, and sums come back."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import dask
import numpy as np
from dask.delayed import Delayed
from dask.sizeof import sizeof

from copulakit._kernels import Knots, Mixture
from copulakit._support.typing import Array, Floats
from copulakit.chunks._dask.tasks import compute, has_cluster, merged, persist, shared, task
from copulakit.margins._kinds import Margins
from copulakit.margins._levels import LevelGrid, LevelTable
from copulakit.mixture._chunked.survey import compact
from copulakit.mixture._objective import (
    Evaluation,
    Objective,
    Prior,
    RowTerm,
    Want,
    added,
    knots_of,
    row_term,
    rows_at,
)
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
    """Some chunks' distinct rows in the smallest types, in memory or in a file."""

    arrays: tuple[Array, ...] | str  # levels, weights, and any known components
    counts: Floats  # the weight at each knot
    knots: Knots  # if parts shared them, Dask would see every worker as near each part

    def __sizeof__(self) -> int:
        """Dask goes by this to keep tasks near their data, and to spill it."""
        return sizeof((self.arrays, self.counts, self.knots.u))

    def load(self) -> tuple[Array, Array, Array | None]:
        if isinstance(arrays := self.arrays, str):
            with np.load(arrays) as file:
                arrays = tuple(file.values())
        return arrays[0], arrays[1], arrays[2] if arrays[2:] else None


def _place(path: str | None, grid: LevelGrid, knots: Knots, *chunks: Any) -> _Part:
    """Each of the `chunks` is a `Chunk` and its rows' known components."""
    by_array = zip(*((*chunk, known) for chunk, known in chunks), strict=True)
    joined = (
        one[0] if one[0] is None or len(one) == 1 else np.concatenate(one) for one in by_array
    )
    table = RowsInMemory(*joined).table(grid)
    counts = rows_at(knots, table.rows, table.weights, None).counts
    arrays: Any = table.rows.astype(np.min_scalar_type(table.rows.max())), compact(table.weights)
    arrays += () if table.known is None else (table.known.astype(np.int16),)
    if path is not None:
        np.savez(path, *arrays)
    return _Part(path or arrays, counts, knots)


def _draw(rows_per_weight: float, phase: float, part: _Part) -> tuple[LevelTable, float]:
    """Return the part's share of the sample, and the weight of its lightest row."""
    levels, weights, known = part.load()
    table = LevelTable([], levels.astype(np.int32), weights.astype(np.float64), known)
    return table.sampled(1 + int(rows_per_weight * table.total), phase), float(weights.min())


def _term(total: float, margins: Margins, mixture: Mixture, want: Want, part: _Part) -> Evaluation:
    levels, weights, known = part.load()
    rows = rows_at(part.knots, levels, weights / np.float64(total), known)
    own = replace(margins, knots=part.knots)
    return row_term(rows.sums, part.counts / total, own, mixture, want)


def _joined(chunks: Sequence[Any], sizes: Sequence[int]) -> list[list[Any]]:
    groups: list[list[Any]] = []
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
    """A folder for parts, which is deleted with this."""

    def __init__(self) -> None:
        parent = dask.config.get("temporary-directory", None)
        self.folder = tempfile.mkdtemp(prefix="copulakit-", dir=parent)
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class RemoteTerm(RowTerm):
    """Its value and gradient are those of all rows, but its `rows` are a sample of them."""

    parts: Sequence[Delayed]
    total: float
    n_rows: int = 0
    lightest: float = 0
    has_boxes: bool = True  # the sample cannot tell
    spill: _Spill | None

    def in_single_precision(self) -> RowTerm:
        """The final value would cost one more pass, which is more than floats save here."""
        return self

    def compiled(self, margins: Margins, prior: Prior, mixture: Mixture, n_passes: int) -> None:
        return None

    def __call__(self, margins: Margins, mixture: Mixture, want: Want) -> Evaluation:
        sent = replace(margins, knots=None)  # type: ignore[arg-type]  # each part has its own
        sums = list(map(task(_term, self.total, sent, mixture, want), self.parts))
        return compute(merged(task(added), sums, _SUMS_PER_MERGE))[0]


def remote_objective(
    chunks: Sequence[Any],
    sizes: Sequence[int],
    weights: tuple[float, float],
    grid: LevelGrid,
    interval: bool,
) -> Objective:
    """`weights` is the chunks' total weight as they give it, and as it counts."""
    groups, dim, (total, counted) = _joined(chunks, sizes), len(grid.columns), weights
    is_small = has_cluster() or sum(sizes) * (2 * dim + 1) <= MOST_LOCAL_BYTES
    spill = None if is_small else _Spill()
    common = shared(grid), shared(knots_of(grid.columns, interval))
    paths = (spill and os.path.join(spill.folder, f"{i}.npz") for i in range(len(groups)))
    placed = (task(_place, path)(*common, *own) for path, own in zip(paths, groups, strict=True))
    parts = persist(*placed)

    rate = min(SAMPLE_ROWS, _MOST_SAMPLE_VALUES // dim) / total
    draws = (task(_draw, rate, (0.5 + i * _GOLDEN_RATIO) % 1)(one) for i, one in enumerate(parts))
    drawn, lightest = zip(*compute(*draws), strict=True)
    sample = drawn[0].joined(drawn)
    scaled = sample.weights * (counted / sample.weights.sum())
    table = LevelTable.merging(grid.columns, sample.rows, scaled, sample.known)
    local = Objective.of(table, interval)
    facts = {"n_rows": sum(sizes), "lightest": min(lightest) / total, "spill": spill}
    return replace(local, likelihood=RemoteTerm(local.rows, parts=parts, total=total, **facts))
