"""Reads a Zarr store as an image: plain, as xarray writes it, or OME-Zarr."""

import base64
import os
import struct
from pathlib import Path
from typing import Any

from copulakit.chunks._dask.arrays import as_dask, open_zarr
from copulakit.chunks._dask.ome_zarr import ZarrAxes
from copulakit.io.images._axes import ChannelAxis, arranged, axis_kinds, kinds_of, spatial_cut
from copulakit.io.images._coordinates import crs_of, with_declared_values, with_place
from copulakit.io.images._description import Georeference, in_unit, unit_symbol
from copulakit.io.images._picture import Picture, check_numbers


def _attributes(array: Any, is_ome: bool) -> dict[str, Any]:
    """xarray keeps `_FillValue` as the fill value in format 2, and encodes a float in format 3."""
    attributes = dict(array.attrs)
    if "_ARRAY_DIMENSIONS" in attributes and array.metadata.fill_value is not None and not is_ome:
        attributes.setdefault("_FillValue", array.metadata.fill_value)
    if isinstance(text := attributes.get("_FillValue"), str):
        try:
            attributes["_FillValue"] = float(text)
        except ValueError:
            (attributes["_FillValue"],) = struct.unpack("<d", base64.b64decode(text).ljust(8)[:8])
    return attributes


def _spacing(axes: ZarrAxes, kinds: list[str], attributes: Any) -> tuple[Any, str | None]:
    """All lengths are given in the unit of x."""
    scale = axes.scale or attributes.get("spacing")
    units = axes.units or [attributes.get("spacing_unit")] * len(kinds)
    unit = unit_symbol(units[kinds.index("x")])
    if not (isinstance(scale, list) and len(scale) == len(kinds)):
        return None, unit
    return [in_unit(step, own, unit) for step, own in zip(scale, units, strict=True)], unit


def read_zarr(source: Any, channel_axis: ChannelAxis) -> Picture:
    name = Path(source) if isinstance(source, str | os.PathLike) else "the Zarr store"
    array, axes = open_zarr(source)
    check_numbers(array, name)
    kinds = axis_kinds(array.shape, named := kinds_of(axes.names), channel_axis, name, axes.names)
    attributes = _attributes(array, is_ome=axes.units is not None)
    spacing, unit = _spacing(axes, kinds, attributes)
    picture = arranged(as_dask(array, spatial_cut(kinds)), kinds, name, spacing)
    picture = picture.described(unit=unit, has_named_axes={*"xy"} <= {*named})

    beside = {} if axes.group is None else dict(axes.group.arrays())
    triples = zip(axes.names, kinds, array.shape, strict=False)
    coordinates = {
        kind: beside[dim][:]
        for dim, kind, n in triples
        if dim in beside and beside[dim].shape == (n,)
    }
    names = axes.channel_names or attributes.get("band_names") or coordinates.get("c", ())
    if len(names) == picture.bands.shape[-1]:
        picture = picture.described(band_names=tuple(map(str, names)))
    picture = with_place(picture, coordinates, crs := crs_of(attributes, beside))
    transform = attributes.get("transform")
    if (
        isinstance(transform, list)
        and len(transform) in (6, 9)
        and not picture.description.georeference
    ):
        picture = picture.described(georeference=Georeference(crs, tuple(transform[:6])))
    return with_declared_values(picture, attributes)
