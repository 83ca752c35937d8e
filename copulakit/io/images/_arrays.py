"""Pictures from arrays: NumPy, masked, memory-mapped, Dask, Zarr and xarray."""

from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from copulakit.chunks._detect import comes_from, is_chunked, is_lazy
from copulakit.io.images._axes import ChannelAxis, arranged, axis_kinds, kinds_of, spatial_cut
from copulakit.io.images._description import SPACE
from copulakit.io.images._picture import Picture, check_numbers

_NODATA_NAMES = ("_FillValue", "missing_value", "nodata")


def with_declared_nodata(picture: Picture, attributes: Any) -> Picture:
    for value in (np.ravel(attributes.get(name, ())) for name in _NODATA_NAMES):
        if value.size == 1 and value.dtype.kind in "iuf":
            return picture.described(nodata=(value.item(),) * picture.bands.shape[-1])
    return picture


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
    return image[names].to_dataarray("variable", name=None).assign_attrs(image[names[0]].attrs)


def _spacing(array: Any, kinds: list[str]) -> list[float] | None:
    """Coordinates give it if those of space are evenly spaced numbers in one unit."""
    spacing, units = [], set()
    for dim, kind in zip(array.dims, kinds, strict=True):
        spacing.append(1.0)
        if kind in SPACE and array.sizes[dim] > 1:
            if dim not in array.coords or array[dim].dtype.kind not in "iuf":
                return None
            steps = np.diff(array[dim].to_numpy().astype(np.float64))
            if not np.allclose(steps, steps[0], rtol=0.01, atol=0):
                return None
            spacing[-1] = steps[0]
            units.add(array[dim].attrs.get("units"))
    return spacing if len(units) == 1 else None


def from_xarray(array: Any, channel_axis: ChannelAxis, name: object) -> tuple[Picture, list[str]]:
    """Return the picture, and the kind of each of the array's axes."""
    check_numbers(array, name)
    kinds = axis_kinds(array.shape, kinds_of(array.dims), channel_axis, name, array.dims)
    values = array.data if is_lazy(array.data) else array.to_numpy()
    picture = arranged(values, kinds, name, _spacing(array, kinds), keeps_grid=True)
    if kinds.count("c") == 1 and (dim := array.dims[kinds.index("c")]) in array.coords:
        picture = picture.described(band_names=tuple(map(str, array[dim].to_numpy())))
    return with_declared_nodata(picture, array.attrs), kinds
