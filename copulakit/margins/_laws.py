"""Continuous distributions of one column, each with its weighted estimate."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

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


def _mean(x: Floats, shares: Floats) -> Floats:
    return np.einsum("...i,...i->...", shares, x)[..., None]


def _shares(weights: Floats) -> Floats:
    return weights / weights.sum(axis=-1, keepdims=True)


def mean_and_spread(x: Floats, shares: Floats, least: Any) -> tuple[Floats, Floats]:
    mean = _mean(x, shares)
    unit = np.maximum(np.ptp(x, axis=-1, keepdims=True), least)  # so that no square underflows
    gaps = (x - mean) / unit
    return mean, np.maximum(unit * np.sqrt(_mean(gaps * gaps, shares)), least)


def _law_values(is_beta: bool, parameters: tuple[Any, ...], x: Floats) -> tuple[Floats, Floats]:
    table = np.stack(parameters, axis=-1)
    columns = np.ascontiguousarray(np.atleast_2d(x))
    logs, cdf = _kernels.law_values(is_beta, table.reshape(-1, 3).astype(float), columns)
    shape = (*table.shape[:-2], x.shape[-1])
    return logs.reshape(shape), cdf.reshape(shape)


class Law(ABC):
    """One distribution, or a stack of them.

    A stack has parameters of shape (clusters, columns, 1), and takes values of shape (columns, n).
    """

    @abstractmethod
    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the log-density and the CDF."""

    @abstractmethod
    def quantile(self, u: Floats) -> Floats: ...

    @property
    def n_parameters(self) -> float:
        return 2

    def moved(self, step: Floats, least_spread: Any) -> Self:
        """Move the two parameters of a parametric law, in units of about its own spread."""
        return self


@dataclass(frozen=True)
class Normal(Law):
    mean: Any
    std: Any

    @classmethod
    def fit(cls, x: Floats, weights: Floats, least_spread: Any) -> Self:
        return cls(*mean_and_spread(x, _shares(weights), least_spread))

    def log_density_and_scores(self, x: Floats) -> tuple[Floats, Floats]:
        z = (x - self.mean) / self.std
        np.clip(z, -1e100, 1e100, out=z)
        return -0.5 * z * z - np.log(self.std * np.sqrt(2 * np.pi)), z

    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        log_density, z = self.log_density_and_scores(x)
        return log_density, special.ndtr(z)

    def quantile(self, u: Floats) -> Floats:
        return self.mean + self.std * special.ndtri(u)

    def moved(self, step: Floats, least_spread: Any) -> Self:
        std = np.maximum(self.std * np.exp(step[1]), least_spread)
        return type(self)(self.mean + self.std * step[0], std)


@dataclass(frozen=True)
class Beta(Law):
    a: Any
    b: Any

    @classmethod
    def _bounded(cls, a: Floats, b: Floats, least_spread: Any) -> Self:
        most = np.clip(a * b / (a + b) ** 2 / least_spread**2 - 1, 2, _MOST_CONCENTRATION)
        shrinkage = np.minimum(1, most / (a + b))
        return cls(np.maximum(a * shrinkage, _LEAST_SHAPE), np.maximum(b * shrinkage, _LEAST_SHAPE))

    @classmethod
    def fit(cls, x: Floats, weights: Floats, least_spread: Any) -> Self:
        shares = _shares(weights)
        mean, spread = mean_and_spread(x, shares, least_spread)
        mean = mean.clip(1e-12, 1 - 1e-12)
        concentration = np.clip(mean * (1 - mean) / spread**2 - 1, 0.01, _MOST_CONCENTRATION)
        shapes, is_open = np.array([mean, 1 - mean]) * concentration, spread > least_spread
        targets = np.array([_mean(logs, shares) for logs in (np.log(x), np.log1p(-x))])
        for _ in range(50):  # Newton's method; the Hessian is a diagonal less a constant
            total = shapes[0] + shapes[1]
            slopes = targets - special.digamma(shapes) + special.digamma(total)
            own, shared = 1 / special.zeta(2, shapes), 1 / special.zeta(2, total)
            step = is_open * own * (slopes + (slopes * own).sum(0) / (shared - own.sum(0)))
            shapes = np.clip(shapes + step, shapes / 4, _MOST_CONCENTRATION)
            is_open &= (np.abs(step) >= 1e-6 * shapes).any(axis=0)
            if not is_open.any():
                break
        return cls._bounded(shapes[0], shapes[1], least_spread)

    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        return _law_values(True, (self.a, self.b, special.betaln(self.a, self.b)), x)

    def quantile(self, u: Floats) -> Floats:
        return special.betaincinv(self.a, self.b, u)

    def moved(self, step: Floats, least_spread: Any) -> Self:
        skew = step[0] / np.sqrt(1 + np.minimum(self.a, self.b))
        return self._bounded(
            self.a * np.exp(step[1] + skew), self.b * np.exp(step[1] - skew), least_spread
        )


@dataclass(frozen=True)
class Gamma(Law):
    shape: Any
    scale: Any

    @classmethod
    def _bounded(cls, shape: Floats, mean: Floats, least_spread: Any) -> Self:
        most = np.clip(mean / least_spread, 1, np.sqrt(_MOST_CONCENTRATION)) ** 2
        shape = np.clip(shape, _LEAST_SHAPE, most)
        return cls(shape, mean / shape)

    @classmethod
    def fit(cls, x: Floats, weights: Floats, least_spread: Any) -> Self:
        shares = _shares(weights)
        mean = _mean(x, shares)
        target = np.maximum(np.log(mean) - _mean(np.log(x), shares), 0.5 / _MOST_CONCENTRATION)
        # Minka's approximation is within 2% of the root of log(a) - digamma(a) = target.
        shape = (3 - target + np.sqrt((target - 3) ** 2 + 24 * target)) / (12 * target)
        for _ in range(3):
            excess = np.log(shape) - special.digamma(shape) - target
            shape -= excess / (1 / shape - special.zeta(2, shape))
        return cls._bounded(shape, mean, least_spread)

    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        logs, cdf = _law_values(False, (self.shape, self.scale, special.gammaln(self.shape)), x)
        if np.any(is_narrow := self.shape > _kernels.MOST_GAMMA_SHAPE):
            at = np.broadcast_to(is_narrow, cdf.shape)
            shape, z = np.broadcast_arrays(self.shape, np.maximum(x / self.scale, 0))
            cdf[at] = special.gammainc(shape[at], z[at])
        return logs, cdf

    def quantile(self, u: Floats) -> Floats:
        return self.scale * special.gammaincinv(self.shape, u)

    def moved(self, step: Floats, least_spread: Any) -> Self:
        mean = self.shape * self.scale * np.exp(step[0] / np.sqrt(1 + self.shape))
        return self._bounded(self.shape * np.exp(step[1]), mean, least_spread)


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
        moments = mean_and_spread(x, weights / total, extent.least_spread)
        mean, spread = (one.item() for one in moments)
        width = max(1.06 * spread * max(total, 1) ** -0.2, extent.least_spread)
        low = max(x.min(), mean - 12 * spread) - 5 * width
        high = min(x.max(), mean + 12 * spread) + 5 * width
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
