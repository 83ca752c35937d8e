"""Continuous distributions of one column, each with its weighted estimate."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from copulakit import _kernels
from copulakit._support.typing import Floats, Indices

_MOST_CONCENTRATION = 1e7
_LEAST_SHAPE = 1e-3
_PARZEN_BINS = 512
# A kernel estimate has at least this share of a flat density in every bin.
_STRAY_SHARE = 1e-9
# Each side of the bins holds an exponential tail, whose rate is in units of their whole span.
_TAIL_SHARE, _TAIL_RATE = 1e-10, 10
_INNER_SHARE = 1 - 2 * _TAIL_SHARE


@dataclass(frozen=True)
class Extent:
    """What a law needs to know of the whole column."""

    low: float
    high: float
    least_spread: float  # keeps a cluster from shrinking onto tied values
    n_bins: int

    @property
    def is_unit(self) -> bool:
        return self.low >= 0 and self.high <= 1

    def truncated(self, low: float, high: float) -> tuple[float, float]:
        """Keep a range within 0 and 1, if the column is."""
        least, most = (0, 1) if self.is_unit else (-np.inf, np.inf)
        return float(max(low, least)), float(min(high, most))


def mean_and_spread(x: Floats, shares: Floats, least: float) -> tuple[float, float]:
    mean = float(np.einsum("i,i->", shares, x))
    unit = max(float(x.max() - x.min()), least)  # so that no square underflows
    variance = np.einsum("i,i->", shares, ((x - mean) / unit) ** 2)
    return mean, max(unit * float(np.sqrt(variance)), least)


class Law(ABC):
    @abstractmethod
    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the log-density and the CDF."""

    @abstractmethod
    def quantile(self, u: Floats) -> Floats: ...

    @property
    def n_parameters(self) -> float:
        return 2

    def moved(self, step: Floats, extent: Extent) -> Self:
        """Move the two parameters of a parametric law, in units of about its own spread."""
        return self


@dataclass(frozen=True)
class Normal(Law):
    mean: float
    std: float

    @classmethod
    def fit(cls, x: Floats, weights: Floats, extent: Extent) -> Self:
        return cls(*mean_and_spread(x, weights / weights.sum(), extent.least_spread))

    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        z = np.clip((x - self.mean) / self.std, -1e100, 1e100)
        return -0.5 * z * z - np.log(self.std * np.sqrt(2 * np.pi)), special.ndtr(z)

    def quantile(self, u: Floats) -> Floats:
        return self.mean + self.std * special.ndtri(u)

    def moved(self, step: Floats, extent: Extent) -> Self:
        std = max(float(self.std * np.exp(step[1])), extent.least_spread)
        return type(self)(float(self.mean + self.std * step[0]), std)


@dataclass(frozen=True)
class Beta(Law):
    a: float
    b: float

    @classmethod
    def _bounded(cls, a: float, b: float, extent: Extent) -> Self:
        most = min(max(a * b / (a + b) ** 2 / extent.least_spread**2 - 1, 2), _MOST_CONCENTRATION)
        shrinkage = min(1.0, most / (a + b))
        return cls(max(float(a * shrinkage), _LEAST_SHAPE), max(float(b * shrinkage), _LEAST_SHAPE))

    @classmethod
    def fit(cls, x: Floats, weights: Floats, extent: Extent) -> Self:
        shares = weights / weights.sum()
        mean, spread = mean_and_spread(x, shares, extent.least_spread)
        mean = min(max(mean, 1e-12), 1 - 1e-12)
        shapes = np.array([mean, 1 - mean]) * min(
            max(mean * (1 - mean) / spread**2 - 1, 0.01), _MOST_CONCENTRATION
        )
        if spread == extent.least_spread:
            return cls._bounded(shapes[0], shapes[1], extent)
        targets = np.array([np.einsum("i,i->", shares, logs) for logs in (np.log(x), np.log1p(-x))])
        for _ in range(50):  # Newton's method; the Hessian is a diagonal less a constant
            slopes = targets - special.digamma(shapes) + special.digamma(shapes.sum())
            own, shared = special.zeta(2, shapes), special.zeta(2, shapes.sum())
            step = (slopes + (slopes / own).sum() / (1 / shared - (1 / own).sum())) / own
            shapes = np.clip(shapes + step, shapes / 4, _MOST_CONCENTRATION)
            if (np.abs(step) < 1e-6 * shapes).all():
                break
        return cls._bounded(shapes[0], shapes[1], extent)

    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        return _kernels.beta_law(self.a, self.b, special.betaln(self.a, self.b), x)

    def quantile(self, u: Floats) -> Floats:
        return special.betaincinv(self.a, self.b, u)

    def moved(self, step: Floats, extent: Extent) -> Self:
        tilt = step[0] / np.sqrt(1 + min(self.a, self.b))
        return self._bounded(
            self.a * np.exp(step[1] + tilt), self.b * np.exp(step[1] - tilt), extent
        )


