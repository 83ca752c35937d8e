"""Every kernel, and the likelihood beside the machine's limit."""

import ctypes
import os
import shlex
import statistics
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from threadpoolctl import threadpool_limits

from .cases import KERNELS
from .common import Job, Jobs, seconds, sized

# The vector arithmetic of the value and gradient in 3 columns, counted in csrc/simd/. For a row and
# a normal component: 17 for the log-density, 16 for its exponential and 32 for the sums. A row's
# own logarithm and weight add 25. A multiply-add counts as one.
OPERATIONS_PER_ROW = 10 * (17 + 16 + 32) + 25


class Kernels(Jobs):
    """Quality is the largest error."""

    cases = KERNELS

    def prepare(self, case: str, scale: int) -> Job:
        return KERNELS[case].job(sized(KERNELS[case].usual_length, scale))


def _multiply_adds() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("multiply_adds.c"), Path(folder, "loop.so")
        flags = ["-O2", "-march=native", "-ffp-contract=fast", "-shared", "-fPIC"]
        compiler = shlex.split(os.environ.get("CC", "cc"))
        subprocess.run([*compiler, *flags, source, "-o", library], check=True)
        loop = ctypes.CDLL(str(library))
    loop.multiply_adds.argtypes, loop.multiply_adds.restype = [ctypes.c_int64], ctypes.c_double
    return loop


def rates(threads: int) -> tuple[float, float]:
    """Return the operations a second of the likelihood with its gradient, and of a pure loop."""
    n_rows, loop, turns = sized(10**6), _multiply_adds(), [sized(5 * 10**6)] * threads
    likelihood, found = KERNELS["gradient, normal"].job(n_rows).run, []
    with threadpool_limits(threads), ThreadPoolExecutor(threads) as pool:
        per_turn = loop.multiply_adds(1)
        for _ in range(21):
            pure = seconds(lambda: list(pool.map(loop.multiply_adds, turns)))
            likelihood()  # wakes the threads
            found.append((OPERATIONS_PER_ROW * n_rows / seconds(likelihood), sum(turns) / pure))
    ours, limit = (statistics.median(column) for column in zip(*found, strict=True))
    return ours, limit * per_turn


class MachineLimit:
    params, param_names = [[1, 2]], ["threads"]

    def track_likelihood_over_the_multiply_add_rate(self, threads: int) -> float:
        ours, limit = rates(threads)
        return ours / limit
