"""Notices a fork that happened before the kernels were loaded. They guard against later ones."""

import re
import sys
from pathlib import Path

_FORKED_WITHOUT_EXEC = 0x40  # among the flags of proc_pid_stat(5)


def may_have_lost_openmp_threads() -> bool:
    """Is this a forked child that inherited OpenMP, which could wait for its parent's threads?"""
    if sys.platform != "linux":
        return False
    try:
        flags = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6]
        # Wheels carry their own copy, under a name such as libgomp-e985bcbb.so.1.0.0.
        is_forked = bool(int(flags) & _FORKED_WITHOUT_EXEC)
        return is_forked and bool(re.search(rb"/lib[gi]?omp", Path("/proc/self/maps").read_bytes()))
    except OSError:
        return False
