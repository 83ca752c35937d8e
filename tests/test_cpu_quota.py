"""A container's CPU quota, from made-up cgroup files."""

import os
import subprocess
import sys

import pytest

from copulakit import _kernels
from copulakit._support import cpu_quota

GROUPS = "proc/self/cgroup"
TOP = "sys/fs/cgroup"
V1 = {f"{TOP}/cpu/cpu.cfs_period_us": "100000\n"}
CASES = {
    "no files": ({}, None),
    "v2, no limit": ({f"{TOP}/cpu.max": "max 100000\n"}, None),
    "v2": ({GROUPS: "0::/\n", f"{TOP}/cpu.max": "400000 100000\n"}, 4),
    "v2, part of a core": ({f"{TOP}/cpu.max": "25000 100000\n"}, 1),
    "v2, rounded up": ({f"{TOP}/cpu.max": "150000 100000\n"}, 2),
    "v2, the host's name": ({GROUPS: "0::/pods/a\n", f"{TOP}/cpu.max": "300000 100000"}, 3),
    "v2, a parent's limit": (
        {
            GROUPS: "0::/jobs/7/step\n",
            f"{TOP}/jobs/7/step/cpu.max": "800000 100000",
            f"{TOP}/jobs/7/cpu.max": "200000 100000",
            f"{TOP}/jobs/8/cpu.max": "100000 100000",
        },
        2,
    ),
    "v1": (V1 | {f"{TOP}/cpu/cpu.cfs_quota_us": "300000\n"}, 3),
    "v1, no limit": (V1 | {f"{TOP}/cpu/cpu.cfs_quota_us": "-1\n"}, None),
    "v1, a group": (
        {
            GROUPS: "5:memory:/other\n4:cpu,cpuacct:/job\n",
            f"{TOP}/cpu,cpuacct/job/cpu.cfs_quota_us": "50000",
            f"{TOP}/cpu,cpuacct/job/cpu.cfs_period_us": "10000",
        },
        5,
    ),
    "v1, a mount in the other order": (
        {
            GROUPS: "4:cpu,cpuacct:/job\n",
            f"{TOP}/cpuacct,cpu/job/cpu.cfs_quota_us": "20000",
            f"{TOP}/cpuacct,cpu/job/cpu.cfs_period_us": "10000",
        },
        2,
    ),
    "damaged": ({GROUPS: "nonsense", f"{TOP}/cpu.max": "1 0"}, None),
}


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


@pytest.mark.parametrize("case", CASES)
def test_the_quota_is_read(case, tmp_path, monkeypatch):
    write(tmp_path, CASES[case][0])
    monkeypatch.setattr(cpu_quota, "ROOT", tmp_path)
    assert cpu_quota.cpu_quota() == CASES[case][1]


PROGRAM = """
import pathlib, sys, threading, time
import dask.array, threadpoolctl
from copulakit._support import cpu_quota

cpu_quota.ROOT = pathlib.Path(sys.argv[1])
from copulakit import _kernels
from copulakit.chunks._dask.tasks import compute, task

def worker():
    time.sleep(0.05)
    return threading.get_ident()

print(_kernels.thread_count(), len(set(compute(*(task(worker)() for _ in range(12))))))
with threadpoolctl.threadpool_limits(1001, "openmp"):
    print(_kernels.thread_count())
"""


@pytest.mark.slow
@pytest.mark.skipif(not _kernels.has_openmp(), reason="there is always one thread")
@pytest.mark.parametrize(("setting", "expected"), [({}, 1), ({"OMP_NUM_THREADS": "2"}, 2)])
def test_kernels_and_dask_keep_to_it_unless_told_otherwise(setting, expected, tmp_path):
    pytest.importorskip("dask")
    write(tmp_path, CASES["v2, part of a core"][0])
    environment = {k: v for k, v in os.environ.items() if k != "OMP_NUM_THREADS"} | setting
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM, tmp_path], env=environment)
    assert [*map(int, printed.split())] == [expected, expected, 1001]
