import runpy
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest

from copulakit import _kernels

RNG = np.random.default_rng(0)
ARGUMENTS = {
    "exp": np.r_[RNG.uniform(-708, 708, 1000), RNG.uniform(-1, 1, 1000), 0, -708, 708],
    "log": np.r_[np.exp(RNG.uniform(-708, 709, 1000)), RNG.uniform(0.5, 2, 1000), 1],
    "log1p": np.r_[np.exp(RNG.uniform(-700, 700, 1000)), RNG.uniform(-0.9, 2, 1000), 0],
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_functions_are_within_two_units_in_the_last_place(tier, name):
    x = ARGUMENTS[name]
    with mp.workdps(40):
        exact = np.array([float(getattr(mp, name)(value)) for value in x])
    np.testing.assert_array_max_ulp(_kernels.apply_function(name, x), exact, maxulp=2)


def test_exp_underflows_to_zero(tier):
    assert not _kernels.apply_function("exp", np.array([-709.0, -1e300, -np.inf])).any()


def test_committed_coefficients_are_the_generators():
    script = runpy.run_path(Path(__file__).parents[2] / "scripts" / "generate_coefficients.py")
    assert script["HEADER"].read_text() == script["header_text"]()
