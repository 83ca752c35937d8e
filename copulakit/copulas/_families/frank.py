"""Frank's family."""

import numpy as np
from scipy import special

from copulakit._support.typing import Floats
from copulakit.copulas._families.base import LARGEST_THETA, FrailtyArchimedean, Range
from copulakit.copulas._families.logs import log1mexp_of_log, log_geometric
from copulakit.copulas._parametric import TailDependence

_ORDERS = np.arange(2, 42, 2)
# t / (e^t - 1) = 1 - t / 2 + the sum of these times t^order.
_SERIES = 2 * (-1) ** (_ORDERS // 2 + 1) * special.zeta(_ORDERS) / (2 * np.pi) ** _ORDERS


def _debye_remainder(power: int, theta: float) -> float:
    """Return (D - 1) / theta + power / (2 power + 2), for the Debye function D of this power."""
    x = abs(theta)
    if x < 2:
        return float(power * _SERIES / (_ORDERS + power) @ theta ** (_ORDERS - 1.0))
    k = np.arange(1.0, 22)
    beyond = special.gammaincc(power + 1, k * x) @ k ** -(power + 1)
    integral = special.factorial(power) * (special.zeta(power + 1) - beyond)
    return float(np.sign(theta) * ((power * integral / x**power - 1) / x + power / (2 * power + 2)))


class Frank(FrailtyArchimedean):
    """The copula with generator -log(expm1(-theta u) / expm1(-theta)), with no tail dependence.

    Parameters
    ----------
    theta : float
        From 0, which is independence, or in two dimensions of either sign.
    dim : int, default=2

    Examples
    --------
    >>> from copulakit import copulas
    >>> round(copulas.Frank.from_tau(-0.5).theta, 4)
    -5.7363
    """

    _name = "frank"
    _range = Range(-LARGEST_THETA, 0)

    @property
    def tau(self) -> float:
        """Kendall's tau."""
        return 4 * _debye_remainder(1, self._theta)

    @property
    def rho(self) -> float:
        """Spearman's rho."""
        return 12 * (_debye_remainder(2, self._theta) - _debye_remainder(1, self._theta))

    @property
    def tail_dependence(self) -> TailDependence:
        """The coefficients of tail dependence, as (lower, upper)."""
        return TailDependence(0.0, 0.0)

    def _as_positive(self, u: Floats) -> tuple[float, Floats]:
        """A negative theta is a positive one with the first coordinate reflected."""
        return abs(self._theta), u if self._theta > 0 else 1 - u

    def _given_first(self, u: Floats, v: Floats) -> Floats:
        theta, u = self._as_positive(u)
        log_odds = np.log(np.expm1(-theta * v) / np.expm1(-theta * (1 - v)))
        return special.expit(log_odds + theta * (v - u))

    def _inverse_given_first(self, u: Floats, p: Floats) -> Floats:
        theta, u = self._as_positive(u)
        log_odds = special.logit(p) + theta * u
        gone = -np.expm1(-theta) * special.expit(log_odds)
        log_left = np.logaddexp(0, log_odds - theta) - np.logaddexp(0, log_odds)
        return -np.where(gone < 0.5, np.log1p(-gone), log_left) / theta

    def _log_frailty(self, size: int, rng: np.random.Generator) -> Floats:
        """The logarithmic distribution is a mixture of geometric ones."""
        return log_geometric(-self._theta * rng.random(size), rng)

    def _inverse_generator(self, log_t: Floats) -> Floats:
        theta, t = self._theta, np.exp(log_t)
        gone = -np.expm1(-theta) * np.exp(-t)
        log_left = np.logaddexp(log1mexp_of_log(log_t), -theta - t)
        return -np.where(gone < 0.5, np.log1p(-gone), log_left) / theta
