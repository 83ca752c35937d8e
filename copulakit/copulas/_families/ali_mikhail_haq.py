"""Ali, Mikhail and Haq's family."""

import numpy as np

from copulakit._support.typing import Floats
from copulakit.copulas._families.base import FrailtyArchimedean, Range
from copulakit.copulas._families.logs import log_geometric
from copulakit.copulas._parametric import TailDependence

_ORDERS = np.arange(1.0, 50)


class AliMikhailHaq(FrailtyArchimedean):
    """The copula with generator log((1 - theta (1 - u)) / u), for weak dependence.

    Parameters
    ----------
    theta : float
        From 0, which is independence, or in two dimensions from -1; and below 1.
        Kendall's tau stays between -0.18 and 1/3.
    dim : int, default=2

    Examples
    --------
    >>> from copulakit import copulas
    >>> print(round(copulas.AliMikhailHaq(0.8).cdf([0.5, 0.5]), 4))
    0.3125
    """

    _name = "ali_mikhail_haq"
    _range = Range(-1, 0, float(np.nextafter(1, 0)))

    @property
    def tau(self) -> float:
        """Kendall's tau."""
        theta, k = self._theta, _ORDERS
        if abs(theta) < 0.5:
            return float(4 / 3 * (theta**k / (k * (k + 1) * (k + 2))).sum())
        return float(1 - 2 * (theta + (1 - theta) ** 2 * np.log1p(-theta)) / (3 * theta**2))

    @property
    def tail_dependence(self) -> TailDependence:
        """The coefficients of tail dependence, as (lower, upper)."""
        return TailDependence(0.0, 0.0)

    def _given_first(self, u: Floats, v: Floats) -> Floats:
        theta = self._theta
        denominator = 1 - theta + theta * (u + v * (1 - u))
        return v * (1 - theta + theta * v) / denominator**2

    def _inverse_given_first(self, u: Floats, p: Floats) -> Floats:
        """Solve the quadratic p (a + b v)^2 = (1 - theta) v + theta v^2."""
        theta = self._theta
        a, b = 1 - theta + theta * u, theta * (1 - u)
        linear = 1 - theta - 2 * p * a * b
        root = np.sqrt(np.maximum((1 - theta) ** 2 + 4 * theta * p * a * u, 0))
        half_sum = (np.abs(linear) + root) / 2
        return np.where(linear > 0, p * a**2 / half_sum, half_sum / (theta - p * b**2))

    def _log_frailty(self, size: int, rng: np.random.Generator) -> Floats:
        return log_geometric(np.full(size, np.log1p(-self._theta)), rng)

    def _inverse_generator(self, log_t: Floats) -> Floats:
        return 1 / (1 + np.expm1(np.exp(log_t)) / (1 - self._theta))
