"""Reads variables on a grid from NetCDF files, Zarr stores and .npz archives."""

import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from copulakit._support.typing import Array
from copulakit.chunks._detect import is_zarr_path
from copulakit.distributions._grid import Grid, grid_of
from copulakit.io.grids._npz import npz_fields
from copulakit.io.grids._units import FileUnits
from copulakit.io.grids._xarray import dataset_fields, decoded_times

_NETCDF_MARKS = (b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF")


def _mark(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4)


def is_grid_file(path: Path) -> bool:
    if not path.is_file() or path.suffix.lower() == ".h5ad":
        return is_zarr_path(path)
    if _mark(path) == b"PK\3\4":
        with suppress(Exception), zipfile.ZipFile(path) as archive:  # a reader names the damage
            return all(name.endswith(".npy") for name in archive.namelist())
    return _mark(path) in _NETCDF_MARKS or path.suffix.lower() in (".npz", ".nc")


def _loaded(grid: Grid) -> Grid:
    """Read what describes the grid, so that the file can be closed."""
    fields, names = dict(grid.fields), grid.coordinates()
    about = (fields[name].attribute(key) for name in fields for key in ("bounds", "grid_mapping"))
    for name in fields.keys() & {*names, *about}:
        if name in names or set(fields[name].long_axes).isdisjoint(grid.along.values()):
            fields[name] = replace(fields[name], read=partial(np.asarray, fields[name].read()))
    return replace(grid, fields=fields)


def _places(grid: Grid) -> pd.DataFrame:
    """Give each unit its place along every axis, and its latitude and longitude."""
    places: dict[str, Array] = {}
    coordinates = grid.coordinates()
    positions = np.unravel_index(np.arange(np.prod([*grid.sizes.values()])), [*grid.sizes.values()])
    for axis, position in zip(grid.sizes, positions, strict=True):
        places[axis] = position
        if axis in coordinates and list((one := grid.fields[axis]).long_axes) == [axis]:
            values = decoded_times(one.read().ravel(), one)
            if values.dtype.kind == "S":
                values = np.char.decode(values, "utf-8", "replace")
            places[axis] = values[position]
    for name in filter(None, map(grid.degrees, "YX")):
        places[name] = grid.on_grid(name)
    return pd.DataFrame(places)


def read_grid(
    path: Path, wanted: Sequence[str] | None, along: str | None, levels: Sequence[float] | None
) -> FileUnits:
    """Each variable's values run along one axis, and the other axes make the units."""
    opened = dataset_fields if path.is_dir() or _mark(path) in _NETCDF_MARKS else npz_fields
    try:
        with opened(path) as fields:
            grid = _loaded(grid_of(fields, wanted, along, levels, is_command=True))
    except ValueError as error:
        raise ValueError(f"{path}: {error}".replace(": it is damaged", " is damaged", 1)) from None
    return FileUnits(str(path), grid.variables, _places(grid), grid)
