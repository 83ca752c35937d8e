"""Clayton's family."""

import numpy as np

from copulakit._support.typing import Floats
from copulakit.copulas._families.base import FrailtyArchimedean, Range
from copulakit.copulas._families.logs import log_expm1, log_gamma, softplus
from copulakit.copulas._parametric import TailDependence


class Clayton(FrailtyArchimedean):
    """The copula with generator (u^-theta - 1) / theta, dependent in the lower tail.

    Parameters
    ----------
    theta : float
        From 0, which is independence, or in two dimensions from -1. A negative theta leaves a
        corner with no density, and -1 has none anywhere.
    dim : int, default=2

    Examples
    --------
    >>> from copulakit import copulas
    >>> copula = copulas.Clayton.from_tau(0.5, dim=3)
    >>> copula
    Clayton(theta=2.0, dim=3)
    >>> round(copulas.Clayton.fit(copula.rvs(20_000, random_state=0)).copula.theta, 1)
    2.0
    """

    _name = "clayton"
    _range = Range(-1, 0)

    @property
    def tau(self) -> float:
        """Kendall's tau."""
        return self._theta / (self._theta + 2)

    @classmethod
    def _theta_of(cls, measure: str, value: float) -> float:
        if measure == "tau" and value < 1:
            return min(2 * value / (1 - value), cls._range.most)
        return super()._theta_of(measure, value)

    @property
    def tail_dependence(self) -> TailDependence:
        """The coefficients of tail dependence, as (lower, upper)."""
        return TailDependence(0.5 ** (1 / self._theta) if self._theta > 0 else 0.0, 0.0)

    def _zero_curve(self, u: Floats) -> Floats:
        if self._theta > 0:
            return np.zeros_like(u)
        return (-np.expm1(-self._theta * np.log(u))) ** (-1 / self._theta)

    def _zero_diagonal(self) -> float:
        return 0.0 if self._theta > 0 else 0.5 ** (-1 / self._theta)

    def _given_first(self, u: Floats, v: Floats) -> Floats:
        theta = self._theta
        if theta > 0:
            log_excess = softplus(theta * np.log(u) + log_expm1(-theta * np.log(v)))
            return np.exp(-(1 + 1 / theta) * log_excess)
        excess = u**theta * np.expm1(-theta * np.log(v))
        has_mass = excess > -1
        return has_mass * np.exp(-(1 + 1 / theta) * np.log1p(np.where(has_mass, excess, 0)))

    def _inverse_given_first(self, u: Floats, p: Floats) -> Floats:
        theta = self._theta
        if theta == -1:
            return 1 - u
        log_excess = -theta / (1 + theta) * np.log(p)
        if theta > 0:
            return self._inverse_generator(log_expm1(log_excess) - theta * np.log(u))
        return np.exp(-np.log1p(u**-theta * np.expm1(log_excess)) / theta)

    def _log_frailty(self, size: int, rng: np.random.Generator) -> Floats:
        return log_gamma(1 / self._theta, size, rng)

    def _inverse_generator(self, log_t: Floats) -> Floats:
        return np.exp(-softplus(log_t) / self._theta)
