"""Pixels as every image reader returns them."""

from dataclasses import dataclass

import numpy as np

from copulakit._support.typing import Array
from copulakit.chunks._detect import is_lazy

MOST_PIXELS = 178_956_970  # where Pillow refuses a file
MOST_VALUES = 2**31
# With Dask installed, an array or a TIFF file of more values is read in chunks, without limit.
MOST_WHOLE_VALUES = 2**27
_MOST_CHANNELS = 3000
ORIENTATION_TAG = 0x0112


class RefusedError(ValueError):
    """The image is sound, but cannot be used."""


@dataclass(frozen=True, eq=False)
class Picture:
    pixels: Array  # (H, W) or (H, W, C), without alpha; both arrays may be lazy
    alpha: Array | None = None  # (H, W), uint8; None if no pixel is transparent at all
    is_masked: Array | None = None  # (H, W), from a NumPy masked array


def checked_picture(pixels: Array, name: object) -> Picture:
    if pixels.ndim not in (2, 3) or pixels.size == 0 or pixels.dtype.kind not in "biuf":
        raise RefusedError(
            f"{name} is not an image, which has numbers in the shape (H, W) or (H, W, C); "
            f"it has shape {pixels.shape} and dtype {pixels.dtype}"
        )
    if pixels.ndim == 3 and pixels.shape[2] > _MOST_CHANNELS:
        raise RefusedError(
            f"{name} has shape {pixels.shape}, past the limit of {_MOST_CHANNELS:,} channels; "
            "the channels must be its last axis"
        )
    return Picture(pixels)


def packed(array: Array) -> Array:
    return array if is_lazy(array) else np.ascontiguousarray(array)


def bands_last(array: Array, y_axis: int, x_axis: int) -> Array:
    """Return (H, W, C) pixels whose channels are all the other axes."""
    moved = np.moveaxis(array, (y_axis, x_axis), (0, 1))
    return moved.reshape(*moved.shape[:2], -1)


def upright(array: Array, orientation: int) -> Array:
    """Undo one of the eight EXIF orientations."""
    if orientation in (5, 6, 7, 8):
        array = array.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        array = array[:, ::-1]
    if orientation in (3, 4, 7, 8):
        array = array[::-1]
    return packed(array)


def viewable(pixels: Array, reference: Array | None = None) -> Array:
    """Return 8-bit RGB for the eye: the first three bands, stretched unless they are 8-bit.

    The stretch is taken from `reference`, so that several pictures can share one.
    """
    pixels = np.atleast_3d(pixels)
    bands = [[0, 0, 0], [0, 1, 1], [0, 1, 2]][min(pixels.shape[2], 3) - 1]
    if pixels.dtype == np.uint8:
        return pixels[..., bands]
    source = np.atleast_3d(pixels if reference is None else reference)[..., :3].ravel()
    sample = source[:: 3 * (len(source) // 300_000) + 1].astype(np.float64)
    sample = sample[np.isfinite(sample)]
    low, high = np.percentile(sample, [0.5, 99.5]) if len(sample) else (0, 1)
    stretched = (pixels[..., bands] - low) * (255 / (high - low or 1))
    return np.nan_to_num(stretched).clip(0, 255).round().astype(np.uint8)
