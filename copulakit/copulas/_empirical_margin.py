"""A margin for a column that no family describes."""

import numpy as np
from numpy.typing import ArrayLike

from copulakit._support.typing import Floats
from copulakit.margins._empirical import EmpiricalMargin, bin_bounds, value_counts


class EmpiricalDistribution:
    """Its CDF jumps at heavily tied values, and is straight between quantiles of the others.

    It has the methods of scipy's distributions that `Joint` uses.
    """

    name = "empirical"

    def __init__(self, x: Floats) -> None:
        margin = EmpiricalMargin(*value_counts(x, None))
        values, totals, tied = margin.values, margin.totals / len(x), margin.wide.indices
        # Beside a jump, the next value is a knot too, so that a gap there stays nearly empty.
        beside = np.r_[tied - 1, tied, tied + 1].clip(0, len(values) - 1)
        at = np.union1d(bin_bounds(margin.totals, round(len(x) ** 0.5))[:-1], beside)
        at = np.union1d(at, [len(values) - 1])
        middles, is_tied = (totals[at] + totals[at + 1]) / 2, np.isin(at, tied)
        middles[0], middles[-1] = 0, 1
        self._knots = values[at]
        self._below = np.where(is_tied, totals[at], middles)
        self._above = np.where(is_tied, totals[at + 1], middles)
        self._slopes = np.r_[0, (self._below[1:] - self._above[:-1]) / np.diff(self._knots), 0]

    def jumps(self, x: ArrayLike) -> Floats:
        """Return the probability of exactly these values."""
        at = np.searchsorted(self._knots[:-1], x)
        return np.where(self._knots[at] == x, (self._above - self._below)[at], 0)

    def cdf(self, x: ArrayLike) -> Floats:
        x = np.clip(x, np.nextafter(self._knots[0], -np.inf), self._knots[-1])
        after = np.searchsorted(self._knots, x, "right")
        rise = self._slopes[after] * (x - self._knots[after - 1])
        return np.r_[0, self._above][after] + rise

    def ppf(self, p: Floats) -> Floats:
        return np.interp(p, np.c_[self._below, self._above].ravel(), self._knots.repeat(2))

    def logpdf(self, x: ArrayLike) -> Floats:
        """At a jump it is the log of the probability."""
        piece = np.searchsorted(self._knots, x, "right") - (x == self._knots[-1])
        jumps = self.jumps(x)
        with np.errstate(divide="ignore"):
            return np.log(np.where(jumps > 0, jumps, self._slopes[piece]))
