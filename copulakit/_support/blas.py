"""Keeps BLAS to one thread during a fit: its idle threads spin, and starve the kernels' own."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_limit_is_held = threading.Lock()


@cache
def _blas() -> ThreadpoolController:
    # A BLAS that runs on OpenMP shares the kernels' threads, and limiting it would limit them.
    blas = ThreadpoolController().select(user_api="blas")
    own_threads = [lib for lib in blas.info() if lib.get("threading_layer") != "openmp"]
    return blas.select(filepath=[lib["filepath"] for lib in own_threads])


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    # The limit is process-wide. If concurrent fits each set and restored it, one could restore
    # another's limit for good, so only the first of them does.
    if not _limit_is_held.acquire(blocking=False):
        yield
        return
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        _limit_is_held.release()
