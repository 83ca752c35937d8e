"""The settings of the Potts prior, and the edges across which it pulls less."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from copulakit._kernels import Potts
from copulakit._support.typing import Array, Floats
from copulakit.image._space import Space
from copulakit.mixture._model import Model


class _Prior(NamedTuple):
    """At smooth=1."""

    strength: float  # what unanimous neighbours add to a segment's log-odds
    radius: float  # of their box, in the finest pixels
    sweeps: int
    # Neighbours that differ by this many of a segment's own spreads pull half as much. With less,
    # photos keep more detail, but agree less with the regions that people draw.
    halving_step: float


# By the number of dimensions. A volume's structures are thin, its voxels have many neighbours, and
# one slice often differs from the next.
_PRIORS = {2: _Prior(16.0, 13, 4, 0.6), 3: _Prior(4.0, 1, 6, 4.0)}
_LEAST_SPREAD = 0.02  # of a segment, as a share of the image's; flat colours have none
_OVERLAP_OF_LINKS = 2


def _hops(axis: int, reach: float) -> list[tuple[int, int, float]]:
    """Each hop is as long as leaves no gap. One that would reach too far counts in part."""
    hops, covered = [], 0
    while covered < reach:
        step = min(2 * covered + 1, math.ceil(reach - covered))
        hops.append((axis, step, min(1.0, (reach - covered) / step)))
        covered += step
    return hops


@dataclass(frozen=True)
class Smoothing:
    strength: float
    reaches: tuple[float, ...]  # of the neighbours, along z, y and x
    sweeps: int
    halving_step: float

    @classmethod
    def of(cls, smooth: float, space: Space) -> "Smoothing | None":
        if not smooth:
            return None
        strength, radius, sweeps, halving_step = _PRIORS[space.dim]
        # The box of neighbours has the same length along every axis.
        half_side = (max(1, round(radius * smooth**0.5)) + 0.5) / space.spacing
        reaches = tuple((half_side - 0.5).clip(0).round(3).tolist())
        return cls(strength * smooth, reaches, sweeps, halving_step)

    @property
    def overlaps(self) -> list[int]:
        """How far away a pixel can be along z, y and x, and still change a label."""
        by_sweeps = [math.ceil(reach) * self.sweeps for reach in self.reaches]
        return [by_sweeps[0], *(one + _OVERLAP_OF_LINKS for one in by_sweeps[1:])]

    def kernel(self) -> Potts:
        hops = [hop for axis, reach in enumerate(self.reaches) for hop in _hops(axis, reach)]
        return Potts(self.strength, sorted(hops, key=lambda hop: -hop[1]), self.sweeps)


@dataclass(frozen=True, eq=False)
class Guides:
    """The first columns of coded rows, in the unit in which the kernel measures edges."""

    centers: Floats
    units: Floats

    @classmethod
    def of(cls, model: Model, count: int, halving_step: float) -> "Guides":
        mixture, weights = model.components, model.components.weights
        sides = mixture.means + np.reshape([-1, 1], (2, 1, 1)) * mixture.spreads
        columns = [model.margins.inverse(mixture, j, sides[..., j].ravel()) for j in range(count)]
        low, high = np.reshape(columns, (count, 2, -1)).transpose(1, 0, 2) / 2
        size = np.maximum(np.abs([low, high]).max(axis=(0, 2)), 1e-300)[:, None]  # squares overflow
        centers = (low + high) @ weights
        inside = ((high - low) / size) ** 2 @ weights
        between = ((low + high - centers[:, None]) / size) ** 2 @ weights
        spreads = size[:, 0] * np.sqrt(count * (inside + _LEAST_SPREAD**2 * between))
        return cls(centers, halving_step * np.where(spreads > 0, spreads, np.inf))

    def __call__(self, coded: Array) -> Array:
        """Return planes of floats."""
        planes = np.empty((len(self.units), len(coded)), np.float32)
        number = np.result_type(coded.dtype, np.float32).type
        with np.errstate(all="ignore"):
            for plane, x, center, unit in zip(
                planes, coded.T, self.centers, self.units, strict=False
            ):
                np.divide(x - number(center), number(unit), out=plane, casting="same_kind")
        return planes
