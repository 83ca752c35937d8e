"""Runs NumPy's own loops, which release the GIL, on as many threads as the kernels may use."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from copulakit import _kernels

LEAST_THREADED_VALUES = 2**20

Result = TypeVar("Result")


def map_in_threads(
    function: Callable[[Any], Result], items: Sequence[Any], n_values: int
) -> list[Result]:
    """`n_values` is the size of the whole job. A small one stays on the calling thread."""
    n_threads = min(_kernels.thread_count(), len(items))
    if n_threads < 2 or n_values < LEAST_THREADED_VALUES:
        return list(map(function, items))
    pool = ThreadPoolExecutor(n_threads, initializer=_kernels.set_serial, initargs=(True,))
    try:
        results = list(pool.map(function, items))
    except BaseException:  # Ctrl-C must not wait for the other threads
        pool.shutdown(wait=False, cancel_futures=True)
        raise
    pool.shutdown()
    return results
