"""Turns what users pass as an image or a mask into arrays."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from copulakit._support.typing import Array
from copulakit.chunks._detect import comes_from, computed
from copulakit.io.images._arrays import as_data_array, from_array, from_xarray
from copulakit.io.images._axes import ChannelAxis
from copulakit.io.images._bands import stacked
from copulakit.io.images._picture import Picture
from copulakit.io.images._pillow import from_pillow
from copulakit.io.images._read import read_image


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def as_picture(
    image: Any, name: str = "image", channel_axis: ChannelAxis = "auto", keeps_indices: bool = False
) -> Picture:
    if isinstance(image, Picture):
        return image
    if is_path(image):
        return read_image(image, channel_axis, keeps_indices)
    if isinstance(image, list | tuple) and image and all(map(is_path, image)):
        return stacked(
            [read_image(one, channel_axis) for one in image], [Path(one).stem for one in image]
        )
    if hasattr(image, "getexif"):
        return from_pillow(image, keeps_indices)
    if comes_from("xarray", image):
        return from_xarray(as_data_array(image), channel_axis, name)[0]
    return from_array(image, channel_axis, name)


def as_overlay(overlay: Any, name: str, picture: Picture, keeps_indices: bool = False) -> Picture:
    """Read a mask or scribbles on the picture's grid. One plane stands for all of a stack's."""
    is_flat = len(picture.grid) == 2
    has_channels = len(getattr(overlay, "shape", ())) > len(picture.grid)
    own = as_picture(
        overlay, name, "auto" if is_flat else -1 if has_channels else None, keeps_indices
    )
    if own.grid == picture.grid:
        return own
    if is_flat or own.grid != picture.grid[-len(own.grid) :]:
        raise ValueError(f"the {name} has shape {own.grid}, but the image has {picture.grid}")
    leading = picture.grid[: -len(own.grid)]
    spread = own.changed(lambda array: np.broadcast_to(array, leading + array.shape))
    return spread.described(axes=picture.description.axes)


def kept_by(mask: Picture) -> Array:
    values = mask.bands.max(axis=-1)
    if (nodata := mask.description.shared_nodata) is not None:
        values = np.where(values == nodata, values.dtype.type(0), values)
    # A black and white picture that was saved as JPEG is not exactly 0 where it is black.
    is_full_range = values.dtype == np.uint8 and computed(values.max()) == 255
    kept = values >= 128 if is_full_range else np.nan_to_num(values) != 0
    if mask.alpha is None:
        return kept
    is_blank = computed(values.min() == values.max())
    return mask.alpha > 0 if is_blank else kept & (mask.alpha > 0)
