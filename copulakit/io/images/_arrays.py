"""Pictures from arrays: NumPy, masked, memory-mapped, Dask, Zarr and xarray."""

from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from copulakit.chunks._detect import comes_from, is_chunked, is_lazy
from copulakit.io.images._axes import ChannelAxis, arranged, axis_kinds, kinds_of, spatial_cut
from copulakit.io.images._coordinates import crs_of, even_step, with_declared_values, with_place
from copulakit.io.images._description import SPACE
from copulakit.io.images._picture import Picture, check_numbers


def from_array(array: Any, channel_axis: ChannelAxis, name: object) -> Picture:
    if np.ma.isMaskedArray(array) or np.ma.isMaskedArray(getattr(array, "_meta", None)):
        masked = import_module("dask.array.ma") if is_lazy(array) else np.ma
        picture = from_array(masked.filled(array, 0), channel_axis, name)
        is_masked = masked.getmaskarray(array)
        if isinstance(channel_axis, int | np.integer):
            is_masked = np.moveaxis(is_masked, channel_axis, -1)
        return replace(picture, is_masked=is_masked)
    if comes_from("zarr", array):
        from copulakit.io.images._chunked.zarr import read_zarr

        return read_zarr(array, channel_axis)
    if is_lazy(array):
        from copulakit.chunks._dask.arrays import as_dask, with_known_shape

        array = with_known_shape(as_dask(array, ()))
    elif not is_chunked(array):
        array = np.asarray(array)
    check_numbers(array, name)
    kinds = axis_kinds(array.shape, [], channel_axis, name)
    if is_chunked(array):
        from copulakit.chunks._dask.arrays import as_dask

        array = as_dask(array, spatial_cut(kinds))
    return arranged(array, kinds, name, keeps_grid=True)


def as_data_array(image: Any) -> Any:
    """A Dataset's variables on its largest grid are its bands."""
    if not hasattr(image, "data_vars"):
        return image
    dims = max((one.dims for one in image.data_vars.values()), key=len, default=())
    names = [name for name, one in image.data_vars.items() if set(one.dims) == set(dims)]
    if not names:
        raise ValueError("the Dataset has no variable")
    if len(names) == 1:
        return image[names[0]]
    attributes = dict(image[names[0]].attrs)
    for listed, single, default in (("scales", "scale_factor", 1), ("offsets", "add_offset", 0)):
        if any(single in image[name].attrs for name in names):
            attributes[listed] = [image[name].attrs.get(single, default) for name in names]
    return image[names].to_dataarray("variable", name=None).assign_attrs(attributes)


def _spacing(array: Any, kinds: list[str]) -> list[float] | None:
    """Coordinates give it if those of space are evenly spaced numbers in one unit."""
    spacing, units = [], set()
    for dim, kind in zip(array.dims, kinds, strict=True):
        spacing.append(1.0)
        if kind in SPACE and array.sizes[dim] > 1:
            if dim not in array.coords or (step := even_step(array[dim].to_numpy())) is None:
                return None
            spacing[-1] = step
            units.add(array[dim].attrs.get("units"))
    return spacing if len(units) == 1 else None


def from_xarray(array: Any, channel_axis: ChannelAxis, name: object) -> Picture:
    check_numbers(array, name)
    kinds = axis_kinds(array.shape, named := kinds_of(array.dims), channel_axis, name, array.dims)
    values = array.data if is_lazy(array.data) else array.to_numpy()
    picture = arranged(values, kinds, name, _spacing(array, kinds), keeps_grid=True)
    pairs = zip(array.dims, kinds, strict=True)
    coordinates = {kind: array[dim].to_numpy() for dim, kind in pairs if dim in array.coords}
    attributes = array.encoding.keys() & {"grid_mapping"}
    attributes = {key: array.encoding[key] for key in attributes} | array.attrs
    if kinds.count("c") == 1 and "c" in coordinates:
        # rioxarray numbers the bands, and lists the names of all that the file had.
        names, long = coordinates["c"], attributes.get("long_name")
        if (
            names.dtype.kind in "iu"
            and np.ndim(long) == 1
            and 0 < min(names) <= max(names) <= len(long)
        ):
            names = [long[number - 1] or number for number in names]
        picture = picture.described(band_names=tuple(map(str, names)))
    picture = with_place(picture, coordinates, crs_of(attributes, array.coords))
    return with_declared_values(picture, attributes).described(has_named_axes={*"xy"} <= {*named})