@dataclass(frozen=True)
class Gamma(Law):
    shape: float
    scale: float

    @classmethod
    def _bounded(cls, shape: float, mean: float, extent: Extent) -> Self:
        most = min(max((mean / extent.least_spread) ** 2, 1), _MOST_CONCENTRATION)
        shape = min(max(float(shape), _LEAST_SHAPE), float(most))
        return cls(shape, float(mean / shape))

    @classmethod
    def fit(cls, x: Floats, weights: Floats, extent: Extent) -> Self:
        mean = float(np.average(x, weights=weights))
        target = max(-np.average(np.log(x / mean), weights=weights), 0.5 / _MOST_CONCENTRATION)
        # log(a) - digamma(a) is convex and above 1 / (2 a), so Newton's method rises to the root.
        shape = 0.5 / target
        for _ in range(8):
            shape -= (np.log(shape) - special.digamma(shape) - target) / (
                1 / shape - special.zeta(2, shape)
            )
        return cls._bounded(shape, mean, extent)

    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        z = np.clip(x / self.scale, 1e-300, 1e200)
        constant = special.gammaln(self.shape) + np.log(self.scale)
        return (self.shape - 1) * np.log(z) - z - constant, special.gammainc(self.shape, z)

    def quantile(self, u: Floats) -> Floats:
        return self.scale * special.gammaincinv(self.shape, u)

    def moved(self, step: Floats, extent: Extent) -> Self:
        mean = self.shape * self.scale * np.exp(step[0] / np.sqrt(1 + self.shape))
        return self._bounded(self.shape * np.exp(step[1]), mean, extent)


@dataclass(frozen=True, eq=False)
class Binned(Law):
    """A density that is constant on each of some equal bins from `low` to `high`, with tails."""

    low: float
    high: float
    shares: Floats
    freedom: float  # the effective number of parameters

    @property
    def n_parameters(self) -> float:
        return self.freedom

    def __repr__(self) -> str:
        return f"<{len(self.shares)} bins from {self.low:g} to {self.high:g}>"

    @staticmethod
    def _places(x: Floats, low: float, high: float, n_bins: int) -> tuple[Floats, Indices]:
        place = np.clip((x - low) / (high - low), -1e100, 1e100) * n_bins
        return place, np.clip(place, 0, n_bins - 1).astype(np.intp)

    @classmethod
    def histogram(cls, x: Floats, weights: Floats, extent: Extent) -> Self:
        """All clusters have the same bins. Half a row is spread over them, so none is empty."""
        # Without some room, the column's extremes would have uniforms of exactly 0 and 1.
        room, n_bins = np.sqrt(3) * extent.least_spread, extent.n_bins
        low, high = extent.truncated(extent.low - room, extent.high + room)
        counts = np.bincount(cls._places(x, low, high, n_bins)[1], weights, n_bins) + 0.5 / n_bins
        return cls(low, high, counts / counts.sum(), n_bins - 1)

    @classmethod
    def parzen(cls, x: Floats, weights: Floats, extent: Extent) -> Self:
        """A Gaussian kernel estimate on a grid, truncated to (0, 1) if the column lies there."""
        total = weights.sum()
        mean, spread = mean_and_spread(x, weights / total, extent.least_spread)
        width = max(1.06 * spread * max(total, 1) ** -0.2, extent.least_spread)
        low, high = (
            max(x.min(), mean - 12 * spread) - 5 * width,
            min(x.max(), mean + 12 * spread) + 5 * width,
        )
        low, high = extent.truncated(low, high)
        counts = np.bincount(
            cls._places(x, low, high, _PARZEN_BINS)[1], weights / total, _PARZEN_BINS
        )
        distances = np.arange(1 - _PARZEN_BINS, _PARZEN_BINS) * (
            (high - low) / _PARZEN_BINS / width
        )
        smooth = np.convolve(counts, np.exp(-0.5 * np.minimum(distances**2, 400)), "valid")
        shares = smooth / smooth.sum() + _STRAY_SHARE / _PARZEN_BINS
        # A normal sample spans about five spreads, and a kernel resolves about 2.5 widths.
        return cls(low, high, shares / shares.sum(), max(2 * spread / width, 2))

    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        n_bins, span = len(self.shares), self.high - self.low
        place, index = self._places(x, self.low, self.high, n_bins)
        beyond = np.maximum(-place, place - n_bins) / n_bins
        is_outside, inside = beyond > 1e-12, np.log(self.shares * n_bins * _INNER_SHARE)[index]
        log_tail = np.log(_TAIL_SHARE) - _TAIL_RATE * beyond.clip(0)
        log_density = np.where(is_outside, log_tail + np.log(_TAIL_RATE), inside)
        cdf = np.cumsum(self.shares)[index] - self.shares[index] * np.clip(index + 1 - place, 0, 1)
        cdf = _TAIL_SHARE + _INNER_SHARE * cdf.clip(0, 1)
        tail = np.exp(np.maximum(log_tail[is_outside], -700))
        cdf[is_outside] = np.where(place[is_outside] < 0, tail, 1 - tail)
        return log_density - np.log(span), cdf

    def quantile(self, u: Floats) -> Floats:
        edges = np.linspace(self.low, self.high, len(self.shares) + 1)
        inner = np.interp(
            u, _TAIL_SHARE + _INNER_SHARE * np.append(0, np.cumsum(self.shares)), edges
        )
        tail = np.minimum(u, 1 - u)
        # 0 and 1 themselves give the ends of the bins.
        beyond = np.log(_TAIL_SHARE / np.where(tail > 0, tail, 1)).clip(0) / _TAIL_RATE
        return inner + np.sign(u - 0.5) * beyond * (self.high - self.low)
