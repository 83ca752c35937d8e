"""Spatial smoothing with a Potts prior, one tile of one frame at a time."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from operator import itemgetter

import numpy as np

from copulakit._kernels import Potts, thread_count
from copulakit._kernels._threads import map_in_threads
from copulakit._support.typing import Array, Indices
from copulakit.io.images._description import Description

# At smooth=1, the neighbours fill a 9 x 9 square and can add 16 to a segment's log-odds. A volume's
# structures are thin and its voxels have many neighbours, so there both figures are smaller.
_STRENGTH, _RADIUS = 16.0, 4
_VOLUME_STRENGTH, _VOLUME_RADIUS = 4.0, 1
_SWEEPS = 6
# Pixels times segments in a tile with its overlap. The kernel keeps three floats for each.
_VALUES_PER_TILE = 2**22
_LEAST_TILE_SIDE = 64, 24  # of an image, and of a volume


@dataclass(frozen=True)
class Smoothing:
    strength: float
    reaches: dict[int, float]  # of the neighbours, along each spatial axis; the shortest first

    @classmethod
    def of(
        cls, smooth: float, description: Description, grid: tuple[int, ...]
    ) -> "Smoothing | None":
        if not smooth:
            return None
        axes = description.spatial_axes
        if len(axes) == 3 and min(grid[axis] for axis in axes) == 1:  # it is one slice
            axes.remove(min(axes, key=grid.__getitem__))
        strength = _STRENGTH if len(axes) == 2 else _VOLUME_STRENGTH
        radius = _RADIUS if len(axes) == 2 else _VOLUME_RADIUS
        steps = np.array([description.spacing[axis] if description.spacing else 1 for axis in axes])
        # The box of neighbours has the same length along every axis.
        half_side = (max(1, round(radius * smooth**0.5)) + 0.5) * (steps.min() / steps)
        reaches = (half_side - 0.5).clip(0).round(3).tolist()
        by_axis = dict(sorted(zip(axes, reaches, strict=True), key=itemgetter(1)))
        return cls(strength * smooth, by_axis)

    def overlap(self, axis: int) -> int:
        """Return how far away a pixel can be and still change a label."""
        return int(np.ceil(self.reaches.get(axis, 0))) * _SWEEPS

    def _tiles(
        self, grid: tuple[int, ...], n_segments: int
    ) -> list[list[tuple[slice, slice, slice]]]:
        """By axis: each tile's span with its overlap, its own span, and that within the first."""
        n_axes = sum(reach > 0 for reach in self.reaches.values())
        budget = _VALUES_PER_TILE * (2 if n_axes == 3 else 1) / n_segments
        budget = min(budget, np.prod(grid) * 2 / thread_count())  # a tile takes one thread
        spans = []
        for axis, length in enumerate(grid):
            reach = self.overlap(axis)
            least = _LEAST_TILE_SIDE[n_axes == 3]
            side = max(least, int(budget ** (1 / n_axes)) - 2 * reach) if reach else 1
            side = -(-length // -(-length // side))  # equal tiles share out evenly
            spans.append(
                [
                    (
                        slice(max(at - reach, 0), at + side + reach),
                        slice(at, at + side),
                        slice(min(at, reach), min(at, reach) + side),
                    )
                    for at in range(0, length, side)
                ]
            )
        return spans

    def labels(
        self,
        pixels: Array,
        is_counted: Array | None,
        posterior_of: Callable[[Array], Array],
        n_segments: int,
    ) -> Indices:
        """`posterior_of` maps n colours to their segments' probabilities in floats, (K, n)."""
        grid, axes = pixels.shape[:-1], list(self.reaches)
        order = [axis for axis in range(len(grid)) if axis not in axes] + axes
        labels, own_thread = np.full(grid, -1, dtype=np.int32), threading.local()

        def smooth(spans: tuple[tuple[slice, slice, slice], ...]) -> None:
            tile, own, within = zip(*spans, strict=True)
            if is_counted is not None and not is_counted[own].any():
                return
            block = pixels[tile].transpose([*order, len(grid)])
            shape, colours = block.shape[:-1], block.reshape(-1, block.shape[-1])
            flags = None if is_counted is None else is_counted[tile].transpose(order).ravel()
            if flags is None or flags.all():
                posterior = posterior_of(colours)
            else:
                posterior = np.full((n_segments, len(flags)), -1, np.float32)
                posterior[:, flags] = posterior_of(colours[flags])
            if not hasattr(own_thread, "potts"):  # it keeps its work space
                own_thread.potts = Potts(self.strength, [0, *self.reaches.values()][-3:], _SWEEPS)
            wanted = (slice(None), *(within[axis] for axis in axes))[-3:]
            found = own_thread.potts.labels(posterior.reshape(n_segments, -1, *shape[-2:]), wanted)
            target = labels[own].transpose(order)
            target[...] = found.reshape(target.shape)

        map_in_threads(
            smooth, list(product(*self._tiles(grid, n_segments))), labels.size * n_segments
        )
        return labels
