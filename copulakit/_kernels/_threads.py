"""Runs Python functions that release the GIL, on as many threads as the kernels may use."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence, Sized
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, Self, TypeVar

from copulakit import _kernels

LEAST_THREADED_VALUES = 2**20

Result = TypeVar("Result")


class _AbandonedError(Exception):
    """Ends a task whose result is no longer wanted."""


class SideBySide:
    """Runs tasks that spend most of their time in kernels, each on one thread.

    A task is also given a function to call now and then, which raises if it has been abandoned.
    """

    def __init__(self, is_worthwhile: bool, has_short_kernels: bool = False) -> None:
        """OpenMP's threads spin after a kernel, in the tasks' way. So short ones stay serial."""
        n_threads = _kernels.thread_count() if is_worthwhile else 1
        self._pool, self._stays_serial = None, has_short_kernels and n_threads > 1
        if n_threads > 1:
            self._pool = ThreadPoolExecutor(n_threads, "copulakit", _kernels.set_serial, (True,))

    def __enter__(self) -> Self:
        if self._stays_serial:
            _kernels.set_serial(True)
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        if self._stays_serial:
            _kernels.set_serial(False)
        if self._pool is not None:  # Ctrl-C must not wait for the other threads
            self._pool.shutdown(wait=kind is None, cancel_futures=True)

    def map(
        self, task: Callable[[Any, Callable[..., None]], Result], items: Iterable[Any]
    ) -> Generator[Result, None, None]:
        """Yield the results in order. Closing the generator abandons the other tasks."""
        is_abandoned = False

        def check(*_: object) -> None:
            if is_abandoned:
                raise _AbandonedError

        if self._pool is None or (isinstance(items, Sized) and len(items) < 2):
            yield from (task(item, check) for item in items)
            return
        futures: deque[Future[Result]] = deque()
        try:
            for item in items:  # the context holds NumPy's settings for floating-point errors
                futures.append(self._pool.submit(copy_context().run, task, item, check))
            while futures:
                yield futures.popleft().result()
        finally:
            is_abandoned = True
            for future in futures:
                future.cancel()


def map_in_threads(
    function: Callable[[Any], Result], items: Sequence[Any], n_values: int
) -> list[Result]:
    """`n_values` is the size of the whole job. A small one stays on the calling thread."""
    with SideBySide(n_values >= LEAST_THREADED_VALUES) as threads:
        return list(threads.map(lambda item, _: function(item), items))
