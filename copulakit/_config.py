"""Describes the installed build."""

import platform
from importlib.metadata import version

from copulakit import _kernels


def show_config() -> None:
    """Print the version, the SIMD tier in use, and whether and how widely OpenMP runs."""
    facts = {
        "copulakit": version("copulakit"),
        "SIMD tier": f"{_kernels.active_tier()} (of {', '.join(_kernels.available_tiers())})",
        "OpenMP": "yes" if _kernels.has_openmp() else "no",
        "threads": _kernels.thread_count(),
        "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        **{name: version(name) for name in ("numpy", "scipy", "scikit-learn", "pillow")},
    }
    for name, value in facts.items():
        print(f"{name + ':':<14}{value}")
