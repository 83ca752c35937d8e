"""The rows of a Dask array, as an estimator needs them; `mixture._rows.Rows` is the interface."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import dask.array as da
import numpy as np
from dask.delayed import Delayed
from numpy.typing import DTypeLike

from copulakit._support.checks import check_numbers, check_weight_values, weight_unit
from copulakit._support.missing import with_nan
from copulakit._support.typing import Array, Floats, Indices
from copulakit.chunks._dask.arrays import as_dask, open_zarr, with_known_shape, workable
from copulakit.chunks._dask.tasks import compute, map_chunks, merged, shared, task
from copulakit.chunks._detect import Opened, is_chunked, is_lazy
from copulakit.margins._empirical import EmpiricalMargin
from copulakit.margins._levels import LevelGrid
from copulakit.mixture._chunked.objective import Chunk, remote_objective
from copulakit.mixture._chunked.survey import Survey, Surveyor
from copulakit.mixture._objective import Objective
from copulakit.mixture._rows import RowsInMemory, check_one_for_each_row

SURVEYS_PER_MERGE = 4


def lazy_array(X: Any) -> da.Array:
    return as_dask(X if is_lazy(X) or isinstance(X, np.ndarray) else open_zarr(X)[0], (0,))


def header_of(X: Any) -> Any:
    """Return a table with its columns and no rows."""
    if hasattr(X, "columns"):
        return X._meta
    if (array := lazy_array(X)).ndim != 2:
        raise ValueError(f"X must have shape (n_samples, n_features); got {array.shape}")
    return np.empty((0, array.shape[1]))


def _checked_block(
    X: Array, starts: Floats, names: Any, dtype: np.dtype, block_id: tuple[int, ...] = (0,)
) -> Array:
    X, start = np.asarray(with_nan(X), dtype), starts[block_id[0]]
    if np.isnan(start):
        check_numbers(X, names, lambda row: f"row {row} of chunk {block_id[0]}")
    else:
        check_numbers(X, names, lambda row: f"row {int(start) + row}")
    return X


def _chunk(X: Array, weights: Array | None = None) -> Chunk:
    return X, None if weights is None else check_weight_values(weights)


def _unknown(X: Array) -> Indices:
    return np.full(len(X), -1, np.int16)


def _survey(surveyor: Surveyor, chunk: Chunk) -> Survey:
    return surveyor.survey(*chunk)


def _weighted_sum(function: Callable[[Array], Floats], chunk: Chunk) -> Floats:
    X, weights = chunk
    weights = np.ones(len(X)) if weights is None else weights
    return np.array([(function(X) * weights).sum() if len(X) else 0, weights.sum(), weights.any()])


def _together(mark: Callable[[Array], Array], chunk: Chunk) -> Floats:
    return RowsInMemory(*chunk).together(mark)


def _least_keys(size: int, *parts: tuple[Floats, Array, Floats]) -> tuple[Floats, Array, Floats]:
    keys, X, weights = map(np.concatenate, zip(*parts, strict=True))
    kept = np.argsort(keys)[: min(size, np.count_nonzero(weights))]
    return keys[kept], X[kept], weights[kept]


def _keyed(size: int, seed: int, chunk: Chunk) -> tuple[Floats, Array, Floats]:
    X, weights = chunk[0], np.ones(len(chunk[0])) if chunk[1] is None else chunk[1]
    keys = np.random.default_rng(seed).random(len(X)) + (weights == 0)
    return _least_keys(size, (keys, X, weights))


def _apply(function: Any, shape: tuple[int, ...], dtype: DTypeLike, X: Array) -> Array:
    return function(X) if len(X) else np.empty((0, *shape), dtype)


def _labels(model: Any, X: Array) -> Indices:
    return RowsInMemory(X).labels(model)


def _aligned_weights(sample_weight: Any, X: da.Array) -> da.Array:
    weights = lazy_array(sample_weight) if is_chunked(sample_weight) else np.asarray(sample_weight)
    if weights.ndim == 0:
        return da.full(len(X), weights, chunks=X.chunks[:1])
    weights = with_known_shape(as_dask(weights, (0,)))
    if weights.shape != X.shape[:1]:
        raise ValueError(f"sample_weight must have shape ({len(X)},); got {weights.shape}")
    return weights.rechunk(X.chunks[:1], method="tasks")


@dataclass(frozen=True, eq=False)
class ChunkedRows(Opened):
    X: da.Array  # cut along its rows only; the chunks' lengths may be unknown
    weights: da.Array | None = None
    header: Any = None  # an empty DataFrame, if the columns have names
    known: da.Array | None = None  # each row's component, or -1
    vocabulary: Any = None  # if X holds the numbers of its levels

    @classmethod
    def of(cls, X: Any, sample_weight: Any = None) -> "ChunkedRows":
        """Take what a user passes. Each chunk's values are checked when it is read."""
        if isinstance(X, ChunkedRows):
            return X
        array, header = lazy_array(X), X._meta if hasattr(X, "columns") else None
        if array.ndim != 2:
            raise ValueError(f"X must have shape (n_samples, n_features); got {array.shape}")
        if header is not None and array.dtype == object:  # pandas' own number types
            array = lazy_array(X.astype(np.float64))
        check_numbers(np.zeros((1, 1), array.dtype))
        if sample_weight is not None or np.isnan(array.shape[1]):
            array = with_known_shape(array)
        array = workable(array, 1)
        weights = None if sample_weight is None else _aligned_weights(sample_weight, array)
        starts = np.cumsum([0, *array.chunks[0]], dtype=np.float64)
        names = None if header is None else list(header.columns)
        is_masked = np.ma.isMaskedArray(array._meta)
        dtype = np.result_type(array.dtype, np.float32) if is_masked else array.dtype
        meta = np.empty((0, 0), dtype)
        checked = array.map_blocks(_checked_block, starts, names, dtype, meta=meta)
        return cls(checked, weights, header)

    @property
    def dim(self) -> int:
        return self.X.shape[1]

    @cached_property
    def _chunks(self) -> list[Delayed]:
        arrays = [self.X] if self.weights is None else [self.X, self.weights]
        blocks = zip(*(array.to_delayed().flat for array in arrays), strict=True)
        pair = task(_chunk)
        return [pair(*block) for block in blocks]

    @cached_property
    def survey(self) -> Survey:
        surveyor = Surveyor.of(self.X.dtype, self.dim)
        parts = list(map(task(_survey, surveyor), self._chunks))
        return compute(merged(task(surveyor.merge), parts, SURVEYS_PER_MERGE))[0]

    def columns(self, which: Sequence[int]) -> "ChunkedRows":
        """Return some of the columns. Their margins stay known."""
        rows = replace(self, X=self.X[:, list(which)].rechunk({1: -1}, method="tasks"))
        histograms = [self.survey.histograms[j] for j in which]
        vars(rows)["survey"] = replace(self.survey, histograms=histograms, distinct=None)
        return rows

    @property
    def n_rows(self) -> int:
        return self.survey.n_rows

    @property
    def weight(self) -> float:
        return self.survey.weight / self._unit

    @cached_property
    def _unit(self) -> float:
        return weight_unit(self.survey.weight, sum(self.survey.sizes))

    @property
    def gathered(self) -> RowsInMemory | None:
        """The distinct rows with their weights, if they are few enough for one process."""
        if self.survey.distinct is None:
            return None
        rows, counts = self.survey.distinct
        return RowsInMemory(rows, counts / np.float64(self._unit))

    @cached_property
    def margins(self) -> list[EmpiricalMargin]:
        unit = self._unit
        return [EmpiricalMargin.of(h.values, h.counts / unit) for h in self.survey.histograms]

    def objective(self, grid: LevelGrid, interval: bool) -> Objective:
        if self.known is None and (gathered := self.gathered):
            return gathered.objective(grid, interval)
        known = [None] * len(self._chunks) if self.known is None else self.known.to_delayed().flat
        chunks = list(zip(self._chunks, known, strict=True))
        totals = self.survey.weight, self.weight
        return remote_objective(chunks, self.survey.sizes, totals, grid, interval)

    def labels(self, model: Any) -> da.Array:
        return self.map(partial(_labels, model), dtype=np.intp)

    def with_known(self, known: Any) -> "ChunkedRows":
        X, known = with_known_shape(self.X), with_known_shape(as_dask(known, (0,)))
        check_one_for_each_row(known, len(X))
        return replace(self, X=X, known=known.rechunk(X.chunks[:1], method="tasks"))

    def beside_known(self, X: Array, known: Indices) -> "ChunkedRows":
        assert self.weights is None
        unknown = self.map(_unknown, dtype=np.int16)
        pairs = (self.X, X.astype(self.X.dtype)), (unknown, known.astype(np.int16))
        rows, classes = (da.concatenate([own, da.from_array(more, -1)]) for own, more in pairs)
        return replace(self, X=rows, known=classes)

    def as_known(self, labels: da.Array) -> da.Array:
        return labels if self.known is None else da.where(self.known < 0, labels, self.known)

    def map(
        self, function: Callable[[Array], Array], *shape: int, dtype: DTypeLike = float
    ) -> da.Array:
        layout = {"chunks": (self.X.chunks[0], *shape), "drop_axis": [] if shape else [1]}
        return map_chunks(partial(_apply, function, shape, dtype), self.X, dtype=dtype, **layout)

    def recoded(self, function: Callable[[Array], Floats], dim: int) -> "ChunkedRows":
        return replace(self, X=self.map(function, dim))

    def without(self, flag: Callable[[Array], Array]) -> "ChunkedRows":
        kept = 1.0 - self.map(flag, dtype=bool)
        return replace(self, weights=kept if self.weights is None else kept * self.weights)

    def sample(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Every row has a random key, and those with the least keys are kept."""
        seeds = rng.integers(2**63, size=len(self._chunks)).tolist()
        parts = [
            task(_keyed, size, seed)(one) for seed, one in zip(seeds, self._chunks, strict=True)
        ]
        _, X, weights = compute(merged(task(_least_keys, size), parts, SURVEYS_PER_MERGE))[0]
        return RowsInMemory(X, weights / weight_unit(weights.sum(), len(weights))).sample(size, rng)

    def together(self, mark: Callable[[Array], Array]) -> Floats:
        if gathered := self.gathered:
            return gathered.together(mark)
        count, sent = task(_together), shared(mark)
        return np.sum(compute(*(count(sent, chunk) for chunk in self._chunks)), axis=0) / self._unit

    def mean(self, function: Callable[[Array], Floats]) -> float:
        add, sent = task(_weighted_sum), shared(function)
        sums = compute(*(add(sent, chunk) for chunk in self._chunks))
        total, weight, n_weighted = np.sum(sums, axis=0)
        weight_unit(weight, n_weighted)  # raises if no row counts
        return float(total / weight)
