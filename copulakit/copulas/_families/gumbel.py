"""Gumbel's family."""

import numpy as np

from copulakit._support.typing import Floats
from copulakit.copulas._base import inside_unit_interval
from copulakit.copulas._families.base import FrailtyArchimedean, Range, convex_root
from copulakit.copulas._families.logs import log_expm1, log_exponential, softplus
from copulakit.copulas._parametric import TailDependence


class Gumbel(FrailtyArchimedean):
    """The copula with generator (-log u)^theta, dependent in the upper tail.

    Parameters
    ----------
    theta : float
        From 1, which is independence.
    dim : int, default=2

    Examples
    --------
    >>> from copulakit import copulas
    >>> print(round(copulas.Gumbel(20, dim=3).pdf([0.7, 0.7, 0.7]), 6))
    469.150924
    """

    _name = "gumbel"
    _range = Range(1, 1)

    @property
    def tau(self) -> float:
        """Kendall's tau."""
        return (self._theta - 1) / self._theta

    @classmethod
    def _theta_of(cls, measure: str, value: float) -> float:
        if measure == "tau" and 0 <= value < 1:
            return min(1 / (1 - value), cls._range.most)
        return super()._theta_of(measure, value)

    @property
    def tail_dependence(self) -> TailDependence:
        """The coefficients of tail dependence, as (lower, upper)."""
        return TailDependence(0.0, 2 - 2 ** (1 / self._theta))

    # With x = -log u and growth = log(log C / log u), the conditional CDF is
    # exp(-x expm1(growth) - (theta - 1) growth).

    def _given_first(self, u: Floats, v: Floats) -> Floats:
        theta, x = self._theta, -np.log(u)
        growth = softplus(theta * np.log(-np.log(v) / x)) / theta
        return np.exp(-x * np.expm1(growth) - (theta - 1) * growth)

    def _inverse_given_first(self, u: Floats, p: Floats) -> Floats:
        excess, x, target = self._theta - 1, -np.log(u), -np.log(p)
        growth = convex_root(
            lambda g: (x * np.expm1(g) + excess * g - target) / (x * np.exp(g) + excess),
            np.minimum(np.log1p(target / x), target / excess),
        )
        return np.exp(-x * np.exp(log_expm1(self._theta * growth) / self._theta))

    def _log_frailty(self, size: int, rng: np.random.Generator) -> Floats:
        """Kanter's formula for a positive stable variable."""
        theta, angle = self._theta, np.pi * inside_unit_interval(rng.random(size))
        log_ratio = np.log(np.sin(angle * self.tau)) - log_exponential(size, rng)
        return (
            np.log(np.sin(angle / theta)) - theta * np.log(np.sin(angle)) + (theta - 1) * log_ratio
        )

    def _inverse_generator(self, log_t: Floats) -> Floats:
        return np.exp(-np.exp(log_t / self._theta))
