"""Pixels as every image reader returns them."""

import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from copulakit._support.typing import Array
from copulakit.chunks._detect import computed, has_dask, is_lazy
from copulakit.io.images._description import PLAIN, Description

MOST_PIXELS = 178_956_970  # where Pillow refuses a file
MOST_VALUES = 2**31
# With Dask installed, an array or a file of this many values is read in chunks, without limit.
MOST_WHOLE_VALUES = 2**27
MOST_CHANNELS = 3000
ORIENTATION_TAG = 0x0112
_END_OF_FLOATS = 3.39e38
ARRAYS = ("pixels", "alpha", "is_masked", "is_void")


class RefusedError(ValueError):
    """The image cannot be used, and the message says why."""


def unreadable(path: object, cause: BaseException) -> RefusedError:
    """Word a library's error. What the library lacks is no damage."""
    lack = (
        r"(?i)not (yet )?(supported|implemented|configured)|unsupported|requires the|missing codec"
    )
    is_sound = isinstance(cause, NotImplementedError) or re.search(lack, str(cause))
    trouble = "uses something that is not supported" if is_sound else "is damaged or cut short"
    return RefusedError(f"{path} {trouble} ({cause})")


@dataclass(frozen=True, eq=False)
class Picture:
    """Its arrays may be lazy. Their leading axes are the grid, which the description names."""

    pixels: Array  # without alpha; the channels come last, and one channel needs no axis
    alpha: Array | None = None  # uint8; None if no pixel is transparent at all
    is_masked: Array | None = None  # for each pixel or each value, from a NumPy masked array
    is_void: Array | None = None  # the same, from a file's own mask
    description: Description = PLAIN

    @property
    def grid(self) -> tuple[int, ...]:
        return self.pixels.shape[: len(self.description.axes)]

    @property
    def bands(self) -> Array:
        return self.with_channels(self.pixels)

    def with_channels(self, array: Array) -> Array:
        return array if array.ndim > len(self.description.axes) else array[..., None]

    def described(self, **facts: Any) -> "Picture":
        return replace(self, description=replace(self.description, **facts))

    def changed(self, change: Callable[[Array], Array]) -> "Picture":
        """Apply a function to each of its arrays."""
        arrays = {name: getattr(self, name) for name in ARRAYS}
        return replace(self, **{k: change(a) for k, a in arrays.items() if a is not None})  # type: ignore[arg-type]


def check_numbers(pixels: Array, name: object) -> None:
    if pixels.ndim < 2 or pixels.size == 0 or pixels.dtype.kind not in "biuf":
        raise RefusedError(
            f"{name} is not an image, which has numbers in the shape (H, W) or (H, W, C); "
            f"it has shape {pixels.shape} and dtype {pixels.dtype}"
        )


def check_channels(n_channels: int, name: object) -> None:
    if n_channels > MOST_CHANNELS:
        raise RefusedError(
            f"{name} has {n_channels:,} bands, past the limit of {MOST_CHANNELS:,} channels; "
            "the channels must be its last axis, or channel_axis must name them"
        )


def is_read_in_chunks(n_values: int) -> bool:
    return n_values >= MOST_WHOLE_VALUES and has_dask()


def check_size(path: object, n_pixels: int, n_values: int) -> None:
    if n_pixels > MOST_PIXELS or n_values > MOST_VALUES:
        raise RefusedError(
            f"{path} has more than the limit of {MOST_PIXELS:,} pixels or {MOST_VALUES:,} values; "
            "copulakit's dask extra reads larger Zarr, .npy, NIfTI and TIFF files"
        )


def with_alpha(picture: Picture, band: int | None, is_premultiplied: bool = False) -> Picture:
    """Take one of the bands for the alpha."""
    bands, alpha = picture.bands, None
    if band is not None:
        opaque = 1 if bands.dtype.kind == "f" else np.iinfo(bands.dtype).max
        cover = bands[..., band].clip(0, opaque)
        bands = bands[..., [j for j in range(bands.shape[-1]) if j != band]]
        if computed((cover < opaque).any()):
            alpha = np.ceil(cover / opaque * 255).astype(np.uint8)
        if alpha is not None and is_premultiplied:
            is_colour = np.arange(bands.shape[-1]) < band
            gains = opaque / np.where(cover > 0, cover, opaque)[..., None]
            straight = bands * np.where(is_colour, gains, 1)
            is_whole = bands.dtype.kind != "f"
            bands = (straight.round().clip(0, opaque) if is_whole else straight).astype(bands.dtype)
    return replace(
        picture, pixels=packed(bands[..., 0] if bands.shape[-1] == 1 else bands), alpha=alpha
    )


def in_physical_values(picture: Picture) -> Picture:
    """Apply its calibration for good."""
    if (calibration := picture.description.to_physical) is None:
        return picture
    values = calibration(picture.bands)
    is_void = any_of([picture.is_void, equals_nodata(picture)], picture)
    pixels = values if picture.pixels.ndim == values.ndim else values[..., 0]
    return replace(picture, pixels=pixels, is_void=is_void).described(nodata=None, calibration=None)


def any_of(flags: Sequence[Array | None], picture: Picture) -> Array | None:
    """Join flags that are for each pixel, or for each value."""
    present = [picture.with_channels(one) for one in flags if one is not None]
    return reduce(operator.or_, present) if present else None


def equals_nodata(picture: Picture) -> Array | None:
    """Flag each value. It is compared in the bands' own type, as the file's writer rounded it."""
    bands, nodata = picture.bands, picture.description.nodata or ()
    values = np.array([np.nan if value is None else value for value in nodata], dtype=np.float64)
    with np.errstate(all="ignore"):
        own = values.astype(bands.dtype)
    can_occur = np.isfinite(own) if bands.dtype.kind == "f" else own == values
    flags = []
    if can_occur.any():
        flags.append(bands == own if can_occur.all() else (bands == own) & can_occur)
    # The ends of the floats are often written with fewer digits than they have.
    if bands.dtype.kind == "f" and (is_end := np.abs(values) >= _END_OF_FLOATS).any():
        with np.errstate(all="ignore"):
            flags.append(bands * (np.sign(values) * is_end).astype(np.float32) >= _END_OF_FLOATS)
    return any_of(flags, picture)


def packed(array: Array) -> Array:
    return array if is_lazy(array) else np.ascontiguousarray(array)


def upright(array: Array, orientation: int) -> Array:
    """Undo one of the eight EXIF orientations."""
    if orientation in (5, 6, 7, 8):
        array = array.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        array = array[:, ::-1]
    if orientation in (3, 4, 7, 8):
        array = array[::-1]
    return packed(array)


def turned(picture: Picture, orientation: int) -> Picture:
    """Turn a flat picture upright, with the sizes of its pixels."""
    picture, facts = picture.changed(lambda array: upright(array, orientation)), picture.description
    if orientation in (5, 6, 7, 8):
        return picture.described(
            dpi=facts.dpi and facts.dpi[::-1], spacing=facts.spacing and facts.spacing[::-1]
        )
    return picture


def in_storable_type(array: Array) -> Array:
    """Neither GeoTIFF nor NIfTI has booleans or 16-bit floats."""
    stand_ins = {"bool": "uint8", "float16": "float32"}
    return array.astype(stand_ins.get(array.dtype.name, array.dtype), copy=False)
