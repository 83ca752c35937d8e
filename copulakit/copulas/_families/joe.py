"""Joe's family."""

import numpy as np
from scipy import special

from copulakit._support.typing import Floats
from copulakit.copulas._families.base import FrailtyArchimedean, Range, convex_root
from copulakit.copulas._families.logs import (
    log1mexp_of_log,
    log_expm1,
    log_gamma,
    log_geometric,
    softplus,
)
from copulakit.copulas._parametric import TailDependence

_TERMS = np.arange(2.0, 58)
_ZETAS = special.zeta(_TERMS + 1, 3)


class Joe(FrailtyArchimedean):
    """The copula with generator -log(1 - (1 - u)^theta), dependent in the upper tail.

    Parameters
    ----------
    theta : float
        From 1, which is independence.
    dim : int, default=2

    Examples
    --------
    >>> from copulakit import copulas
    >>> round(copulas.Joe(2).tail_dependence.upper, 4)
    0.5858
    """

    _name = "joe"
    _range = Range(1, 1)

    @property
    def tau(self) -> float:
        """Kendall's tau."""
        # tau = 1 - a sum 1 / (k (k + a - 1)) over k from 2, with a = 2 / theta. The usual
        # digamma formula is 0 / 0 at theta = 2, so the terms from k = 3 are expanded in 1 - a.
        a = 2 / self._theta
        rest = special.zeta(2, 3) + _ZETAS @ (1 - a) ** (_TERMS - 1)
        return 0.0 if self._theta == 1 else float(1 - a * (0.5 / (1 + a) + rest))

    @property
    def tail_dependence(self) -> TailDependence:
        """The coefficients of tail dependence, as (lower, upper)."""
        return TailDependence(0.0, 2 - 2 ** (1 / self._theta))

    # With s the logit of (1 - v)^theta, minus the log of the conditional CDF is a weighted mean
    # of softplus(s) and softplus(s + shift), where shift = -theta log(1 - u).

    def _surprise(self, s: Floats, shift: Floats) -> Floats:
        return (softplus(s) + (self._theta - 1) * softplus(s + shift)) / self._theta

    def _given_first(self, u: Floats, v: Floats) -> Floats:
        theta = self._theta
        return np.exp(-self._surprise(-log_expm1(-theta * np.log1p(-v)), -theta * np.log1p(-u)))

    def _inverse_given_first(self, u: Floats, p: Floats) -> Floats:
        theta, target = self._theta, -np.log(p)
        shift = -theta * np.log1p(-u)

        def step(s: Floats) -> Floats:
            slope = (special.expit(s) + (theta - 1) * special.expit(s + shift)) / theta
            return (self._surprise(s, shift) - target) / np.maximum(slope, 1e-300)

        start = np.minimum(log_expm1(target), log_expm1(target * theta / (theta - 1)) - shift)
        return -np.expm1(-softplus(-convex_root(step, start)) / theta)

    def _log_frailty(self, size: int, rng: np.random.Generator) -> Floats:
        """Sibuya's distribution is geometric, with a beta-distributed chance of success."""
        theta = self._theta
        log_odds = log_gamma(1 / theta, size, rng) - log_gamma((theta - 1) / theta, size, rng)
        return log_geometric(-softplus(-log_odds), rng)

    def _inverse_generator(self, log_t: Floats) -> Floats:
        return -np.expm1(log1mexp_of_log(log_t) / self._theta)
