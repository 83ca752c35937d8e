"""From an image's bands to a few standardised planes, and one of lightness."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulakit._kernels import mix_bands
from copulakit._support.blocks import row_blocks
from copulakit._support.missing import has_missing
from copulakit._support.typing import Array, Floats
from copulakit.margins._projection import Projection

MOST_PLANES = 16  # more bands are projected onto this many
# Light multiplies a band, so its log is taken, from about this share of its mean upwards. A band is
# no light if it is often negative, and needs no log if it hardly varies for its size.
_KNEE, _MOST_NEGATIVE, _LEAST_VARIATION = 0.5, 0.001, 0.01
_FARTHEST = 1e4  # in a band's own unit; a wilder value would swamp its neighbours' blurs


def _bent(scaled: Array, is_logged: Array) -> Array:
    return np.where(is_logged & (scaled > 0), np.log1p(np.abs(scaled)), scaled)


@dataclass(frozen=True, eq=False)
class BandMixing:
    origins: Floats
    units: Floats
    is_logged: Array
    projection: Projection  # of the scaled bands, after their logs

    @classmethod
    def learn(cls, pixels: Floats, neighbours: Floats) -> "BandMixing":
        """Each band must vary among the pixels. Both may have gaps."""
        low, high = np.nanquantile(pixels, [_MOST_NEGATIVE, 1 - _MOST_NEGATIVE], axis=0)
        size = np.nanmax(np.abs(pixels), axis=0)
        tame = np.where(low < high, pixels.clip(low, high), pixels) / size
        means, spreads = size * np.nanmean(tame, axis=0), size * np.nanstd(tame, axis=0)
        is_logged = (low >= 0) & (spreads > _LEAST_VARIATION * means)
        origins, units = np.where(is_logged, 0, means), np.where(is_logged, _KNEE * means, spreads)
        own, beside = (
            _bent(((one - origins) / units).clip(-_FARTHEST, _FARTHEST), is_logged)
            for one in (pixels, neighbours)
        )
        return cls(origins, units, is_logged, Projection.of_pixels(own, beside, MOST_PLANES))

    @property
    def is_projected(self) -> bool:
        return len(self.units) > MOST_PLANES

    @property
    def n_planes(self) -> int:
        return self.projection.dim if self.is_projected else len(self.units)

    @cached_property
    def _weights(self) -> Array:
        """The lightness is the first axis of the projection."""
        projection = self.projection
        own = projection.axes.T if self.is_projected else np.eye(len(self.units))
        slopes = np.vstack([own, projection.axes[:, 0]]) / projection.unit
        return np.column_stack([slopes, -slopes @ projection.center]).astype(np.float32, order="C")

    def _unbent(self, bent: Floats) -> Floats:
        return np.where(self.is_logged & (bent > 0), np.expm1(bent.clip(max=50)), bent)

    def ranges(self, n_spreads: float) -> Floats:
        """Return the two values of each band that lie so many spreads from its mean."""
        ends = self.projection.center + np.outer([-n_spreads, n_spreads], self.projection.unit)
        return (self.origins + self.units * self._unbent(ends)).T

    def __call__(self, pixels: Array) -> Array:
        """Turn rows of pixels into floats, (n_planes + 1, n). A gap is predicted from its pixel."""
        dtype = np.result_type(pixels.dtype, np.float32)
        origins, units = self.origins.astype(dtype), self.units.astype(dtype)
        planes = np.empty((self.n_planes + 1, len(pixels)), np.float32)
        for block in row_blocks(*pixels.shape):
            with np.errstate(over="ignore"):
                scaled = ((pixels[block] - origins) / units).clip(-_FARTHEST, _FARTHEST)
            if has_missing(scaled):
                gaps = np.flatnonzero(np.isnan(scaled).any(axis=1))
                bent = _bent(scaled[gaps], self.is_logged)
                scaled[gaps] = self._unbent(self.projection.filled(bent))
            knees = self.is_logged.astype(np.float32)
            planes[:, block] = mix_bands(np.require(scaled, np.float32, "C"), knees, self._weights)
        return planes
