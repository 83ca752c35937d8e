"""The CDF of three standard normal or Student variables, as one integral (Plackett 1954).

The correlations move in a straight line from all 1, where the CDF is that of the lowest limit. The
derivative by a pair's correlation is a kernel of that pair's limits, times the third variable's
conditional CDF. Genz (2004) gives it for Student's distribution.
"""

import numpy as np
import scipy

from copulakit._support.typing import Floats
from copulakit.copulas._quadrature import tanh_sinh
from copulakit.copulas._student import StudentMargin

_NODES = 161
_POINTS_PER_BLOCK = 128
_PAIRS = np.array([[0, 0, 1], [1, 2, 2], [2, 1, 0]])  # and the third of each


def trivariate_cdf(limits: Floats, correlation: Floats, df: float | None) -> Floats:
    cdf = scipy.special.ndtr if df is None else StudentMargin(df).cdf
    roots, weights = tanh_sinh(_NODES)
    t, (i, j, k) = roots**2, _PAIRS
    a, b, c = (1 - correlation[pair][:, None] for pair in ((i, j), (i, k), (j, k)))
    # The pair's gap and its middle are uncorrelated, which keeps every term exact as t goes to 0.
    gap_variance, middle_variance = 2 * t * a, 1 - t * a / 2
    by_gap, by_middle = (c - b) / (2 * a), t * (a - b - c) / 2 / middle_variance
    variance = t * (b + c - a / 2 - by_gap * (c - b)) - by_middle**2 * middle_variance
    per_spread = np.maximum(variance, 1e-17 * t) ** -0.5
    weights = weights * np.sqrt(a / (2 - t * a)) / np.pi

    result = cdf(limits.min(axis=1))
    for start in range(0, len(limits), _POINTS_PER_BLOCK):
        x = limits[start : start + _POINTS_PER_BLOCK, :, None]
        gap, middle = x[:, i] - x[:, j], (x[:, i] + x[:, j]) / 2
        distance = gap**2 / gap_variance + middle**2 / middle_variance
        rest = (x[:, k] - middle - by_gap * gap - by_middle * middle) * per_spread
        if df is None:
            slopes = np.exp(np.maximum(-distance / 2, -700)) * cdf(rest)
        else:
            log_kernel = np.maximum(np.log1p(distance / df) * (-df / 2), -700)
            slopes = np.exp(log_kernel) * cdf(rest / np.sqrt(1 + distance / df))
        result[start : start + len(x)] -= np.einsum("npt,pt->n", slopes, weights)
    return np.maximum(result, 0)
