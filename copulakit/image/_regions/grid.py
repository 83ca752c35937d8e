"""The grids on which regions are found. All have the axes (frames, z, y, x).

Edges are measured on a working grid that has about as many cells for any image, so the scales
follow the image's size. Borders are then carried to the pixels through ever finer grids.
"""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from copulakit._kernels import Raster
from copulakit._kernels._gaussian import blurred
from copulakit._support.limits import MOST_REGION_CELLS
from copulakit._support.typing import Array, Floats
from copulakit.io.images._description import Description

# Of one frame, by its number of dimensions.
_USUAL_CELLS = {2: 160_000, 3: 2**20}
# A small image's scales shrink with it, but not so far that they average no noise.
_LEAST_UNIT = 0.5
_GAUSSIAN_REACH = 3


@dataclass(frozen=True, eq=False)
class Layout:
    """How a picture's axes map to the four, within the box that holds the pixels that count."""

    grid: tuple[int, ...]
    order: list[int]  # of the picture's axes: those of frames, then z, y and x
    n_spatial: int
    box: tuple[slice, ...]

    @classmethod
    def of(
        cls, description: Description, grid: tuple[int, ...], is_counted: Array | None
    ) -> "Layout":
        spatial, axes = description.spatial_axes, range(len(grid))
        box = [slice(0, length) for length in grid]
        for axis in axes if is_counted is not None else ():
            seen = np.flatnonzero(np.any(is_counted, axis=tuple(a for a in axes if a != axis)))
            box[axis] = slice(int(seen[0]), int(seen[-1]) + 1)
        return cls(grid, [a for a in axes if a not in spatial] + spatial, len(spatial), tuple(box))

    @property
    def lengths(self) -> list[int]:
        """Those of the box, in `order`."""
        return [self.box[axis].stop - self.box[axis].start for axis in self.order]

    @property
    def shape(self) -> tuple[int, ...]:
        frames, space = self.lengths[: -self.n_spatial], self.lengths[-self.n_spatial :]
        return math.prod(frames), *[1, *space][-3:]

    def inward(self, array: Array) -> Array:
        """Any bands stay last."""
        turned = array[self.box].transpose(*self.order, *range(len(self.grid), array.ndim))
        return turned.reshape(self.shape + array.shape[len(self.grid) :])

    def outward(self, array: Array, outside: float) -> Array:
        turned = array.reshape(self.lengths).transpose(np.argsort(self.order))
        if turned.shape == self.grid:
            return np.ascontiguousarray(turned)
        whole = np.full(self.grid, outside, array.dtype)
        whole[self.box] = turned
        return whole


@dataclass(frozen=True, eq=False)
class WorkingGrid:
    pixels: tuple[int, ...]
    shape: tuple[int, ...]
    spacing: Floats  # of the pixels along z, y and x
    detail: float

    @classmethod
    def of(cls, pixels: tuple[int, ...], spacing: Floats, detail: float) -> "WorkingGrid":
        """Cells are cubes, except along an axis whose pixels are longer."""
        lengths, dim = np.array(pixels[1:]), max(2, sum(n > 1 for n in pixels[1:]))
        wanted = min(_USUAL_CELLS[dim] * detail**dim, max(MOST_REGION_CELLS / pixels[0], 2))
        if detail > 1 and wanted < min(lengths.prod(), _USUAL_CELLS[dim] * detail**dim):
            message = f"the detail is too fine for the limit of {MOST_REGION_CELLS:,} cells"
            warnings.warn(f"{message}, so edges are measured more coarsely", stacklevel=5)
        extents = lengths * spacing

        def counts(log_side: float) -> Floats:
            return (extents / math.exp(log_side)).clip(1, lengths)

        if lengths.prod() <= wanted:
            return cls(pixels, pixels, spacing, detail)
        ends = math.log(spacing.min()) - 1, math.log(extents.max())
        found = counts(brentq(lambda log_side: counts(log_side).prod() - wanted, *ends))
        return cls(pixels, (pixels[0], *map(round, found)), spacing, detail)

    @property
    def is_long(self) -> Array:
        """For z, y and x: whether the image extends along it."""
        return np.array(self.pixels[1:]) > 1

    @property
    def dim(self) -> int:
        return max(2, int(self.is_long.sum()))

    @property
    def n_pixels(self) -> int:
        """Of one frame."""
        return math.prod(self.pixels[1:])

    @property
    def pixels_per_cell(self) -> float:
        return math.prod(self.pixels) / math.prod(self.shape)

    @property
    def cell_sides(self) -> Floats:
        """Along z, y and x, where the shortest is 1."""
        sides = self.spacing * np.divide(self.pixels, self.shape)[1:]
        return sides / (sides[self.is_long] if self.is_long.any() else sides).min()

    @property
    def unit(self) -> float:
        """The length, in cells, of a scale of 1."""
        side = np.prod((self.cell_sides * self.shape[1:])[self.is_long]) ** (1 / self.dim)
        return float(np.clip(side / self.detail / _USUAL_CELLS[2] ** 0.5, _LEAST_UNIT, 1))

    @property
    def face_areas(self) -> Floats:
        """Of a pixel's faces across z, y and x, where its volume is 1."""
        logs = np.log(self.spacing) * self.is_long
        return np.exp(logs.sum() / max(self.is_long.sum(), 1) - logs)

    def levels(self) -> list[tuple[int, ...]]:
        """Return grids from the working one to the pixels', each at most twice as fine."""
        ratios = np.divide(self.pixels, self.shape)
        count = math.ceil(np.log2(ratios.max()))
        between = (self.shape * ratios ** (level / count) for level in range(count))
        return [*(tuple(map(round, shape)) for shape in between), self.pixels]

    def blurred(self, cells: Array, scale: float) -> Array:
        return blurred(cells, (scale * self.unit / self.cell_sides).tolist(), _GAUSSIAN_REACH)

    def gradient(self, cells: Array, scale: float = 0) -> Array:
        """Return its norm over all the bands: for each cell, or else for each `scale`."""
        return Raster(cells).gradient_norm((scale * self.unit or 1) / self.cell_sides)
