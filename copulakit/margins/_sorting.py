"""Sorting that stays in the cache and can be interrupted."""

import numpy as np

from copulakit._typing import Array, Indices

_KEYS_PER_STEP = 2**20
_BUCKETS = 64


def sorting_order(keys: Array) -> Indices:
    """Return np.argsort(keys). One such call on 10^7 keys would ignore Ctrl-C for seconds."""
    if len(keys) <= _KEYS_PER_STEP:
        return np.argsort(keys)
    sample = np.sort(keys[:: len(keys) // (100 * _BUCKETS)])
    splitters = sample[np.arange(1, _BUCKETS) * len(sample) // _BUCKETS]
    buckets, sizes = np.empty(len(keys), dtype=np.uint8), np.zeros(_BUCKETS, dtype=np.intp)
    for start in range(0, len(keys), _KEYS_PER_STEP):
        found = np.searchsorted(splitters, keys[start : start + _KEYS_PER_STEP])
        buckets[start : start + _KEYS_PER_STEP] = found
        sizes += np.bincount(found, minlength=_BUCKETS)
    order = np.argsort(buckets, kind="stable")  # a counting sort, for this type
    for members in np.split(order, np.cumsum(sizes[:-1])):
        members[:] = members[np.argsort(keys[members])]
    return order
