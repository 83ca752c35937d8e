"""Splits touching objects at their necks, and at the dim seams between them.

The relief is each pixel's distance from the outside. Its peaks are objects, unless the saddle to a
higher peak is nearly as high. Arrays have the axes (z, y, x).
"""

import math

import numpy as np
from scipy import ndimage

from copulakit._kernels import Raster
from copulakit._kernels._gaussian import blurred
from copulakit._support.typing import Array, Floats, Indices

# Two peaks are two objects if their saddle is below this share of the lower one. Equal discs are
# then split if their centres are more than 0.7 of a radius apart.
_HIGHEST_SADDLE = 0.94
# A pixel is in a core if its contrast is this share of the highest nearby. More would split
# textured objects.
_CORE = 0.62
# These are in the objects' typical radius: the blur of the contrast, the reach of "nearby", and the
# blurs of the relief and of the background.
_CONTRAST_BLUR, _NEARBY, _RELIEF_BLUR, _BACKGROUND_BLUR = 0.15, 0.4, 0.1, 2.0
# Contrast is used only if that of the objects is this many times that of the other pixels.
_LEAST_CONTRAST = 3.0
_OUTSIDE_CORES = 0.05  # the slope that leads the other pixels to a core
# A hole is filled if it is a tiny flaw, or a round spot of some size. The gap between three objects
# lies between those sizes, and that between four is pointed.
_TINY_HOLE, _SPOT_RADII, _MOST_POINTED = 0.08, (0.25, 2), 1.4
_SAMPLED_VALUES = 2**18
_FARTHEST = 1e12  # keeps a contrast in the range of floats


class _Grid:
    def __init__(self, shape: tuple[int, ...], spacing: Floats) -> None:
        self.is_long = np.array(shape) > 1
        self.dim = max(int(self.is_long.sum()), 1)
        self.steps = np.where(self.is_long, spacing / spacing[self.is_long].min(initial=np.inf), 1)

    def depth(self, is_inside: Array) -> Array:
        if is_inside.all():
            return np.ones(is_inside.shape, np.float32)
        return ndimage.distance_transform_edt(is_inside, self.steps).astype(np.float32)

    def blurred(self, values: Array, sigma: float) -> Array:
        sigmas = (max(sigma, 1) / self.steps).tolist()
        packed = np.require(values, np.float32, "C")[None, ..., None]
        return blurred(packed, sigmas, 3)[0, ..., 0]

    def window(self, reach: float) -> list[int]:
        return [
            2 * int(reach / step) * is_long + 1
            for step, is_long in zip(self.steps, self.is_long, strict=True)
        ]

    def radius(self, depth: Array) -> float:
        """That of a ball whose pixels have the same mean depth."""
        return (self.dim + 1) * float(depth[depth > 0].mean())


def _without_flaws(is_inside: Array, grid: _Grid) -> Array:
    holes, count = ndimage.label(~is_inside)
    is_open = np.zeros(count + 1, bool)
    for axis in np.flatnonzero(grid.is_long):
        is_open[holes.take([0, -1], axis)] = True
    is_open[0] = True
    is_hole = ~is_open[holes]
    if not is_hole.any():
        return is_inside
    radius, widest = grid.radius(grid.depth(is_inside)), np.zeros(count + 1, np.float32)
    np.maximum.at(widest, holes[is_hole], grid.depth(is_hole)[is_hole])
    sizes = np.bincount(holes[is_hole], minlength=count + 1) * grid.steps.prod()
    radii = (sizes * math.gamma(grid.dim / 2 + 1)) ** (1 / grid.dim) / math.sqrt(math.pi)
    is_spot = (radii > _SPOT_RADII[0] * radius) & (radii < _SPOT_RADII[1] * radius)
    is_spot &= radii**grid.dim < _MOST_POINTED * widest**grid.dim
    return is_inside | (is_hole & (is_spot | (radii < _TINY_HOLE * radius))[holes])


