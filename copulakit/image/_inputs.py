"""Turns what users pass as an image or a mask into arrays."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from copulakit._support.typing import Array
from copulakit.chunks._detect import comes_from, computed
from copulakit.io.images._align import on_grid_of
from copulakit.io.images._arrays import as_data_array, from_array, from_xarray
from copulakit.io.images._axes import ChannelAxis
from copulakit.io.images._bands import stacked
from copulakit.io.images._picture import Picture, any_of, equals_nodata
from copulakit.io.images._pillow import from_pillow
from copulakit.io.images._read import read_image
from copulakit.io.images._vrt import is_vrt, note_sources


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def as_picture(
    image: Any,
    name: str = "image",
    channel_axis: ChannelAxis = "auto",
    keeps_indices: bool = False,
    trusts_vrt: bool = False,
) -> Picture:
    if isinstance(image, Picture):
        return image
    if is_path(image):
        picture = read_image(image, channel_axis, keeps_indices, trusts_vrt)
        if is_vrt(Path(image)):
            note_sources(Path(image))
        return picture
    if isinstance(image, list | tuple) and image and all(map(is_path, image)):
        pictures = [as_picture(one, name, channel_axis, trusts_vrt=trusts_vrt) for one in image]
        return stacked(pictures, [Path(one).stem for one in image])
    if hasattr(image, "getexif"):
        return from_pillow(image, keeps_indices)
    if comes_from("xarray", image):
        return from_xarray(as_data_array(image), channel_axis, name)
    return from_array(image, channel_axis, name)


def _kept_by(mask: Picture) -> Array:
    values = mask.bands.max(axis=-1)
    if (is_void := any_of([mask.is_void, equals_nodata(mask)], mask)) is not None:
        values = np.where(is_void.all(axis=-1), values.dtype.type(0), values)
    # A black and white picture that was saved as JPEG is not exactly 0 where it is black.
    is_full_range = values.dtype == np.uint8 and computed(values.max()) == 255
    kept = values >= 128 if is_full_range else np.nan_to_num(values) != 0
    if mask.alpha is None:
        return kept
    is_blank = computed(values.min() == values.max())
    return mask.alpha > 0 if is_blank else kept & (mask.alpha > 0)


def kept_by(mask: Picture, picture: Picture) -> Array:
    """Flag the picture's pixels that a mask keeps. It keeps none that it does not reach."""
    flags = Picture(_kept_by(mask), description=mask.description.of_grid())
    flags = on_grid_of(flags, "the mask", picture, "the image")
    return flags.pixels if flags.is_void is None else flags.pixels & ~flags.is_void[..., 0]
