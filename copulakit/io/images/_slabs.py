"""Hands a writer its arrays a part at a time, so that lazy ones never fill the memory."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from copulakit._support.typing import Array
from copulakit.chunks._detect import is_lazy


def slabs(*arrays: Any) -> Iterator[tuple[int, list[Array]]]:
    """Yield where each slab along the first axis begins, and the arrays' parts."""
    lazy = [array for array in arrays if is_lazy(array)]
    if not lazy:
        yield 0, list(arrays)
        return
    from copulakit.chunks._dask.tasks import compute

    for start, stop in pairwise(np.cumsum([0, *lazy[0].chunks[0]]).tolist()):
        yield start, list(compute(*(array[start:stop] for array in arrays)))