def _contrast(
    bands: Array, is_inside: Array, is_outside: Array, grid: _Grid, radius: float
) -> Array | None:
    """Return the mix of the bands in which the objects stand out, above its local background."""
    rows = bands.reshape(-1, bands.shape[-1])
    samples = (np.flatnonzero(flags) for flags in (is_inside, is_outside))
    own, rest = (
        rows[at[:: 1 + len(at) * rows.shape[1] // _SAMPLED_VALUES]].astype(float) for at in samples
    )
    own, rest = (one[np.isfinite(one).all(axis=1)] for one in (own, rest))
    if not (len(own) and len(rest)):
        return None
    origin = np.median(rest, axis=0)
    gaps = np.median(own, axis=0) - origin
    spreads = np.maximum(np.abs(rest - origin).mean(axis=0), 1e-3 * np.abs(gaps)) + 1e-300
    gains, mixed = gaps / spreads / spreads, np.zeros(is_inside.shape, np.float32)
    for j in np.flatnonzero(gains):
        own = (bands[..., j] - origin[j]) * gains[j]
        mixed += np.nan_to_num(own, posinf=0, neginf=0).clip(-_FARTHEST, _FARTHEST)
    wide = _BACKGROUND_BLUR * radius
    background = grid.blurred(mixed * is_outside, wide) / (grid.blurred(is_outside, wide) + 1e-3)
    above = (mixed - background) * (is_inside | is_outside)
    contrast = grid.blurred(above, _CONTRAST_BLUR * radius)
    noise = np.median(np.abs(contrast[is_outside]))
    return contrast.clip(0) if np.median(contrast[is_inside]) > _LEAST_CONTRAST * noise else None


def _relief(bands: Array, is_inside: Array, is_outside: Array, grid: _Grid) -> Array:
    is_solid = _without_flaws(is_inside, grid)
    depth = grid.depth(is_solid)
    radius = grid.radius(depth)
    contrast = _contrast(bands, is_inside, is_outside, grid, radius)
    if contrast is None:
        return grid.blurred(depth, _RELIEF_BLUR * radius)
    highest = ndimage.maximum_filter(contrast, grid.window(_NEARBY * radius))
    highest = ndimage.uniform_filter(highest, grid.window(_NEARBY * radius / 2))
    is_core = (is_inside & (contrast > _CORE * highest)) | (is_solid & ~is_inside)
    depth = grid.depth(_without_flaws(is_core, grid) & is_solid) + _OUTSIDE_CORES * depth
    return grid.blurred(depth, _RELIEF_BLUR * radius) * np.sqrt(contrast + 1e-3 * contrast.max())


def _saddles(basins: Indices, relief: Array, count: int) -> tuple[Indices, Floats]:
    """Return the pairs of basins that touch, and their saddles, from the highest down."""
    keys, heights = [], []
    for axis in range(basins.ndim):
        own, level = np.moveaxis(basins, axis, 0), np.moveaxis(relief, axis, 0)
        at = np.nonzero((own[1:] != own[:-1]) & (own[1:] >= 0) & (own[:-1] >= 0))
        first, second = own[1:][at].astype(np.int64), own[:-1][at]
        keys.append(np.minimum(first, second) * count + np.maximum(first, second))
        heights.append(np.minimum(level[1:][at], level[:-1][at]))
    key, height = np.concatenate(keys), np.concatenate(heights)
    order = np.argsort(-height, kind="stable")
    order = order[np.sort(np.unique(key[order], return_index=True)[1])]
    return np.column_stack(np.divmod(key[order], count)), height[order]


def split(
    bands: Array, is_inside: Array, is_outside: Array, spacing: Floats, least: int
) -> Indices:
    """Give each object of `least` pixels or more some number of its own, and the rest -1."""
    relief = _relief(bands, is_inside, is_outside, _Grid(is_inside.shape, spacing))
    depths = np.require(-relief, np.float32, "C")[None, ..., None]
    found = Raster(depths, is_inside[None]).watershed()
    basins, count = found.labels[0], found.n_labels
    peaks = np.zeros(count, np.float32)
    np.maximum.at(peaks, basins[is_inside], relief[is_inside])
    tops, parents = peaks.tolist(), list(range(count))
    sizes = np.bincount(basins[is_inside], minlength=count).tolist()

    def root(at: int) -> int:
        while parents[at] != at:
            parents[at] = at = parents[parents[at]]
        return at

    pairs, heights = (one.tolist() for one in _saddles(basins, relief, count))
    # A part that is too small stays with the object that it touches.
    for smallest in (0, least):
        for pair, height in zip(pairs, heights, strict=True):
            low, high = sorted(map(root, pair), key=tops.__getitem__)
            is_small = min(sizes[low], sizes[high]) < smallest
            if low != high and (is_small or height >= _HIGHEST_SADDLE * tops[low]):
                parents[low], sizes[high] = high, sizes[high] + sizes[low]
    roots = [at if sizes[at] >= least else -1 for at in map(root, range(count))]
    return np.array([*roots, -1], np.int32)[basins]
