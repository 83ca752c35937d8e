"""Reads a Zarr store as an image: plain, as xarray writes it, or OME-Zarr."""

import base64
import os
import struct
from pathlib import Path
from typing import Any

from copulakit.chunks._dask.arrays import as_dask, open_zarr
from copulakit.io.images._arrays import with_declared_nodata
from copulakit.io.images._axes import ChannelAxis, arranged, axis_kinds, kinds_of, spatial_cut
from copulakit.io.images._description import Georeference, unit_symbol
from copulakit.io.images._picture import Picture, check_numbers


def _attributes(array: Any) -> dict[str, Any]:
    """xarray keeps `_FillValue` as the fill value in format 2, and encodes a float in format 3."""
    attributes = dict(array.attrs)
    if "_ARRAY_DIMENSIONS" in attributes and array.metadata.fill_value:
        attributes.setdefault("_FillValue", array.metadata.fill_value)
    if isinstance(text := attributes.get("_FillValue"), str):
        try:
            attributes["_FillValue"] = float(text)
        except ValueError:
            (attributes["_FillValue"],) = struct.unpack("<d", base64.b64decode(text).ljust(8)[:8])
    return attributes


def read_zarr(source: Any, channel_axis: ChannelAxis) -> Picture:
    name = Path(source) if isinstance(source, str | os.PathLike) else "the Zarr store"
    array, axes = open_zarr(source)
    check_numbers(array, name)
    kinds = axis_kinds(array.shape, kinds_of(axes.names), channel_axis, name, axes.names)
    attributes = _attributes(array)
    scale = axes.scale or attributes.get("spacing")
    is_scaled = isinstance(scale, list) and len(scale) == array.ndim
    picture = arranged(
        as_dask(array, spatial_cut(kinds)), kinds, name, scale if is_scaled else None
    )
    picture = picture.described(unit=unit_symbol(axes.unit or attributes.get("spacing_unit")))
    names = axes.channel_names or attributes.get("band_names") or ()
    if len(names) == picture.bands.shape[-1]:
        picture = picture.described(band_names=tuple(map(str, names)))
    crs, transform = attributes.get("crs"), attributes.get("transform")
    if isinstance(transform, list) and len(transform) in (6, 9):
        picture = picture.described(georeference=Georeference(crs, tuple(transform[:6])))
    return with_declared_nodata(picture, attributes)
