"""Values of 8 or 16 bits, which are quicker to count and to look up than to sort or search."""

from collections.abc import Sequence

import numpy as np

from copulakit import _kernels
from copulakit._support.typing import Array, Floats, Indices


def is_coded(dtype: np.dtype) -> bool:
    return dtype.kind in "iu" and dtype.itemsize <= 2 and dtype.isnative


def are_worth_tables(X: Array) -> bool:
    return is_coded(X.dtype) and len(X) >= 256**X.itemsize


def _codes(X: Array) -> Array:
    return np.require(X, requirements=("C", "A")).view(f"u{X.itemsize}")


def _values(dtype: np.dtype) -> Array:
    """Return the value for which each code stands."""
    return np.arange(256**dtype.itemsize, dtype=f"u{dtype.itemsize}").view(dtype)


def counted_codes(X: Array, weights: Floats | None) -> list[tuple[Floats, Floats]]:
    """Return each column's distinct values in order, and their weights, which must be positive."""
    values = _values(X.dtype)
    counts = _kernels.count_codes(
        _codes(X), None if weights is None else np.ascontiguousarray(weights)
    )
    order = np.argsort(values, kind="stable")
    present = [order[own[order] > 0] for own in counts]
    return [
        (values[at].astype(np.float64), own[at]) for at, own in zip(present, counts, strict=True)
    ]


def level_tables(dtype: np.dtype, starts: Sequence[Floats]) -> Indices:
    """Return each code's level in each column, given the value at which each level starts."""
    values = _values(dtype).astype(np.float64)
    tables = np.empty((len(starts), len(values)), np.int32)
    for column_starts, table in zip(starts, tables, strict=True):
        _kernels.find_levels(column_starts, values, table)
    return tables


def looked_up(X: Array, tables: Indices) -> Indices:
    """Return the tables' entries for the rows, (d, n)."""
    return _kernels.look_up_codes(_codes(X), tables)
