"""Genest and Ghoudi's family."""

import numpy as np

from copulakit._support.typing import Floats
from copulakit.copulas._families.base import Archimedean, Range
from copulakit.copulas._families.logs import log1mexp, log_expm1, softplus
from copulakit.copulas._parametric import TailDependence


class GenestGhoudi(Archimedean):
    """The bivariate copula with generator (1 - u^(1 / theta))^theta.

    It has no density in the corner where the two generator values add up to more than 1, and no
    theta gives independence.

    Parameters
    ----------
    theta : float
        From 1, where v = 1 - u and there is no density anywhere. Kendall's tau is 0 at 1.5.
    dim : int, default=2
        Must be 2.

    Examples
    --------
    >>> from copulakit import copulas
    >>> copulas.GenestGhoudi(1.5).pdf([[0.05, 0.05], [0.5, 0.5]]).round(3)
    array([0.   , 0.883])
    """

    _name = "genest_ghoudi"
    _range = Range(1, 1)
    _most_dim = 2
    _has_independence = False

    @property
    def tau(self) -> float:
        """Kendall's tau."""
        return (2 * self._theta - 3) / (2 * self._theta - 1)

    @property
    def tail_dependence(self) -> TailDependence:
        """The coefficients of tail dependence, as (lower, upper)."""
        return TailDependence(0.0, 2 - 2 ** (1 / self._theta))

    def _log_root(self, u: Floats) -> Floats:
        """Return the log of the generator's theta-th root."""
        return log1mexp(-np.log(u) / self._theta)

    def _from_log_root(self, log_root: Floats) -> Floats:
        return np.exp(self._theta * log1mexp(np.maximum(-log_root, 0)))

    def _zero_curve(self, u: Floats) -> Floats:
        with np.errstate(divide="ignore", under="ignore"):
            return self._from_log_root(log1mexp(-self._theta * self._log_root(u)) / self._theta)

    def _zero_diagonal(self) -> float:
        return (1 - 0.5 ** (1 / self._theta)) ** self._theta

    # With x the theta-th root of the generators' sum, the conditional CDF is the ratio of
    # (1 / x - 1)^(theta - 1) to its value at v = 1.

    def _given_first(self, u: Floats, v: Floats) -> Floats:
        theta, first = self._theta, self._log_root(u)
        joint = first + softplus(theta * (self._log_root(v) - first)) / theta
        return (joint < 0) * (np.maximum(np.expm1(-joint), 0) / np.expm1(-first)) ** (theta - 1)

    def _inverse_given_first(self, u: Floats, p: Floats) -> Floats:
        theta, first = self._theta, self._log_root(u)
        if theta == 1:
            return 1 - u
        growth = -np.log1p(u ** (1 / theta) * np.expm1(np.log(p) / (theta - 1)))
        return self._from_log_root(first + log_expm1(theta * growth) / theta)
