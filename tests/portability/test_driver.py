"""The driver itself runs in .ci/platforms, which has the other compilers."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).parent
INTERFACES = (
    "copulakit.h",
    "copulas.h",
    "pixels.h",
    "planes.h",
    "regions/regions.h",
    "solvers/solvers.h",
)


def test_the_driver_calls_every_kernel():
    headers = "".join((HERE.parents[1] / "csrc" / name).read_text("utf-8") for name in INTERFACES)
    kernels = set(re.findall(r"^(?!static|#|typedef)\w[^;{\n]*?\b(ck_\w+)(?:\(|;)", headers, re.M))
    driver = "".join(path.read_text("utf-8") for path in HERE.glob("driver/*.c"))
    assert {"ck_potts_labels", "ck_add_row_sums_single", "ck_tier_name"} <= kernels
    assert kernels - set(re.findall(r"ck_\w+", driver)) == set()


@pytest.mark.parametrize("wrong", [1.001, np.nan])
def test_a_wrong_result_is_noticed(wrong):
    script = runpy.run_path(str(HERE / "compare.py"))
    found, expected = ([script["Result"]("exp", 1e-11, np.array([0, x]))] for x in (wrong, 1))
    with pytest.raises(AssertionError, match="exp is off"):
        script["largest_errors"](found, expected)
