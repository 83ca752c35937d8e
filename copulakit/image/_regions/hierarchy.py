"""The graph of the smallest regions, and the order in which they merge."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from copulakit._kernels import LabelMap, Raster, merge_regions
from copulakit._support.typing import Array, Floats, Indices
from copulakit.image._regions.constants import Constants, Terms
from copulakit.image._regions.cues import Cues
from copulakit.image._regions.grid import WorkingGrid

# A region's other borders are priced again when it has grown by this share.
_SLACK = 0.03


@dataclass(frozen=True, eq=False)
class Graph:
    """Its arrays are those of ck_region_graph, in csrc/regions/regions.h."""

    regions: Floats
    ends: Indices
    borders: Floats
    dim: int
    whole: float  # the pixels that have size 1
    step: float  # the pixels in a scale of 1

    @classmethod
    def of(cls, pieces: LabelMap, cues: Cues, grid: WorkingGrid) -> "Graph":
        counts, means, _ = pieces.moments(Raster(cues.posterior))
        regions = np.column_stack([counts[:, 0], counts * means])
        ends, borders = pieces.borders(Raster(cues.strengths), grid.face_areas)
        whole = grid.n_pixels / grid.detail**grid.dim
        step = grid.unit * grid.pixels_per_cell ** (1 / grid.dim)
        return cls(np.ascontiguousarray(regions), ends, borders, grid.dim, whole, step)

    def pricing(self, constants: Constants) -> tuple[Floats, Floats, float]:
        """Return the kernel's weights and floors, and the threshold for its costs.

        It counts in pixels. A region costs as much in a volume as one of its share does in a photo.
        """
        weights = np.array(constants.weights, np.float64)
        weights[1] *= self.dim / (2 * self.dim - 2)
        units = np.array([self.whole, self.whole ** (1 - 1 / self.dim), 1 / self.step])
        floors = np.array(constants.floors, np.float64)
        floors[:3] *= units
        return weights, floors, constants.threshold + weights[:3] @ np.log(units)

    def merged(self, constants: Constants, least_size: float = 0) -> "Hierarchy":
        weights, floors, threshold = self.pricing(constants)
        arrays = self.regions, self.ends, self.borders
        into, steps, costs, links, last_sizes = merge_regions(*arrays, weights, floors, _SLACK)
        levels, sizes = np.maximum.accumulate(costs) - threshold, self.regions[:, 0].copy()
        # The merges of regions that are too small move to the front. The others keep their order.
        is_forced = last_sizes[np.argsort(steps)[: len(costs)]] < least_size
        if is_forced.any():
            order = np.argsort(~is_forced, kind="stable")
            into, steps = _merged_in_turn(sizes, self.ends[links[order]])
            levels = np.where(is_forced, -np.inf, levels)[order]
        return Hierarchy(into, steps, levels, sizes)


def _merged_in_turn(sizes: Floats, ends: Indices) -> tuple[Indices, Indices]:
    """The pairs form a forest, so no two borders ever join, and a border's turn can be its cost."""
    borders = np.column_stack([np.ones(len(ends)), np.arange(len(ends), dtype=np.float64)])
    weights = np.eye(Terms._fields.index("sharpness") + 1)[-1]
    return merge_regions(sizes[:, None], ends, borders, weights, np.ones(len(weights)), np.inf)[:2]


@dataclass(frozen=True, eq=False)
class Hierarchy:
    into: Indices  # the piece that each piece joined
    steps: Indices  # and when
    levels: Floats  # of each step: the highest cost so far, less the threshold
    sizes: Floats  # of the pieces

    @property
    def fewest(self) -> int:
        return len(self.into) - len(self.levels)

    def n_regions_at(self, level: float) -> int:
        return len(self.into) - int(np.searchsorted(self.levels, level, side="right"))

    @property
    def most(self) -> int:
        """The merges that the least size forces have been made."""
        return self.n_regions_at(-np.inf)

    def regions(self, n_regions: int) -> Indices:
        """Return each piece's region. The largest is 0."""
        own = np.arange(len(self.into))
        roots = np.where(self.steps < len(own) - n_regions, self.into, own)
        while ((higher := roots[roots]) != roots).any():
            roots = higher
        order = np.argsort(-np.bincount(roots, self.sizes, len(own)), kind="stable")
        return np.argsort(order).astype(np.int32)[roots]

    def joining_steps(self, pairs: Indices) -> Indices:
        """Return the step at which each pair of pieces comes into one region. They must touch."""
        ends, steps = pairs.copy(), np.zeros(len(pairs), np.intp)
        while len(apart := np.flatnonzero(ends[:, 0] != ends[:, 1])):
            earlier = self.steps[ends[apart]].argmin(axis=1)
            moved = ends[apart, earlier]
            steps[apart], ends[apart, earlier] = self.steps[moved], self.into[moved]
        return steps

    def contours(self, pieces: Indices) -> Array:
        heights = np.append(expit(self.levels), 1).astype(np.float32)
        return LabelMap(pieces, len(self.into)).contours(self.into, self.steps, heights)
