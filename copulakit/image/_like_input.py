"""Gives results the form in which the image came."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from copulakit._support.typing import Array
from copulakit.chunks._detect import comes_from
from copulakit.io.images._arrays import as_data_array
from copulakit.io.images._axes import ChannelAxis, axis_kinds, kinds_of

_PLACE_ATTRIBUTES = ("crs", "transform", "grid_mapping", "res", "AREA_OR_POINT")


def _grid_of(array: Any, channel_axis: ChannelAxis) -> tuple[Any, dict[str, Any]]:
    """Return one band of an xarray, and the attributes that place it."""
    kinds = axis_kinds(array.shape, kinds_of(array.dims), channel_axis, "image")
    channels = [dim for dim, kind in zip(array.dims, kinds, strict=True) if kind == "c"]
    place = {name: array.attrs[name] for name in _PLACE_ATTRIBUTES if name in array.attrs}
    return array.isel(dict.fromkeys(channels, 0), drop=True), place


@dataclass(frozen=True, eq=False)
class Form:
    """What is kept of an xarray to give other arrays its coordinates. It holds no pixels."""

    kind: Any = None
    coords: Any = None
    dims: tuple[Any, ...] = ()
    place: Any = None
    encoding: Any = None

    @classmethod
    def of(cls, source: Any, channel_axis: ChannelAxis) -> "Form":
        if not comes_from("xarray", source):
            return cls()
        array = as_data_array(source)
        grid, place = _grid_of(array, channel_axis)
        encoding = {key: array.encoding[key] for key in {"grid_mapping"} & {*array.encoding}}
        return cls(type(array), grid.coords.to_dataset().coords, grid.dims, place, encoding)

    def _named(self, values: Array, dims: tuple[Any, ...], name: str, void: int | None) -> Any:
        fill = {} if void is None else {"_FillValue": void}
        named = self.kind(values, self.coords, dims, name, self.place | fill)
        named.encoding = dict(self.encoding)
        return named

    def on_grid(self, values: Array, name: str = "label", void: int | None = -1) -> Any:
        """`values` has one for each pixel."""
        return values if self.kind is None else self._named(values, self.dims, name, void)

    def by_class(self, values: Array, classes: Array) -> Any:
        if self.kind is None:
            return values
        named = self._named(values, (*self.dims, "class"), "probability", None)
        return named.assign_coords({"class": classes})


def image_like_input(
    image: Array, source: Any, channel_axis: ChannelAxis, has_own_bands: bool
) -> Any:
    if not comes_from("xarray", source):
        has_axis = hasattr(source, "shape") and isinstance(channel_axis, int | np.integer)
        return np.moveaxis(image, -1, channel_axis) if has_axis else image  # type: ignore[arg-type]
    array = as_data_array(source)
    grid, place = _grid_of(array, channel_axis)
    if has_own_bands and array.ndim - grid.ndim < 2:
        return array.transpose(*grid.dims, ...).copy(data=image).transpose(*array.dims)
    return type(array)(image, grid.coords, (*grid.dims, "channel")[: image.ndim], attrs=place)
