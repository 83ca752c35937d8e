"""Sorting that stays in the cache and can be interrupted."""

import numpy as np

from copulakit._kernels import thread_count
from copulakit._kernels._threads import LEAST_THREADED_VALUES, map_in_threads
from copulakit._support.typing import Array, Floats, Indices

_FEWEST_PACKED = 5000
_KEYS_PER_STEP = 2**21
_VALUES_PER_STEP = 2**24
_BUCKETS = 64


def _as_unsigned(keys: Array) -> Array:
    """Return new 64-bit integers in the order of these int64 or float64 keys, from 0."""
    bits = keys.view(np.int64)
    ordered = (bits >> 63) & np.int64(2**63 - 1) ^ bits if keys.dtype.kind == "f" else bits.copy()
    ordered -= ordered.min()
    return ordered.view(np.uint64)


def _packed_order(keys: Array) -> Indices:
    """NumPy sorts values several times as fast as indices, so each index rides in its key."""
    if len(keys) < _FEWEST_PACKED or keys.dtype not in (np.int64, np.float64):
        return np.argsort(keys)
    packed, index_bits = _as_unsigned(keys), (len(keys) - 1).bit_length()
    dropped = max(0, int(packed.max()).bit_length() + index_bits - 64)
    packed >>= dropped
    packed <<= index_bits
    packed |= np.arange(len(keys), dtype=np.uint64)
    packed.sort()
    is_alike = np.zeros(len(keys) + 1, dtype=bool)
    if dropped:
        np.less(packed[1:] ^ packed[:-1], 1 << index_bits, out=is_alike[1:-1])
    packed &= (1 << index_bits) - 1
    order = packed.view(np.int64)
    # Keys that differ only in their dropped bits are still in the order of their indices.
    doubtful = np.flatnonzero(is_alike[1:] | is_alike[:-1])
    values = keys[order[doubtful]]
    if (values[1:] < values[:-1]).any():
        order[doubtful] = order[doubtful[np.argsort(values)]]
    return order


def sorting_order(keys: Array) -> Indices:
    """Return np.argsort(keys). One such call on 10^7 keys would ignore Ctrl-C for seconds."""
    if len(keys) <= _KEYS_PER_STEP:
        return _packed_order(keys)
    sample = np.sort(keys[:: len(keys) // (100 * _BUCKETS)])
    splitters = sample[np.arange(1, _BUCKETS) * len(sample) // _BUCKETS]
    buckets, sizes = np.empty(len(keys), dtype=np.uint8), np.zeros(_BUCKETS, dtype=np.intp)
    for start in range(0, len(keys), _KEYS_PER_STEP):
        found = np.searchsorted(splitters, keys[start : start + _KEYS_PER_STEP])
        buckets[start : start + _KEYS_PER_STEP] = found
        sizes += np.bincount(found, minlength=_BUCKETS)
    order = np.argsort(buckets, kind="stable")  # a counting sort, for this type
    for members in np.split(order, np.cumsum(sizes[:-1])):
        members[:] = members[_packed_order(keys[members])]
    return order


def sort_in_place(keys: Array) -> None:
    """Sort in steps of a fraction of a second each, between which Ctrl-C is noticed."""
    is_shared = len(keys) >= LEAST_THREADED_VALUES and thread_count() > 1
    if len(keys) <= _VALUES_PER_STEP and not is_shared:
        keys.sort()
        return
    middle = len(keys) // 2
    keys.partition(middle)
    map_in_threads(sort_in_place, [keys[:middle], keys[middle:]], len(keys))


def sorted_values(column: Array) -> Floats:
    values = np.array(column, dtype=np.float32 if column.dtype == np.float32 else np.float64)
    sort_in_place(values)
    return values.astype(np.float64, copy=False)


def lexical_order(first: Array, *others: Array) -> Indices:
    """Sort by the first key, then by the others, then by index. It is quick if few rows tie."""
    order = sorting_order(first)
    ordered = first[order]
    is_tied = np.concatenate([[False], ordered[1:] == ordered[:-1], [False]])
    places = np.flatnonzero(is_tied[1:] | is_tied[:-1])
    rows = order[places]
    order[places] = rows[np.lexsort([rows, *(key[rows] for key in others[::-1]), first[rows]])]
    return order
