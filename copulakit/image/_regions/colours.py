"""Turns any bands into a few colour coordinates, in which distance stands for contrast."""

import numpy as np
from scipy.ndimage import distance_transform_edt

from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Array, Floats
from copulakit.image._colours import ColourTable
from copulakit.image._layers import Layers, neighbour_pairs
from copulakit.margins._projection import Projection

# Root mean square distances from the mean colour. Bands without a natural unit are given the
# first, which is about a photo's in CIELAB. RGB that is duller than the second is stretched to it.
_USUAL_SPREAD, _LEAST_SPREAD = 30.0, 15.0
_MOST_DIMENSIONS = 6
_LEAST_NOISE = 0.01  # as a share of a coordinate's spread
_SAMPLED_VALUES = 2**18
_TAIL_PERCENT = 0.1
# Three bands are taken for red, green and blue if their highest values are within this ratio.
_MOST_RGB_RATIO = 4
# From linear sRGB to XYZ, with each row divided by the white point D65.
_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
_TO_XYZ /= _TO_XYZ.sum(axis=1, keepdims=True)


def cielab(rgb: Array) -> Array:
    """`rgb` is sRGB from 0 to 1."""
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    xyz = linear @ _TO_XYZ.T.astype(rgb.dtype)
    x, y, z = np.where(xyz > (6 / 29) ** 3, np.cbrt(xyz), xyz * (29 / 6) ** 2 / 3 + 4 / 29).T
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def usual_range(rows: Array) -> tuple[Floats, Floats]:
    """Return each band's range without its wildest values, or 0 where it has none."""
    sample = rows[:: 1 + rows.size // _SAMPLED_VALUES]
    ends = np.zeros((2, rows.shape[1]))
    for j, column in enumerate(sample.T):
        if len(seen := column[np.isfinite(column)]):
            ends[:, j] = np.percentile(seen, [_TAIL_PERCENT, 100 - _TAIL_PERCENT], method="nearest")
        if ends[0, j] == ends[1, j] and len(seen := rows[np.isfinite(rows[:, j]), j]):
            ends[:, j] = seen.min(), seen.max()
    return ends[0], ends[1]


def _filled(rows: Array, projection: Projection | None) -> Array:
    gaps = np.flatnonzero(np.isnan(rows).any(axis=1))
    means = np.nanmean(rows, axis=0) if len(gaps) and projection is None else 0
    for block in row_blocks(len(gaps), rows.shape[1]):
        own = rows[gaps[block]]
        rows[gaps[block]] = (
            projection.filled(own) if projection else np.where(np.isnan(own), means, own)
        )
    return rows


def _with_spread(rows: Array, least: float, most: float) -> Array:
    rows = rows - rows.mean(axis=0, dtype=np.float64)
    spread = np.sqrt((rows**2).sum() / len(rows))
    return rows * (np.clip(spread, least, most) / (spread or 1))


def _coordinates(cells: Array, is_counted: Array, is_8_bit: bool, chroma_gain: float) -> Array:
    """The first is the lightness, or else the least noisy."""
    rows = cells[is_counted]
    originals = ColourTable(rows, np.ones(len(rows))).originals
    channels = [j for j, original in enumerate(originals) if original == j]
    if not channels:
        return np.zeros((len(rows), 1))
    rows = rows.take(channels, axis=1)
    low, high = usual_range(rows)
    reach = np.float32(high - low)
    np.clip(rows, low - reach, high + reach, out=rows)

    long_axes = [axis for axis in (1, 2, 3) if cells.shape[axis] > 1][-2:] or [3]
    pairs = neighbour_pairs([Layers(cells, is_counted)], long_axes, channels)
    first, second = (pair.clip(low - reach, high + reach) for pair in pairs)
    projection = Projection.least_noisy(first, second, _MOST_DIMENSIONS)
    rows = _filled(rows, projection)
    is_rgb = cells.shape[-1] == len(channels) == 3 and (
        is_8_bit or (low.min() > -high.min() / 2 and high.max() < _MOST_RGB_RATIO * high.min())
    )
    if is_rgb:
        black, white = min(0, rows.min()), rows.max()
        gains = np.array([1, chroma_gain, chroma_gain], np.float32)
        lab = cielab((rows - black) / (white - black)) * gains
        return _with_spread(lab, _LEAST_SPREAD, np.inf)
    if projection is None or len(channels) == 1:
        rows = ((rows - low) / reach)[:, :: -(-len(channels) // _MOST_DIMENSIONS)]
    else:
        noise = (projection(first) - projection(second)).std(axis=0)
        rows = projection(rows) / np.maximum(noise, _LEAST_NOISE)
    return _with_spread(rows, _USUAL_SPREAD, _USUAL_SPREAD)


def colours_of(cells: Array, is_counted: Array, is_8_bit: bool, chroma_gain: float) -> Array:
    """A cell that does not count takes the nearest one's colour, so that it makes no edge."""
    rows = _coordinates(cells, is_counted, is_8_bit, chroma_gain)
    colours = np.zeros((*is_counted.shape, rows.shape[1]), np.float32)
    colours[is_counted] = rows
    for frame, counts in zip(colours, is_counted, strict=True):
        if counts.any() and not counts.all():
            nearest = distance_transform_edt(~counts, return_distances=False, return_indices=True)
            frame[...] = frame[tuple(nearest)]
    return colours
