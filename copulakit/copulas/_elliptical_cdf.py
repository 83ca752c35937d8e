"""The joint CDF of a standard normal or Student vector."""

import numpy as np
import scipy

from copulakit._support.typing import Floats
from copulakit.copulas._base import inside_unit_interval
from copulakit.copulas._quadrature import tanh_sinh
from copulakit.copulas._trivariate_cdf import trivariate_cdf

_POINTS_PER_QUADRATURE = 2000
_LARGEST_LIMIT = 1e100
_TOLERANCE = 5e-7
_SHORT_REACH = 2.6  # leaves out 1e-9 at each end
_MOST_RULE_POINTS = 2 * 10**6
_SCRAMBLINGS = 8
_MOST_SOBOL_VALUES = 2**21


def _bivariate(a: Floats, b: Floats, correlation: float, df: float | None) -> Floats:
    """Integrate the derivative by the correlation, from -1, where the CDF is known."""

    def integrand(angle: Floats, a: Floats, b: Floats) -> Floats:
        with np.errstate(all="ignore"):
            q = np.maximum(((a + b) / np.sin(angle)) ** 2 - a * b / np.cos(angle / 2) ** 2, 0)
            return np.exp(-q / 2 if df is None else -df / 2 * np.log1p(q / df))

    lower, upper = np.minimum(a, b), np.maximum(a, b)
    if df is None:
        countermonotone = scipy.special.ndtr(lower) - scipy.special.ndtr(-upper)
    else:
        countermonotone = scipy.special.stdtr(df, lower) - scipy.special.stdtr(df, -upper)
    end = np.arccos(-correlation)
    area = scipy.integrate.tanhsinh(
        integrand, 0, end, args=(a, b), minlevel=6, maxlevel=8, atol=1e-300
    )
    return np.maximum(countermonotone, 0) + area.integral / (2 * np.pi)


def _radii(shares: Floats, df: float) -> Floats:
    """Return quantiles of the variable that a normal vector is divided by to give a Student one."""
    return np.sqrt(2 * scipy.special.gammaincinv(df / 2, shares) / df)


def _radius_rule(limit: float, df: float | None, size: int) -> tuple[Floats, Floats]:
    """Return radii and weights, cut where the tightest limit starts to let draws through."""
    if df is None:
        return np.ones(1), np.ones(1)
    cut = np.clip(scipy.special.gammainc(df / 2, df / 2 / max(limit**2, 1)), 0, 0.5)
    nodes, weights = tanh_sinh(size, _SHORT_REACH)
    shares = np.concatenate([cut * nodes, cut + (1 - cut) * nodes])
    return _radii(shares, df), np.concatenate([cut * weights, (1 - cut) * weights])


def _one_factor(row: Floats, common: float, df: float | None) -> float:
    """With one correlation that is not negative, coordinates are independent given a factor."""
    radii, radius_weights = _radius_rule(row.min(), df, 41)
    limits = radii[:, None] * row
    if common == 0:
        return float(radius_weights @ scipy.special.ndtr(limits).prod(axis=1))
    # The integrand falls steeply where the factor passes the tightest limit, so cut there.
    cut = scipy.special.ndtr(limits.min(axis=1, keepdims=True) / np.sqrt(common))
    nodes, weights = tanh_sinh(81)
    shares = inside_unit_interval(np.hstack([cut * nodes, cut + (1 - cut) * nodes]))
    shift = np.sqrt(common) * scipy.special.ndtri(shares)
    integrand = np.hstack([cut * weights, (1 - cut) * weights])
    for column in limits.T:
        integrand *= scipy.special.ndtr((column[:, None] - shift) / np.sqrt(1 - common))
    return float(radius_weights @ integrand.sum(axis=1))


def _conditioned(row: Floats, factor: Floats, points: Floats, radii: Floats | float) -> Floats:
    """Genz's integrand: condition on one coordinate after another, at points of the unit cube."""
    normals, probability = np.zeros_like(points), np.ones(points.shape[1])
    for j, limit in enumerate(row):
        share = scipy.special.ndtr((limit * radii - factor[j, :j] @ normals[:j]) / factor[j, j])
        probability *= share
        if j < len(row) - 1:
            normals[j] = scipy.special.ndtri(inside_unit_interval(points[j] * share))
    return probability


def _by_product_rule(row: Floats, factor: Floats, df: float | None) -> float:
    """Refine a rule over all dimensions but the last, until two in a row agree."""
    n_axes, last = len(row) - 1, np.inf
    for size in (17, 25, 37, 55, 83, 125, 187, 281, 421):
        if size ** (n_axes + (df is not None)) > _MOST_RULE_POINTS:
            break
        nodes, weights = tanh_sinh(size, _SHORT_REACH)
        index = np.indices((size,) * n_axes).reshape(n_axes, -1)
        points, point_weights = nodes[index], weights[index].prod(axis=0)
        value = sum(
            weight * (point_weights @ _conditioned(row, factor, points, radius))
            for radius, weight in zip(*_radius_rule(row[0], df, (size + 5) // 2), strict=True)
        )
        if abs(value - last) < _TOLERANCE / 4:
            break
        last = value
    return float(value)


def _by_sobol_points(row: Floats, factor: Floats, df: float | None) -> float:
    """Double the points of several fixed scramblings, until their mean is precise enough."""
    engines = [scipy.stats.qmc.Sobol(len(row), rng=seed) for seed in range(_SCRAMBLINGS)]
    sums, count, batch = np.zeros(_SCRAMBLINGS), 0, 2**11
    while True:
        for k, engine in enumerate(engines):
            points = engine.random(batch).T
            radii = 1.0 if df is None else _radii(points[0], df)
            sums[k] += _conditioned(row, factor, points[1:], radii).sum()
        count += batch
        error = 3 * sums.std(ddof=1) / (count * np.sqrt(_SCRAMBLINGS))
        if error < _TOLERANCE or count * len(row) >= _MOST_SOBOL_VALUES:
            return float(sums.mean() / count)
        batch = count


def _multivariate(row: Floats, correlation: Floats, df: float | None) -> float:
    """scipy.stats.multivariate_t.cdf is not used, since it is wrong for df below 1."""
    common = correlation[0, 1]
    if common >= 0 and (correlation[np.triu_indices(len(row), 1)] == common).all():
        return _one_factor(row, common, df)
    order = np.argsort(row)  # taking the tightest limit first smooths the integrand
    factor = np.linalg.cholesky(correlation[np.ix_(order, order)])
    is_small = len(row) + (df is not None) <= 5
    return (_by_product_rule if is_small else _by_sobol_points)(row[order], factor, df)


def elliptical_cdf(limits: Floats, correlation: Floats, df: float | None) -> Floats:
    """Return P(Z <= limits) for each row; docs/quality.md gives the errors."""
    limits = np.clip(limits, -_LARGEST_LIMIT, _LARGEST_LIMIT)
    if limits.shape[1] == 3:
        return trivariate_cdf(limits, correlation, df)
    if limits.shape[1] > 3:
        return np.array([_multivariate(row, correlation, df) for row in limits])
    a, b = limits.T
    result = np.empty(len(limits))
    for start in range(0, len(limits), _POINTS_PER_QUADRATURE):
        part = slice(start, start + _POINTS_PER_QUADRATURE)
        result[part] = _bivariate(a[part], b[part], correlation[0, 1], df)
    return result
