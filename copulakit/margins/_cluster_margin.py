"""One cluster's margin in one column: a continuous law, and two point masses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from copulakit._support.missing import has_missing
from copulakit._support.typing import Array, Floats
from copulakit.margins._laws import Beta, Binned, Gamma, Law, Normal

PARAMETRIC: dict[str, Any] = {"normal": Normal, "beta": Beta, "gamma": Gamma}
BINNED = {"parzen": Binned.parzen, "histogram": Binned.histogram}
ESTIMATORS = (*PARAMETRIC, *BINNED)
# A point mass that training never saw gets this, so that new rows can still have it.
UNSEEN_MASS = 1e-12


@dataclass(frozen=True, eq=False)
class ClusterMargin:
    """A fitted margin.

    Attributes
    ----------
    law : object
        The continuous part, with `mean` and `std`, `a` and `b`, or `shape` and `scale`.
    at_zero, at_one : float
        The probabilities of exactly `zero` and exactly `one`.
    zero, one : float
        They are 0 and 1, or else the values of a column that has only two.
    """

    law: Law
    at_zero: Any = 0.0
    at_one: Any = 0.0
    zero: Any = 0.0
    one: Any = 1.0

    def _evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the log of the density or mass, and the probability of smaller values.

        A missing value gets 0 and NaN.
        """
        if has_missing(x):
            gaps = np.isnan(x)
            log_density, below = self._evaluate(np.where(gaps, 0.5, x))
            return np.where(gaps, 0, log_density), np.where(gaps, np.nan, below)
        log_density, below = self.law.evaluate(x)
        if self._has_masses:
            rest = 1 - self.at_zero - self.at_one
            log_density += np.log(rest)
            below *= rest
            below += self.at_zero
            ends = (self.at_zero, self.zero, 0), (self.at_one, self.one, 1 - self.at_one)
            for mass, place, under in ends:
                if np.any(mass) and (at := x == place).any():
                    np.copyto(log_density, np.log(mass), where=at)
                    np.copyto(below, under, where=at)
        return log_density, below

    @property
    def _has_masses(self) -> bool:
        return bool(np.any(self.at_zero + self.at_one))

    def _jumps(self, x: Floats) -> Floats:
        return self.at_zero * (x == self.zero) + self.at_one * (x == self.one)

    def _is_outside(self, x: Floats) -> Array:
        return ((x < self.zero) & (self.at_zero > 0)) | ((x > self.one) & (self.at_one > 0))

    def logpdf(self, x: ArrayLike) -> Floats:
        """Return the log of the density, or of the point mass where there is one."""
        values = np.asarray(x, dtype=np.float64)
        log_density = self._evaluate(values.ravel())[0].reshape(values.shape)
        log_density[np.isnan(values)] = np.nan
        return np.where(self._is_outside(values), -np.inf, log_density)[()]

    def cdf(self, x: ArrayLike) -> Floats:
        """Return the probability of a value no larger than x."""
        values = np.asarray(x, dtype=np.float64)
        cdf = self._evaluate(values.ravel())[1].reshape(values.shape) + self._jumps(values)
        return np.where(self._is_outside(values), values > self.zero, np.minimum(cdf, 1))[()]

    def ppf(self, u: ArrayLike) -> Floats:
        """Invert `cdf`."""
        shares = np.asarray(u, dtype=np.float64)
        inner = np.clip((shares - self.at_zero) / (1 - self.at_zero - self.at_one), 0, 1)
        values = np.where(shares < self.at_zero, self.zero, self.law.quantile(inner))
        return np.where(shares > 1 - self.at_one, self.one, values)[()]

    @property
    def n_parameters(self) -> float:
        return self.law.n_parameters + (self.at_zero > UNSEEN_MASS) + (self.at_one > UNSEEN_MASS)
