"""What the benchmarks share: sizes, threads, and the three measures of a job."""

import os
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

# CI sets this, to run every benchmark once in a moment. The figures then mean nothing.
IS_SMALL = bool(os.environ.get("COPULAKIT_BENCH_SMALL"))


class AbsentError(NotImplementedError):
    """A data file or a peer is missing. asv skips a benchmark whose setup raises this kind."""


def sized(usual: int, scale: int = 1, small: int = 600) -> int:
    return scale * (min(usual, small) if IS_SMALL else usual)


def seconds(function: Callable[[], object]) -> float:
    started = time.perf_counter()
    function()
    return time.perf_counter() - started


class Job(NamedTuple):
    run: Callable[[], Any]
    quality: Callable[[Any], float]  # of what `run` returns


class Jobs(ABC):
    """Time, peak memory and quality, at the usual size and ten times it, on one and two threads."""

    cases: Collection[str]
    param_names = ["case", "times the usual size", "threads"]
    timeout = 900
    repeat, rounds = (1, 10, 5.0), 1
    scales, threads = [1, 10], [1, 2]
    _limits: Any = None  # asv calls `teardown` after a skipped `setup` too

    def __init_subclass__(cls) -> None:
        cls.params = [list(cls.cases), cls.scales, cls.threads]

    @abstractmethod
    def prepare(self, case: str, scale: int) -> Job: ...

    def setup(self, case: str, scale: int, threads: int) -> None:
        self.job = self.prepare(case, scale)
        self._limits = threadpool_limits(threads)  # it reaches only the libraries that are loaded

    def teardown(self, *_: Any) -> None:
        if self._limits is not None:
            self._limits.restore_original_limits()

    def time_run(self, *_: Any) -> None:
        self.job.run()

    def peakmem_run(self, *_: Any) -> None:
        self.job.run()

    def track_quality(self, *_: Any) -> float:
        return float(self.job.quality(self.job.run()))
