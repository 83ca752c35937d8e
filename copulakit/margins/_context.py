"""Context features: what the surroundings of a pixel look like, at several scales."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from copulakit._kernels import Raster, texture_energies
from copulakit._kernels._gaussian import gaussian_taps
from copulakit._support.boxes import Box, shape_of, whole, widened, within
from copulakit._support.typing import Array, Floats
from copulakit.margins._band_mixing import BandMixing


class Group(NamedTuple):
    """Some features. Its scale is a Gaussian's standard deviation, in the finest pixels."""

    kind: str
    scale: float


# Each level adds to those before it. The scales did best, as a set, in scripts/classify_study.py.
# A saved model names its level, so a change to one needs a new file format.
LEVELS = (
    (Group("blur", 0),),
    (Group("blur", 1.5), Group("contrast", 5), Group("contrast", 12)),
    (Group("texture", 3),),
    (Group("blur", 5), Group("texture", 8)),
    (Group("blur", 12), Group("texture", 20)),
)
_CENTER = 1.5  # a contrast is the lightness at this scale, less that at its own
_GRAINS = 0.7, 2.0  # the blurs between which fine and coarse grain lie
_ENERGIES = "along_x", "along_y", "falling", "rising", "fine", "coarse", "along_z"
_LEAST_ENERGY = 0.01  # as a share of the lightness' variance; weaker texture counts as none
# A voxel has many more neighbours within a distance than a pixel has.
_SHRINKAGE_IN_VOLUMES = 0.6
_REACH = 2.5  # of a blur, in its scale

Filters = list[list[Array]]  # along z, y and x


class _Tile:
    """Blurs planes, (n, z, y, x), over the pixels that count."""

    def __init__(self, grid: tuple[int, ...], is_counted: Array | None, steps: Floats) -> None:
        self._grid, self._steps = grid, steps
        self._mask = None if is_counted is None else is_counted.astype(np.float32)

    @staticmethod
    def _filtered(plane: Array, filters: Filters, outer: Box, box: Box) -> Array:
        """The plane covers the outer box. Each axis is cut to the inner one once it is done."""
        for axis, (own, side) in enumerate(zip(filters, within(box, outer), strict=True)):
            for taps in own if plane.shape[axis] > 1 else ():
                raster = Raster(np.ascontiguousarray(plane)[None, ..., None])
                plane = raster.blurred(axis + 1, taps)[0, ..., 0]
            plane = plane[(slice(None),) * axis + (side,)]
        return plane

    def blurred(self, planes: Array, scale: float, box: Box) -> Iterator[Array]:
        """The planes cover the tile, and each result the box. One at a time stays in the cache."""
        filters = _filters(scale, self._steps)
        outer = widened(box, _radii(scale, self._steps), self._grid)
        if self._mask is None or not any(filters):
            return (self._filtered(plane[outer], filters, outer, box) for plane in planes)
        mask = self._mask[outer]
        shares = self._filtered(mask, filters, outer, box)
        # Far from any gap, the result is then to the bit that of a tile without gaps.
        shares = np.where((shares > 1 - 1e-6) | (shares == 0), np.float32(1), shares)
        return (self._filtered(one[outer] * mask, filters, outer, box) / shares for one in planes)


def _filters(scale: float, steps: Floats) -> Filters:
    return [gaussian_taps(scale / step, _REACH) for step in steps]


def _radii(scale: float, steps: Floats) -> list[int]:
    return [sum(len(taps) - 1 for taps in own) for own in _filters(scale, steps)]


@dataclass(frozen=True, eq=False)
class Context:
    """`spacing` is always a voxel's size along z, y and x, where the least is 1."""

    mixing: BandMixing
    level: int
    has_slices: bool  # if not, each slice of a volume is an image of its own

    @property
    def groups(self) -> list[Group]:
        return [group for level in LEVELS[: self.level + 1] for group in level]

    @property
    def _energies(self) -> Sequence[str]:
        return _ENERGIES if self.has_slices else _ENERGIES[:-1]

    def names(self, bands: Sequence[str] = ()) -> list[str]:
        """Name the features."""
        if self.mixing.is_projected or not bands:
            bands = [f"dimension_{j}" for j in range(self.mixing.n_planes)]
        parts = {"blur": bands, "contrast": ["lightness"], "texture": self._energies}
        return [
            f"{part}_{kind}_{scale:g}" if scale else part
            for kind, scale in self.groups
            for part in parts[kind]
        ]

    @property
    def dim(self) -> int:
        return len(self.names())

    def _steps(self, spacing: Floats) -> Floats:
        """Return the lengths of a voxel in the unit of the scales."""
        if self.has_slices:
            return spacing / _SHRINKAGE_IN_VOLUMES
        return np.array([np.inf, *(spacing[1:] / spacing[1:].min())])

    def reach(self, spacing: Floats) -> list[int]:
        """Return how far away a pixel can be along z, y and x, and still change a feature."""
        steps = self._steps(spacing)
        of_grain = np.add(_radii(_GRAINS[1], steps), np.isfinite(steps))
        reaches = [
            np.add(_radii(scale, steps), of_grain * (kind == "texture"))
            for kind, scale in self.groups
        ]
        return np.max(reaches, axis=0).tolist()

    def features(
        self, pixels: Array, is_counted: Array | None, spacing: Floats, box: Box
    ) -> Iterator[Array]:
        """Yield each feature's plane within the box. `pixels` is (z, y, x, bands)."""
        grid, steps = pixels.shape[:-1], self._steps(spacing)
        if is_counted is None or is_counted.all():
            planes, is_counted = self.mixing(pixels.reshape(-1, pixels.shape[-1])), None
            planes = planes.reshape(-1, *grid)
        else:
            planes = np.zeros((self.mixing.n_planes + 1, *grid), np.float32)
            planes[:, is_counted] = self.mixing(pixels[is_counted])
        tile, bands, lightness = _Tile(grid, is_counted, steps), planes[:-1], planes[-1:]
        center = energies = None
        for kind, scale in self.groups:
            if kind == "blur":
                yield from tile.blurred(bands, scale, box)
            elif kind == "contrast":
                center = next(tile.blurred(lightness, _CENTER, box)) if center is None else center
                yield center - next(tile.blurred(lightness, scale, box))
            else:
                if energies is None:
                    softer = (next(tile.blurred(lightness, one, whole(grid))) for one in _GRAINS)
                    three, gains = np.stack([*lightness, *softer]), steps.min() / steps
                    energies = texture_energies(three, gains, self.has_slices)
                for energy in tile.blurred(energies, scale, box):
                    local = energy + np.float32(_LEAST_ENERGY)
                    yield np.log(local, out=local)

    def rows(self, pixels: Array, is_counted: Array | None, spacing: Floats, box: Box) -> Array:
        """Return the features of the box's pixels, as rows of floats that are held by column."""
        planes = np.empty((self.dim, *shape_of(box)), np.float32)
        for at, plane in enumerate(self.features(pixels, is_counted, spacing, box)):
            planes[at] = plane
        return planes.reshape(len(planes), -1).T
