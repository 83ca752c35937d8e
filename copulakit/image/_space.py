"""Which of an image's axes are space, and how it is cut into tiles of one frame each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from copulakit._kernels import thread_count
from copulakit._support.boxes import Box
from copulakit._support.typing import Array, Floats
from copulakit.io.images._picture import Picture

# Pixels times planes of floats in a tile with its overlap.
_VALUES_PER_TILE = 2**24
# A tile may be so many times as large, to make its side this many overlaps long.
_MOST_STRETCH, _OVERLAPS_PER_SIDE = 3, 5
_LEAST_TILE_SIDE = {2: 128, 3: 48}


@dataclass(frozen=True)
class Space:
    n_axes: int  # of the grid
    axes: tuple[int, ...]  # z, y and x, or the last two
    steps: tuple[float, ...]  # along those, where the least is 1

    @classmethod
    def of(cls, picture: Picture) -> "Space":
        description, grid = picture.description, picture.grid
        axes = description.spatial_axes
        if len(axes) == 3 and min(grid[axis] for axis in axes) == 1:  # it is one slice
            axes.remove(min(axes, key=grid.__getitem__))
        steps = [abs(description.spacing[axis]) if description.spacing else 1 for axis in axes]
        return cls(len(grid), tuple(axes), tuple(step / min(steps) for step in steps))

    @property
    def dim(self) -> int:
        return len(self.axes)

    @property
    def spacing(self) -> Floats:
        """Along z, y and x."""
        return np.array([np.inf, *self.steps][-3:])

    @property
    def _order(self) -> list[int]:
        return [axis for axis in range(self.n_axes) if axis not in self.axes] + [*self.axes]

    def by_axis(self, zyx: Sequence[int]) -> list[int]:
        """Spread numbers along z, y and x over the grid's axes. Frames get 0."""
        own = dict(zip(self.axes, zyx[-self.dim :], strict=True))
        return [own.get(axis, 0) for axis in range(self.n_axes)]

    def box_inward(self, box: Box) -> Box:
        return (slice(0, 1), *(box[axis] for axis in self.axes))[-3:]

    def inward(self, frame: Array) -> Array:
        """Return a view on the axes z, y and x. Any further axes stay last."""
        turned = frame.transpose(*self._order, *range(self.n_axes, frame.ndim))
        turned = turned[(0,) * (self.n_axes - self.dim)]
        return turned if self.dim == 3 else turned[None]

    def _sides(self, grid: tuple[int, ...], overlaps: Sequence[int], area: float) -> list[int]:
        """Return those of a tile that has this many pixels with its overlap."""
        sides = [1] * len(grid)
        by_length = sorted(self.axes, key=grid.__getitem__)  # a short axis leaves more to the rest
        for n_left, axis in zip(range(self.dim, 0, -1), by_length, strict=True):
            full = area ** (1 / n_left)
            side = grid[axis] if full >= grid[axis] else int(full) - 2 * overlaps[axis]
            sides[axis] = max(side, _LEAST_TILE_SIDE[self.dim], overlaps[axis])
            area /= min(sides[axis] + 2 * overlaps[axis], grid[axis])
        return sides

    def tiles(self, grid: tuple[int, ...], overlaps: Sequence[int], n_planes: int) -> list[Box]:
        """They are equal, since that shares out evenly, and do not include their overlaps."""
        usual = _VALUES_PER_TILE / n_planes
        thrifty = ((2 + _OVERLAPS_PER_SIDE) * max(overlaps)) ** self.dim
        sides = self._sides(grid, overlaps, min(max(usual, thrifty), _MOST_STRETCH * usual))
        counts = [-(-length // side) for length, side in zip(grid, sides, strict=True)]
        longest = max(self.axes, key=grid.__getitem__)
        most = max(counts[longest], grid[longest] // _LEAST_TILE_SIDE[self.dim])
        while counts[longest] < most and _leaves_idle(math.prod(counts), thread_count()):
            counts[longest] += 1
        return list(product(*map(_equal_parts, grid, counts)))


def _leaves_idle(n_tiles: int, n_threads: int) -> bool:
    """Say whether the last round of tiles would waste more than an eighth of the time."""
    return -n_tiles % n_threads > n_tiles / 8


def _equal_parts(length: int, count: int) -> list[slice]:
    return [slice(length * at // count, length * (at + 1) // count) for at in range(count)]
