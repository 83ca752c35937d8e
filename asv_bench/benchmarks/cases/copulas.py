"""The kernels of parametric copulas, and CoClust's search among their fits."""

from itertools import permutations

import numpy as np
from numpy import exp, expm1, log, log1p
from scipy import stats

from copulakit import _kernels, copulas

from ..common import Job
from .registry import gap, kernel, uniforms

_TINY = 1e-100  # f(x + ih) / h has the derivative as its imaginary part
_THETA = 1.5

# Each generator, its derivative and its inverse, at a fixed theta.
GENERATORS = {
    "Clayton": (2, lambda u: u**-2 - 1, lambda u: -2 * u**-3, lambda t: (1 + t) ** -0.5),
    "Frank": (
        3,
        lambda u: -log(expm1(-3 * u) / expm1(-3)),
        lambda u: 3 / (1 - exp(3 * u)),
        lambda t: -log1p(exp(-t) * expm1(-3)) / 3,
    ),
    "Gumbel": (2, lambda u: log(u) ** 2, lambda u: 2 * log(u) / u, lambda t: exp(-(t**0.5))),
    "Joe": (
        2,
        lambda u: -log(u * (2 - u)),
        lambda u: 1 / (2 - u) - 1 / u,
        lambda t: 1 - (-expm1(-t)) ** 0.5,
    ),
    "AliMikhailHaq": (
        0.5,
        lambda u: log((1 + u) / (2 * u)),
        lambda u: 1 / (1 + u) - 1 / u,
        lambda t: 1 / (2 * exp(t) - 1),
    ),
    "GenestGhoudi": (
        2,
        lambda u: (1 - u**0.5) ** 2,
        lambda u: 1 - u**-0.5,
        lambda t: (1 - t**0.5) ** 2,
    ),
}


def clayton(u: np.ndarray, theta: complex = _THETA) -> np.ndarray:
    dim = u.shape[1]
    powers = (theta + 1) * log(u).sum(axis=1) + (1 / theta + dim) * log((u**-theta - 1).sum(1) + 1)
    return log(1 + theta * np.arange(dim)).sum() - powers


def elliptical(z: np.ndarray, corr: np.ndarray, df: float | None) -> np.ndarray:
    joint = stats.multivariate_t(None, corr, df) if df else stats.multivariate_normal(None, corr)
    margins = (stats.t(df) if df else stats.norm()).logpdf(z).sum(axis=1)
    return joint.logpdf(z) - margins if len(z) else margins


@kernel(GENERATORS)
def pair_log_density(family: str, n: int) -> Job:
    theta, generator, slope, inverse = GENERATORS[family]
    copula, u = getattr(copulas, family)(theta), uniforms(n, 2, low=0.1, high=0.99)

    def error(found: np.ndarray) -> float:
        cdf = inverse(generator(u).sum(axis=1))
        bend = slope(cdf + 1j * _TINY).imag / _TINY
        return gap(found, log(-bend * slope(u).prod(axis=1) / slope(cdf) ** 3))

    return Job(lambda: copula.logpdf(u), error)


@kernel(["4 columns", "11 columns", "nested"])
def clayton_log_density(variant: str, n: int) -> Job:
    u = uniforms(n, 11 if variant == "11 columns" else 4)
    is_nested = variant == "nested"
    copula = (
        copulas.Nested("clayton", [_THETA] * 3)
        if is_nested
        else copulas.Clayton(_THETA, u.shape[1])
    )
    return Job(lambda: copula.logpdf(u), lambda found: gap(found, clayton(u)))


@kernel()
def clayton_cdf(n: int) -> Job:
    copula, u = copulas.Clayton(2, 3), uniforms(n, 3)
    return Job(lambda: copula.cdf(u), lambda found: gap(found, ((u**-2).sum(axis=1) - 2) ** -0.5))


@kernel()
def clayton_likelihood(n: int) -> Job:
    copula, u, weights = _kernels.Archimedean("clayton", 3, _THETA), uniforms(n, 3), uniforms(n)

    def error(found: np.ndarray) -> float:
        total = weights @ clayton(u, _THETA + 1j * _TINY)
        return gap(found, np.array([total.real, total.imag / _TINY]))

    return Job(lambda: np.array(copula.likelihood(u, weights)), error)


@kernel(["gaussian", "student"], tolerance=1e-9)
def elliptical_log_density(family: str, n: int) -> Job:
    corr, df = 0.6 ** np.abs(np.arange(3) - np.arange(3)[:, None]), 4 * (family == "student")
    copula = copulas.StudentT(corr, df) if df else copulas.Gaussian(corr)
    z = uniforms(n, 3, low=-4, high=4)
    u = (stats.t(df) if df else stats.norm()).cdf(z)
    return Job(lambda: copula.logpdf(u), lambda found: gap(found, elliptical(z, corr, df)))


@kernel(["clayton", "elliptical"], usual=10**5)
def fit_assignments(family: str, n: int) -> Job:
    is_elliptical, assignments = (
        family == "elliptical",
        np.array([*permutations(range(3))], np.int32),
    )
    u = (uniforms(3, 3, n + 1) + uniforms(n + 1)[::-1]) / 2
    columns = stats.norm.ppf(u) if is_elliptical else u
    candidates = _kernels.Candidates(columns, family, 0.01, 0.9 if is_elliptical else 5)

    def value(assignment: np.ndarray, theta: float) -> float:
        rows, corr = columns[np.arange(3), assignment].T, np.where(np.eye(3), 1, theta)
        return (elliptical(rows, corr, None) if is_elliptical else clayton(rows, theta)).sum()

    return Job(
        lambda: np.array(candidates.fit(assignments, 0.5, True, -np.inf)),
        lambda found: gap(found[1], np.array([*map(value, assignments, found[0])])),
    )
