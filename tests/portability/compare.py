"""Builds the kernels for other platforms, and compares their results with this machine's.

``python tests/portability/compare.py arm clang windows``; docs/platforms.md lists the tools.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
_CROSS_FILE = """
[binaries]
c = '{prefix}gcc'
ar = '{prefix}ar'
[host_machine]
system = '{system}'
cpu_family = '{cpu}'
cpu = '{cpu}'
endian = 'little'
[built-in options]
c_link_args = [{linking}]
"""


class Target(NamedTuple):
    compiler: str = "gcc"
    cross: dict[str, str] | None = None
    runner: tuple[str, ...] = ()


class Result(NamedTuple):
    name: str
    tolerance: float
    values: np.ndarray


TARGETS = {
    "native": Target(),
    "clang": Target("clang"),
    "arm": Target(
        cross={"prefix": "aarch64-linux-gnu-", "system": "linux", "cpu": "aarch64", "linking": ""},
        runner=("qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"),
    ),
    "windows": Target(
        cross={
            "prefix": "x86_64-w64-mingw32-",
            "system": "windows",
            "cpu": "x86_64",
            "linking": "'-static'",
        },
        runner=("wine",),
    ),
}


def _output(*command, **environment):
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stdout[-3000:]}{done.stderr[-3000:]}")
    return done


def built(name):
    target, folder = TARGETS[name], ROOT / "build" / f"driver-{name}"
    options = ["-Ddriver_only=true", "-Dopenmp=enabled", "-Dwerror=true", "-Db_ndebug=if-release"]
    if target.cross:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "cross.ini").write_text(_CROSS_FILE.format(**target.cross))
        options += ["--cross-file", folder / "cross.ini"]
    # Meson finds gcc, and ccache with it, by itself.
    chosen = {} if target.compiler == "gcc" else {"CC": target.compiler}
    _output("meson", "setup", folder, ROOT, *options, **chosen)
    _output("meson", "compile", "-C", folder)
    return folder


def results(name, folder):
    """Return the results of each tier, which must not depend on the number of threads."""
    program = (
        folder / "tests/portability/driver" / ("driver.exe" if name == "windows" else "driver")
    )
    one, three = (_output(*TARGETS[name].runner, program, OMP_NUM_THREADS=n) for n in "13")
    assert "OpenMP: 1, threads: 3" in three.stderr, three.stderr
    assert one.stdout == three.stdout, f"{name}: the results depend on the threads"
    by_tier = {}
    for line in one.stdout.splitlines():
        tier, label, tolerance, *values = line.split("\t")
        by_tier.setdefault(tier, []).append(
            Result(label, float(tolerance), np.array(values, float))
        )
    return by_tier


def largest_errors(found, expected):
    """Return the largest error under each tolerance: relative, or absolute below 1."""
    errors = {}
    for one, other in zip(found, expected, strict=True):
        error = np.max(np.abs(one.values - other.values) / np.maximum(1, np.abs(other.values)))
        assert error <= other.tolerance, f"{one.name} is off by {error:.2g}"
        errors[other.tolerance] = max(error, errors.get(other.tolerance, 0))
    return errors


def check_neon(folder):
    """Each hot kernel must multiply and add whole vectors, of two doubles or four floats."""
    for kind, lanes, sources in [
        ("baseline", "2d", "row_sums levels classify box_sums archimedean laws"),
        ("baseline_single", "4s", "row_sums levels potts label_boxes"),
    ]:
        for source in sources.split():
            (path,) = (folder / f"csrc/lib{kind}.a.p").glob(f"simd*_{source}.c.o")
            code = _output("aarch64-linux-gnu-objdump", "-d", path).stdout
            vector = len(re.findall(rf"\tf(?:ml[as]|mul|add)\tv\d+\.{lanes}", code))
            scalar = len(re.findall(r"\tf(?:n?madd|n?msub|mul|add)\t[sd]\d+", code))
            assert vector > scalar, f"{path.name}: {vector} vector and {scalar} scalar operations"


def main(names):
    if not names or not set(names) <= set(TARGETS):
        sys.exit(f"name some of these targets: {', '.join(TARGETS)}")
    expected = results("native", built("native"))["baseline"]
    for name in names:
        folder = built(name)
        if name == "arm":
            check_neon(folder)
        for tier, found in results(name, folder).items():
            errors = sorted(largest_errors(found, expected).items())
            shown = ", ".join(f"{error:.1g} where {limit:g} is allowed" for limit, error in errors)
            print(
                f"{name}, {tier}: {len(found)} results agree. Largest errors: {shown}", flush=True
            )


if __name__ == "__main__":
    main(sys.argv[1:])
