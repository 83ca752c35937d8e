"""Turns any pixels into 8-bit RGB that a person can read."""

import colorsys
from collections.abc import Sequence

import numpy as np

from copulakit._support.typing import Array
from copulakit.io.images._description import PLAIN, Description

_SAMPLE_VALUES = 100_000
_FIRST_COLOURS = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#7f7f7f"),
    *("#bcbd22", "#17becf", "#aec7e8", "#ffbb78", "#98df8a", "#000080", "#ffff66", "#005030"),
)
_GOLDEN_RATIO = 0.6180339887498949


def distinct_colours(count: int) -> Array:
    first = [list(bytes.fromhex(colour[1:])) for colour in _FIRST_COLOURS]
    more = [
        colorsys.hsv_to_rgb(k * _GOLDEN_RATIO % 1, (0.9, 0.55)[k % 2], (1, 0.75, 0.5)[k % 3])
        for k in range(count)
    ]
    return np.vstack([first, 255 * np.reshape(more, (-1, 3))])[:count].round().astype(np.uint8)


def shown_bands(count: int, named: Sequence[int] | None = None) -> list[int]:
    """Neighbouring bands of a spectrum are nearly equal, so of many it takes three far apart."""
    if named or count <= 3:
        return list(named or [[0, 0, 0], [0, 1, 1], [0, 1, 2]][count - 1])
    return [2, 1, 0] if count == 4 else [int(count * share) for share in (0.7, 0.5, 0.15)]


def viewable(
    pixels: Array, reference: Array | None = None, description: Description = PLAIN
) -> Array:
    """Return three of the bands, stretched unless they are an ordinary photo's.

    The stretch is taken from `reference`, whose last axis is the bands, so that several pictures
    can share one. NaN there is left out.
    """
    pixels = np.atleast_3d(pixels)
    count = pixels.shape[-1]
    named = description.rgb_bands
    bands, is_true = shown_bands(count, named), bool(named) and not description.is_false_colour
    if pixels.dtype == np.uint8 and (count <= 3 or is_true):
        return pixels[..., bands]
    source = (pixels if reference is None else reference).reshape(-1, count)
    sample = source[:: len(source) // _SAMPLE_VALUES + 1, bands].astype(np.float64)
    # True colours share one stretch, which keeps their hues.
    columns = [sample.ravel()] * 3 if count == 3 or is_true else sample.T
    finite = (column[np.isfinite(column)] for column in columns)
    low, high = np.transpose([np.percentile(x, [0.5, 99.5]) if len(x) else (0, 1) for x in finite])
    with np.errstate(over="ignore", invalid="ignore"):
        stretched = (pixels[..., bands] - low) * (255 / np.where(high > low, high - low, 1))
    return np.nan_to_num(stretched).clip(0, 255).round().astype(np.uint8)


def middle_plane(array: Array, description: Description) -> Array:
    """Return the middle slice of the first frame, with rows going down the picture."""
    axes = description.axes
    key = [
        slice(None) if name in "yx" else n // 2 * (name == "z")
        for name, n in zip(axes, array.shape, strict=False)
    ]
    plane = array[tuple(key)]
    plane = plane.swapaxes(0, 1) if axes.index("x") < axes.index("y") else plane
    return plane if description.nifti_header is None else plane[::-1]
