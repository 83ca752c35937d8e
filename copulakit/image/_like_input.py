"""Gives results the form in which the image came."""

from typing import Any

import numpy as np

from copulakit._support.typing import Array
from copulakit.chunks._detect import comes_from
from copulakit.io.images._arrays import as_data_array
from copulakit.io.images._axes import ChannelAxis, axis_kinds, kinds_of

_PLACE_ATTRIBUTES = ("crs", "transform", "grid_mapping", "res", "AREA_OR_POINT")


def like_input(
    labels: Array, image: Array, source: Any, channel_axis: ChannelAxis, has_own_bands: bool
) -> tuple[Any, Any]:
    if not comes_from("xarray", source):
        has_axis = hasattr(source, "shape") and isinstance(channel_axis, int | np.integer)
        return labels, np.moveaxis(image, -1, channel_axis) if has_axis else image  # type: ignore[arg-type]
    array = as_data_array(source)
    kinds = axis_kinds(array.shape, kinds_of(array.dims), channel_axis, "image")
    channels = [dim for dim, kind in zip(array.dims, kinds, strict=True) if kind == "c"]
    grid = array.isel(dict.fromkeys(channels, 0), drop=True)
    place = {name: array.attrs[name] for name in _PLACE_ATTRIBUTES if name in array.attrs}
    named = type(array)(labels, grid.coords, grid.dims, "label", place | {"_FillValue": -1})
    if has_own_bands and len(channels) < 2:
        picture = array.transpose(*grid.dims, ...).copy(data=image).transpose(*array.dims)
    else:
        dims = (*grid.dims, "channel")[: image.ndim]
        picture = type(array)(image, grid.coords, dims, attrs=place)
    if "grid_mapping" in array.encoding:
        named.encoding = {"grid_mapping": array.encoding["grid_mapping"]}
    return named, picture
