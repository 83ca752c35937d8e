"""Describes the installed build."""

import platform
from importlib.metadata import version
from typing import Any

from copulakit import _kernels


def build_facts() -> dict[str, Any]:
    return {
        "version": version("copulakit"),
        "simd": _kernels.active_tier(),
        "simd_available": _kernels.available_tiers(),
        "openmp": _kernels.has_openmp(),
        "threads": _kernels.thread_count(),
        "python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        "libraries": {name: version(name) for name in ("numpy", "scipy", "scikit-learn", "pillow")},
    }


def describe(facts: dict[str, Any]) -> list[str]:
    shown = {
        "copulakit": facts["version"],
        "SIMD tier": f"{facts['simd']} (of {', '.join(facts['simd_available'])})",
        "OpenMP": "yes" if facts["openmp"] else "no",
        "threads": facts["threads"],
        "Python": facts["python"],
        **facts["libraries"],
    }
    return [f"{name + ':':<14}{value}" for name, value in shown.items()]


def show_config() -> None:
    """Print the version, the SIMD tier in use, and whether and how widely OpenMP runs."""
    print(*describe(build_facts()), sep="\n")
