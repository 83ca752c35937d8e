import runpy
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest

from copula_oracle import normal_quantile
from copulakit import _kernels

RNG = np.random.default_rng(0)
ARGUMENTS = {
    "exp": np.r_[RNG.uniform(-708, 708, 1000), RNG.uniform(-1, 1, 1000), 0, -708, 708],
    "expm1": np.r_[RNG.uniform(-40, 708, 1000), RNG.normal(size=1000) ** 9 / 1e4, 0].clip(
        -708, 708
    ),
    "log": np.r_[np.exp(RNG.uniform(-708, 709, 1000)), RNG.uniform(0.5, 2, 1000), 1],
    "log from zero": np.r_[np.exp(RNG.uniform(-744, 709, 1000)), RNG.uniform(0.5, 2, 1000), 1],
    "log1p": np.r_[np.exp(RNG.uniform(-700, 700, 1000)), RNG.uniform(-0.9, 2, 1000), 0],
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_functions_are_within_a_few_units_in_the_last_place(tier, name):
    x = ARGUMENTS[name]
    with mp.workdps(40):
        exact = np.array([float(getattr(mp, name.split()[0])(value)) for value in x])
    np.testing.assert_array_max_ulp(
        _kernels.apply_function(name, x), exact, maxulp=12 if name == "expm1" else 2
    )


def test_normal_quantiles(tier):
    u = np.r_[
        np.linspace(0.001, 0.999, 60), np.geomspace(1e-20, 1e-3, 40), 1e-99, 5e-324, 1 - 1e-16
    ]
    with mp.workdps(40):
        exact = np.array([float(normal_quantile(value)) for value in u])
    np.testing.assert_array_max_ulp(_kernels.apply_function("normal quantile", u), exact, maxulp=32)


def test_exp_underflows_to_zero(tier):
    assert not _kernels.apply_function("exp", np.array([-709.0, -1e300, -np.inf])).any()


@pytest.mark.slow
def test_committed_coefficients_are_the_generators():
    script = runpy.run_path(Path(__file__).parents[2] / "scripts" / "generate_coefficients.py")
    assert script["HEADER"].read_text() == script["header_text"]()
