"""Fails each of the kernels' allocations in turn. The test runs this file as a program."""

import ctypes
import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent


def count_memory_errors():
    from benchmarks.cases import KERNELS
    from copulakit._kernels import _core

    shim, library = ctypes.CDLL(os.environ["LD_PRELOAD"]), os.path.realpath(_core.__file__)
    lines = [line for line in Path("/proc/self/maps").read_text().splitlines() if library in line]
    addresses = [int(end, 16) for line in lines for end in line.split()[0].split("-")]
    shim.watch(ctypes.c_void_p(min(addresses)), ctypes.c_void_p(max(addresses)))
    counts = {}
    for name, kernel in KERNELS.items():
        job = kernel.job(2500)
        # CoClust's search allocates alike for each of hundreds of evaluations.
        for n in range(1, 30):
            shim.fail_at(n)
            try:
                job.run()
            except MemoryError:
                counts[name] = n
            else:
                assert shim.fail_at(0) > 0, f"{name} passed over its failed allocation {n}"
                break
        shim.fail_at(0)
        assert job.quality(job.run()) <= kernel.tolerance, name
    return {name: counts.get(name, 0) for name in KERNELS}


@pytest.mark.slow
@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="replaces glibc's malloc")
@pytest.mark.skipif("LD_PRELOAD" in os.environ, reason="a sanitizer has replaced malloc")
def test_every_failed_allocation_is_a_memory_error(tmp_path):
    shim = tmp_path / "failing_malloc.so"
    subprocess.run(["cc", "-shared", "-fPIC", HERE / "failing_malloc.c", "-o", shim], check=True)
    environment = {"LD_PRELOAD": str(shim), "PYTHONPATH": str(HERE.parents[1] / "asv_bench")}
    done = subprocess.run(
        [sys.executable, __file__], env=os.environ | environment, stdout=subprocess.PIPE, check=True
    )
    counts = json.loads(done.stdout)
    never_failed = {name.split(",")[0] for name, count in counts.items() if count == 0}
    assert never_failed == {"function", "potts beliefs", "texture energies"}  # none allocates


if __name__ == "__main__":
    print(json.dumps(count_memory_errors()))
