"""The rows that the engine is given. `_chunked.rows.ChunkedRows` answers the same questions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from copulakit._kernels._threads import map_in_threads
from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Array, Floats, Indices
from copulakit.margins._codes import are_worth_tables, counted_codes
from copulakit.margins._empirical import EmpiricalMargin, value_counts
from copulakit.margins._levels import LevelGrid, LevelTable
from copulakit.margins._ranks import add_up, merge_short_rows, without_weightless
from copulakit.mixture._objective import Objective

_MOST_ROWS = 2**31 - 1


def check_one_for_each_row(known: Any, n_rows: int) -> None:
    if len(known) != n_rows:
        raise ValueError(f"known_labels has {len(known):,} entries, but X has {n_rows:,} rows")


class Rows(Protocol):
    @property
    def dim(self) -> int: ...

    @property
    def n_rows(self) -> int: ...

    @property
    def weight(self) -> float: ...

    @property
    def margins(self) -> list[EmpiricalMargin]: ...

    def objective(self, grid: LevelGrid, interval: bool) -> Objective: ...

    def labels(self, model: Any) -> Any: ...

    def with_known(self, known: Any) -> "Rows":
        """`known` has each row's component, or -1."""

    def beside_known(self, X: Array, known: Indices) -> "Rows":
        """Add some rows whose components are known."""

    def as_known(self, labels: Any) -> Any:
        """Give the known rows their own components."""

    def map(self, function: Callable[[Array], Array], *shape: int, dtype: DTypeLike = float) -> Any:
        """Apply a function that gives a result of this shape and type for each row."""

    def mean(self, function: Callable[[Array], Floats]) -> float: ...

    def recoded(self, function: Callable[[Array], Floats], dim: int) -> "Rows":
        """Return the rows, of `dim` columns, that a function makes of these."""

    def without(self, flag: Callable[[Array], Array]) -> "Rows":
        """Give the rows that a function flags no weight."""

    def sample(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return the distinct rows among about so many, and weights that average 1 or more."""

    def together(self, mark: Callable[[Array], Array]) -> Floats:
        """`mark` gives rows of flags. Return the weight of the rows that have each pair of them."""


def check_fits_in_memory(n_rows: int) -> None:
    if n_rows > _MOST_ROWS:
        raise ValueError(
            f"X has {n_rows:,} rows, past the limit of {_MOST_ROWS:,} for an array in memory; "
            "pass it as a Dask array"
        )


@dataclass(frozen=True, eq=False)
class RowsInMemory:
    X: Array
    weights: Floats | None = None
    known: Indices | None = None  # each row's component, or -1

    def __post_init__(self) -> None:
        check_fits_in_memory(self.n_rows)

    @property
    def dim(self) -> int:
        return self.X.shape[1]

    @property
    def n_rows(self) -> int:
        return len(self.X)

    @property
    def weight(self) -> float:
        return len(self.X) if self.weights is None else float(self.weights.sum())

    @cached_property
    def _distinct(self) -> tuple[Array, Indices | None]:
        rows, inverse = merge_short_rows(self.X)
        return (rows, inverse) if len(rows) < len(self.X) else (self.X, None)

    @cached_property
    def counted(self) -> tuple[Array, Floats | None]:
        """The rows that have any weight, merged where that is cheap, and their weights."""
        rows, inverse = self._distinct
        weights = self.weights if inverse is None else add_up(inverse, self.weights, len(rows))
        return without_weightless(rows, weights)

    @cached_property
    def margins(self) -> list[EmpiricalMargin]:
        rows, weights = self.counted
        if are_worth_tables(rows):
            return [EmpiricalMargin.of(*column) for column in counted_codes(rows, weights)]

        def margin_of(column: Array) -> EmpiricalMargin:
            margin = EmpiricalMargin.of(*value_counts(column, weights))
            _ = margin.totals  # while the column has a thread of its own
            return margin

        return map_in_threads(margin_of, list(rows.T), rows.size)

    def table(self, grid: LevelGrid) -> LevelTable:
        if self.known is None:
            return grid.table(*self.counted)
        kept = slice(None) if self.weights is None else self.weights > 0
        weights = None if self.weights is None else self.weights[kept]
        return grid.table(self.X[kept], weights, self.known[kept])

    def objective(self, grid: LevelGrid, interval: bool) -> Objective:
        return Objective.of(self.table(grid), interval)

    def labels(self, model: Any) -> Indices:
        rows, inverse = self._distinct
        labels = model.labels(rows)
        return labels if inverse is None else labels[inverse]

    def with_known(self, known: Any) -> "RowsInMemory":
        check_one_for_each_row(known, self.n_rows)
        return replace(self, known=np.asarray(known))

    def beside_known(self, X: Array, known: Indices) -> "RowsInMemory":
        weights = None if self.weights is None else np.append(self.weights, np.ones(len(X)))
        unknown = np.full(self.n_rows, -1, np.int16)
        classes = np.append(unknown, known.astype(np.int16))
        return RowsInMemory(np.vstack([self.X, X]), weights, classes)

    def as_known(self, labels: Indices) -> Indices:
        return labels if self.known is None else np.where(self.known < 0, labels, self.known)

    def map(self, function: Callable[[Array], Array], *shape: int, dtype: DTypeLike = float) -> Any:
        return function(self.X)

    def mean(self, function: Callable[[Array], Floats]) -> float:
        return float(np.average(function(self.X), weights=self.weights))

    def recoded(self, function: Callable[[Array], Floats], dim: int) -> "RowsInMemory":
        return replace(self, X=function(self.X))

    def without(self, flag: Callable[[Array], Array]) -> "RowsInMemory":
        weights = 1.0 if self.weights is None else self.weights
        return replace(self, weights=np.where(flag(self.X), 0.0, weights))

    def sample(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        weights = np.ones(self.n_rows) if self.weights is None else self.weights
        at = np.flatnonzero(weights)
        at = at if len(at) <= size else rng.choice(at, size, replace=False)
        rows = np.nan_to_num(self.X[at].astype(np.float64), nan=np.inf)
        rows, inverse = np.unique(rows, axis=0, return_inverse=True)
        merged = np.bincount(inverse.ravel(), weights[at])
        return np.where(np.isinf(rows), np.nan, rows), merged / min(1, merged.mean())

    def together(self, mark: Callable[[Array], Array]) -> Floats:
        size = mark(self.X[:0]).shape[1]
        total = np.zeros((size, size))
        for block in row_blocks(self.n_rows, size):
            flags = mark(self.X[block]).astype(np.float64)
            total += (flags.T if self.weights is None else flags.T * self.weights[block]) @ flags
        return total
