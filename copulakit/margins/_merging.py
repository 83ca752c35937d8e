"""Sorts rows of levels and merges equal ones.

The order makes a fit independent of the order of the input, and helps the CPU's cache.
"""

import numpy as np

from copulakit._kernels import pack_rows, unpack_runs
from copulakit._kernels._threads import map_in_threads
from copulakit._support.typing import Array, Floats, Indices
from copulakit.margins._sorting import sort_in_place, sorting_order

_KEY_BITS = 63


def _lexical_runs(rows: Indices, widths: Indices) -> tuple[Indices, Array]:
    """Return the rows' order, and in that order whether each differs from the one before.

    A key holds as many columns as fit. Only the rows that they leave tied look at further ones.
    """
    n = rows.shape[1]
    order, is_new, tied, done = np.arange(n), np.arange(n + 1) % max(n, 1) == 0, np.arange(n), 0
    while len(tied) and done < len(rows):
        groups = np.cumsum(is_new[tied]) - 1
        room = _KEY_BITS - int(groups[-1]).bit_length()
        own = slice(done, done + int(np.searchsorted(np.cumsum(widths[done:]), room, "right")))
        part = rows[own].take(order[tied], axis=1) if done else np.ascontiguousarray(rows[own])
        keys = pack_rows(part, widths[own]) | groups << int(widths[own].sum())
        within = sorting_order(keys)
        order[tied], keys = order[tied[within]], keys[within]
        is_new[tied[1:]] = keys[1:] != keys[:-1]
        tied, done = np.flatnonzero(~(is_new[:-1] & is_new[1:])), own.stop
    return order, is_new[:-1]


def merged_rows(rows: Indices, weights: Floats | None, sizes: list[int]) -> tuple[Indices, Floats]:
    """`rows` are held by column, and `sizes` are the columns' numbers of levels."""
    widths = np.array([(size - 1).bit_length() for size in sizes], dtype=np.int64)
    if weights is None and widths.sum() <= _KEY_BITS:
        packed = pack_rows(np.ascontiguousarray(rows), widths)
        sort_in_place(packed)
        return unpack_runs(packed, widths)
    order, is_new = _lexical_runs(rows, widths)
    starts = np.flatnonzero(is_new)
    if weights is None:
        merged = np.diff(starts, append=len(order)).astype(np.float64)
    else:
        merged = np.add.reduceat(weights[order], starts)
    kept, distinct = order[starts], np.empty((len(rows), len(starts)), rows.dtype)
    map_in_threads(
        lambda j: rows[j].take(kept, out=distinct[j], mode="wrap"), range(len(rows)), rows.size
    )
    return distinct, merged
