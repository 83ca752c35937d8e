"""The joint CDF of a standard normal or Student vector."""

import numpy as np
from scipy import integrate, special, stats

from copulakit._typing import Floats

_POINTS_PER_QUADRATURE = 2000
_QUASI_RANDOM_POINTS = 2**16
_LARGEST_LIMIT = 1e100


def _bivariate(a: Floats, b: Floats, correlation: float, df: float | None) -> Floats:
    """Integrate the derivative by the correlation, from -1, where the CDF is known."""

    def integrand(angle: Floats, a: Floats, b: Floats) -> Floats:
        with np.errstate(all="ignore"):
            q = np.maximum(((a + b) / np.sin(angle)) ** 2 - a * b / np.cos(angle / 2) ** 2, 0)
            return np.exp(-q / 2 if df is None else -df / 2 * np.log1p(q / df))

    lower, upper = np.minimum(a, b), np.maximum(a, b)
    if df is None:
        countermonotone = special.ndtr(lower) - special.ndtr(-upper)
    else:
        countermonotone = special.stdtr(df, lower) - special.stdtr(df, -upper)
    end = np.arccos(-correlation)
    area = integrate.tanhsinh(integrand, 0, end, args=(a, b), minlevel=6, maxlevel=8, atol=1e-300)
    return np.maximum(countermonotone, 0) + area.integral / (2 * np.pi)


def _multivariate(limits: Floats, correlation: Floats, df: float | None) -> Floats:
    """Genz's method: condition on one coordinate after another, at fixed Sobol points.

    scipy.stats.multivariate_t.cdf does the same, but is wrong for df below 1.
    """
    dim = limits.shape[1]
    points = stats.qmc.Sobol(dim, rng=0).random(_QUASI_RANDOM_POINTS).T
    radii = 1.0 if df is None else np.sqrt(2 * special.gammaincinv(df / 2, points[-1]) / df)
    result = np.empty(len(limits))
    for i, row in enumerate(limits):
        order = np.argsort(row)  # taking the tightest limit first lowers the variance
        factor = np.linalg.cholesky(correlation[np.ix_(order, order)])
        normals, probability = np.zeros_like(points), np.ones(points.shape[1])
        for j, limit in enumerate(row[order]):
            share = special.ndtr((limit * radii - factor[j, :j] @ normals[:j]) / factor[j, j])
            probability *= share
            normals[j] = special.ndtri(np.maximum(points[j] * share, 1e-300))
        result[i] = probability.mean()
    return result


def elliptical_cdf(limits: Floats, correlation: Floats, df: float | None) -> Floats:
    """Return P(Z <= limits) for each row: by quadrature in two dimensions, else by QMC."""
    limits = np.clip(limits, -_LARGEST_LIMIT, _LARGEST_LIMIT)
    if limits.shape[1] > 2:
        return _multivariate(limits, correlation, df)
    a, b = limits.T
    result = np.empty(len(limits))
    for start in range(0, len(limits), _POINTS_PER_QUADRATURE):
        part = slice(start, start + _POINTS_PER_QUADRATURE)
        result[part] = _bivariate(a[part], b[part], correlation[0, 1], df)
    return result
