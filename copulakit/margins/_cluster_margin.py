"""One cluster's margin in one column: a continuous law, and two point masses."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from copulakit._support.missing import has_missing
from copulakit._support.typing import Array, Floats
from copulakit.margins._laws import Beta, Binned, Extent, Gamma, Law, Normal

ESTIMATORS = {
    "normal": Normal.fit,
    "beta": Beta.fit,
    "gamma": Gamma.fit,
    "parzen": Binned.parzen,
    "histogram": Binned.histogram,
}
# A point mass that training never saw gets this, so that new rows can still have it.
_UNSEEN_MASS = 1e-12
# Each kind of value is credited with this many rows, so that no cluster rules one out.
_PRIOR_ROWS = 0.01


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
    at_zero: float = 0.0
    at_one: float = 0.0
    zero: float = 0.0
    one: float = 1.0

    def _evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the log of the density or mass, and the probability of smaller values.

        A missing value gets 0 and NaN.
        """
        if has_missing(x):
            logs, u, seen = np.zeros(len(x)), np.full(len(x), np.nan), ~np.isnan(x)
            logs[seen], u[seen] = self._evaluate(x[seen])
            return logs, u
        log_density, below = self.law.evaluate(x)
        if self.at_zero:
            rest = 1 - self.at_zero - self.at_one
            log_density += np.log(rest)
            below *= rest
            below += self.at_zero
            at = np.flatnonzero(x == self.zero)
            log_density[at], below[at] = np.log(self.at_zero), 0
        if self.at_one:
            at = np.flatnonzero(x == self.one)
            log_density[at], below[at] = np.log(self.at_one), 1 - self.at_one
        return log_density, below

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
        return self.law.n_parameters + (self.at_zero > _UNSEEN_MASS) + (self.at_one > _UNSEEN_MASS)

    def _moved(self, step: Floats, extent: Extent) -> Self:
        return replace(self, law=self.law.moved(step, extent))


def _present(x: Floats, weights: Floats) -> tuple[Floats, Floats]:
    return (x[~np.isnan(x)], weights[~np.isnan(x)]) if has_missing(x) else (x, weights)


@dataclass(frozen=True, eq=False)
class MarginKind:
    """How the margins of one column are estimated."""

    name: str
    extent: Extent
    atoms: tuple[bool, bool]  # whether 0 and 1 are point masses
    seen: tuple[bool, bool]  # and whether the column has them
    overall: Law | None = None
    places: tuple[float, float] = (0.0, 1.0)  # the values that stand for 0 and 1

    @classmethod
    def of(cls, name: str, x: Floats, weights: Floats) -> "MarginKind":
        x, weights = _present(x, weights)
        distinct, total = np.unique(x), weights.sum()
        if len(distinct) < 3 and (name == "normal" or distinct.tolist() != [0, 1]):
            return cls._of_few(float(distinct[0]), float(distinct[-1]))
        quartiles = np.quantile(distinct, [0.25, 0.75])
        # Rounding to a grid hides any spread below that of one step.
        least = max(
            np.median(np.diff(distinct)) / np.sqrt(12), 1e-6 * (quartiles[1] - quartiles[0])
        )
        n_bins = int(min(np.ceil(2 * total ** (1 / 3)), len(distinct), 1000))
        extent = Extent(float(distinct[0]), float(distinct[-1]), float(least), n_bins)
        is_unit = name != "normal" and name != "gamma" and extent.is_unit
        atoms = (is_unit or name == "gamma", is_unit)
        kind = cls(
            name, extent, atoms, (atoms[0] and extent.low == 0, atoms[1] and extent.high == 1)
        )
        is_inner = ~kind.is_atom(x)
        inner = (
            (x[is_inner], weights[is_inner])
            if is_inner.any()
            else (np.array([0.25, 0.75]), np.ones(2))
        )
        return replace(kind, overall=ESTIMATORS[name](inner[0], inner[1], extent))

    @classmethod
    def _of_few(cls, low: float, high: float) -> "MarginKind":
        """A continuous law would pay a cluster for holding just one of a column's two values."""
        spread, varies = (high - low) / 2 or 1.0, low < high
        extent, law = Extent(low, high, spread, 2), Normal((low + high) / 2, spread)
        return cls("normal", extent, (varies, varies), (varies, varies), law, (low, high))

    def is_atom(self, x: Floats) -> Array:
        return ((x == self.places[0]) & self.atoms[0]) | ((x == self.places[1]) & self.atoms[1])

    def fit(self, x: Floats, weights: Floats) -> ClusterMargin:
        x, weights = _present(x, weights)
        masses = [_UNSEEN_MASS * atom for atom in self.atoms]
        if any(self.seen):
            total = weights.sum() + 3 * _PRIOR_ROWS
            for value in (0, 1):
                if self.seen[value]:
                    share = (weights.sum(where=x == self.places[value]) + _PRIOR_ROWS) / total
                    masses[value] = min(max(float(share), 2 * _UNSEEN_MASS), 1 - 1e-9)
            is_inner = ~self.is_atom(x)
            x, weights = x[is_inner], weights[is_inner]
        has_enough = weights.sum() >= 2 or self.overall is None
        law = ESTIMATORS[self.name](x, weights, self.extent) if has_enough else self.overall
        assert law is not None
        return ClusterMargin(law, masses[0], masses[1], *self.places)
