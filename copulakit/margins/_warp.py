"""An increasing map from one column's values to latent values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulakit._kernels import find_levels
from copulakit._support.typing import Floats, Indices


@dataclass(frozen=True, eq=False)
class Warp:
    """It is linear between its knots, and goes on beyond them without a kink.

    There its slope falls, by half over the first `reach` of latent distance: a fitted slope says
    little about values far from any that were seen. An infinite reach keeps the slope.
    """

    values: Floats
    latent: Floats
    reach: float

    @cached_property
    def _log_slopes(self) -> Floats:
        return np.log(np.diff(self.latent)) - np.log(np.diff(self.values))

    def _beyond(self, x: Floats) -> tuple[Indices, Floats]:
        """Return which values lie past the knots, and their latent distance from the end."""
        outside = np.flatnonzero((x < self.values[0]) | (x > self.values[-1]))
        x = x[outside]
        end = -(x > self.values[-1]).astype(np.intp)
        with np.errstate(over="ignore"):
            straight = ((x - self.values[end]) * np.exp(self._log_slopes[end])).clip(-1e300, 1e300)
            bend = np.minimum(2 * np.abs(straight) / self.reach, 1e300)
        return outside, straight / (0.5 + 0.5 * np.sqrt(1 + bend))

    def _pieces(self, x: Floats) -> Indices:
        pieces = np.zeros(len(x), dtype=np.int32)
        if len(self.values) > 2:
            find_levels(self.values[:-1], x, pieces)
        return pieces

    def __call__(self, x: Floats) -> Floats:
        pieces, z = self._pieces(x).astype(np.intp), x.clip(self.values[0], self.values[-1])
        z -= self.values.take(pieces)
        z *= np.exp(self._log_slopes).take(pieces)
        z += self.latent.take(pieces)
        outside, distance = self._beyond(x)
        z[outside] += distance
        return z

    def log_slope(self, x: Floats) -> Floats:
        logs = self._log_slopes.take(self._pieces(x))
        outside, distance = self._beyond(x)
        logs[outside] -= np.log1p(np.abs(distance) / self.reach)
        return logs

    def inverse(self, z: Floats) -> Floats:
        end = -(z > self.latent[-1]).astype(np.intp)
        distance = z - z.clip(self.latent[0], self.latent[-1])
        with np.errstate(over="ignore"):
            straight = distance * (1 + np.abs(distance) / (2 * self.reach))
            beyond = straight / np.exp(self._log_slopes[end])
        return np.interp(z, self.latent, self.values) + beyond
