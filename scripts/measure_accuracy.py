"""The kernels' worst errors on any SIMD tier: ``python scripts/measure_accuracy.py``."""

import runpy
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import mpmath as mp
import numpy as np

from copulakit import _kernels, copulas
from studies import header, row

TESTS = Path(__file__).resolve().parents[1] / "tests"
ORACLE = runpy.run_path(str(TESTS / "oracle.py"))
COPULAS = runpy.run_path(str(TESTS / "copula_oracle.py"))
RNG = np.random.default_rng(0)


def worst_error(ours: Callable, exact: Callable, x: np.ndarray, unit: Callable) -> str:
    """Return it in multiples of `unit(exact value)`."""
    expected = [exact(mp.mpf(float(value))) for value in x]
    units = unit(np.abs(np.array(expected, dtype=float)))
    worst = 0.0
    for tier in _kernels.available_tiers():
        _kernels.select_tier(tier)
        errors = [float(abs(float(a) - b)) for a, b in zip(ours(x), expected, strict=True)] / units
        worst = max(worst, errors.max())
    return f"{worst:.2g}"


def elementary_functions(n: int = 20_000) -> None:
    wide = np.exp(RNG.uniform(-700, 700, n))
    arguments = {
        "exp": np.r_[RNG.uniform(-708, 708, n), RNG.uniform(-1, 1, n)],
        "expm1": np.r_[RNG.uniform(-40, 708, n), RNG.uniform(-1, 1, n), RNG.uniform(-0.1, 0.1, n)],
        "log": np.r_[wide, RNG.uniform(0.5, 2, n)],
        "log from zero": np.r_[wide, RNG.uniform(0.5, 2, n)],
        "log1p": np.r_[wide, RNG.uniform(-0.9, 2, n)],
    }
    found = {}
    for name, x in arguments.items():
        ours = partial(_kernels.apply_function, name)
        found[name] = worst_error(ours, getattr(mp, name.split()[0]), x, np.spacing)
    u = np.r_[RNG.random(2000), 10 ** RNG.uniform(-15, 0, 1000), 10 ** RNG.uniform(-320, 0, 500)]
    ours = partial(_kernels.apply_function, "normal quantile")
    found["normal quantile"] = worst_error(ours, COPULAS["normal_quantile"], u, np.spacing)
    row(f"{', '.join(found)}, in units of the last place", ", ".join(found.values()))


def mixture_margins(label: str, df: list[float] | None) -> None:
    parameters = (
        [0.5, 0.25, 0.25],
        [[0, 0], [2, 0], [52, 0]],
        np.multiply.outer([1, 0.09, 1], np.eye(2)),
    )
    copula = copulas.StudentMixture(*parameters, df) if df else copulas.GaussianMixture(*parameters)
    exact = ORACLE["ExactMixture"](*parameters, df)
    z = RNG.uniform(-30, 80, 1000)
    u = np.r_[
        10 ** RNG.uniform(-30, 0, 100), 1 - 10 ** RNG.uniform(-15, 0, 100), RNG.random(100), 0.75
    ]
    at_least_one = partial(np.maximum, 1)
    cases = [
        (copula.marginal_cdf, exact.cdf, z, np.abs),
        (copula.marginal_logpdf, exact.log_margin, z, at_least_one),
        (copula.marginal_quantile, exact.quantile, u, at_least_one),
    ]
    found = (worst_error(partial(ours, column=0), partial(f, 0), *rest) for ours, f, *rest in cases)
    row(f"{label}: a margin's CDF, log-density and quantile", ", ".join(found))


def copula_densities(family: str, dims: tuple[int, ...]) -> str:
    """Return the worst error over strengths, dimensions and hard points."""
    worst = 0.0
    for dim, tau in product(dims, (-0.99, -0.5, -1e-8, 1e-8, 1e-4, 0.1, 0.33, 0.9, 0.99)):
        try:
            copula = getattr(copulas, family).from_tau(tau, dim)
        except ValueError:
            continue
        u = COPULAS["hard_points"](dim, 140 if dim < 9 else 21, RNG)
        if hasattr(copula, "corr"):
            exact = COPULAS["elliptical_logpdfs"](copula.corr, getattr(copula, "df", None), u)
        else:
            exact = [COPULAS["archimedean_logpdf"](family, copula.theta, row) for row in u]
        for tier in _kernels.available_tiers():
            _kernels.select_tier(tier)
            error = COPULAS["errors"](copula.logpdf(u), exact).max()
            worst = max(worst, error)
    return f"{family} {worst:.1g}"


if __name__ == "__main__":
    header("Function", "Worst error")
    elementary_functions()
    mixture_margins("Normal mixture", None)
    mixture_margins("Student, df 0.5, 1, 2.5", [0.5, 1, 2.5])
    mixture_margins("Student, df 7, 40, 200", [7, 40, 200])
    families = *COPULAS["GENERATORS"], "Gaussian", "StudentT"
    errors = (copula_densities(name, (2, 3, 10, 50)) for name in families)
    row("A copula's log-density", ", ".join(errors))
