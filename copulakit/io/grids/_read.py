"""Reads variables on a grid from .npz and NetCDF files."""

import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from copulakit._support.extras import import_extra
from copulakit._support.typing import Array
from copulakit.distributions._variables import Values
from copulakit.io.grids._units import Units

_MOST_VALUES = 5 * 10**8
_NETCDF_MARKS = (b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF")
_VERTICAL = ("lev", "plev", "pres", "isobaric", "height", "depth", "alt")
_HORIZONTAL = ("lat", "lats", "latitude", "lon", "lons", "longitude", "x", "y")


@dataclass(frozen=True, eq=False)
class _Stored:
    """A numeric array that has not been read yet."""

    shape: tuple[int, ...]
    axes: tuple[str, ...]
    read: Callable[[], Array]


def is_grid_file(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        mark = file.read(4)
    if mark != b"PK\3\4" or not zipfile.is_zipfile(path):
        return mark in _NETCDF_MARKS or path.suffix.lower() in (".npz", ".nc")
    with zipfile.ZipFile(path) as archive:
        return all(name.endswith(".npy") for name in archive.namelist())


def _named_axes(shape: tuple[int, ...], lengths: dict[str, int]) -> tuple[str, ...]:
    """An archive does not name axes, so take the first unused coordinate of each length."""
    left, names = dict(lengths), []
    for number, length in enumerate(shape):
        names.append(next((name for name in left if left[name] == length), f"axis_{number}"))
        left.pop(names[-1], None)
    return tuple(names)


@contextmanager
def _archive(path: Path) -> Iterator[dict[str, _Stored]]:
    with zipfile.ZipFile(path) as archive:
        shapes = {}
        for member in archive.namelist():
            with archive.open(member) as file:
                is_first_version = np.lib.format.read_magic(file) == (1, 0)
                header = getattr(np.lib.format, f"read_array_header_{2 - is_first_version}_0")
                shape, _, dtype = header(file)
            if dtype.kind in "iuf":
                shapes[member.removesuffix(".npy")] = shape

        def reader(name: str) -> Callable[[], Array]:
            def read() -> Array:
                with archive.open(f"{name}.npy") as file:
                    return np.lib.format.read_array(file, allow_pickle=False)

            return read

        lengths = {name: shape[0] for name, shape in shapes.items() if len(shape) == 1}
        yield {
            name: _Stored(
                shape, (name,) if name in lengths else _named_axes(shape, lengths), reader(name)
            )
            for name, shape in shapes.items()
        }


@contextmanager
def _netcdf(path: Path) -> Iterator[dict[str, _Stored]]:
    def reader(variable: Any) -> Callable[[], Array]:
        def read() -> Array:
            values = variable[...]  # unpacked, with fill values masked
            return (
                values.astype(np.float64).filled(np.nan)
                if np.ma.is_masked(values)
                else np.asarray(values)
            )

        return read

    # An absolute path cannot be taken for a URL, which the library would fetch.
    with import_extra("netCDF4", "formats", "reading NetCDF").Dataset(path.resolve()) as dataset:
        yield {
            name: _Stored(variable.shape, variable.dimensions, reader(variable))
            for name, variable in dataset.variables.items()
            if getattr(variable.dtype, "kind", "S") in "iuf"
        }


def _value_axis(stored: _Stored, along: str | None, name: str) -> str:
    long_axes = [axis for axis, length in zip(stored.axes, stored.shape, strict=True) if length > 1]
    if along is not None:
        if along not in stored.axes:
            raise ValueError(f"{name} has no axis {along!r}; it has {', '.join(stored.axes)}")
        return along
    vertical = [axis for axis in long_axes if axis.lower().startswith(_VERTICAL)]
    others = [axis for axis in long_axes if axis.lower() not in _HORIZONTAL]
    if not vertical and not others:
        raise ValueError(
            f"{name} has no axis of values, such as levels or times; name one with --along"
        )
    return (vertical or others)[-1]


def _chosen(stored: dict[str, _Stored], wanted: Sequence[str] | None) -> list[str]:
    rank = {name: sum(length > 1 for length in one.shape) for name, one in stored.items()}
    usable = [name for name in stored if rank[name] >= 2]
    for name in wanted or ():
        if name not in usable:
            raise ValueError(
                f"it has no variable {name!r} on a grid; it has {', '.join(usable) or 'none'}"
            )
    if not usable:
        raise ValueError("it has no array of numbers with two or more axes")
    return list(wanted or [name for name in usable if rank[name] == max(rank.values())])


def _units(
    source: str,
    stored: dict[str, _Stored],
    wanted: Sequence[str] | None,
    along: str | None,
    levels: Sequence[float] | None,
) -> Units:
    def coordinate(axis: str, length: int) -> Array:
        return (
            stored[axis].read()
            if axis in stored and stored[axis].shape == (length,)
            else np.arange(length)
        )

    names, variables = _chosen(stored, wanted), {}
    if sum(prod(stored[name].shape) for name in names) > _MOST_VALUES:
        raise ValueError(
            f"its variables have more than {_MOST_VALUES:,} values; choose with --variables"
        )
    grid: dict[str, int] = {}
    for name in names:
        one, axis = stored[name], _value_axis(stored[name], along, name)
        lengths = dict(zip(one.axes, one.shape, strict=True))
        own = {other: n for other, n in lengths.items() if other != axis and n > 1}
        if own != (grid := grid or own):
            raise ValueError(f"{name} is on another grid than {names[0]}; choose with --variables")
        order = [one.axes.index(other) for other in (*grid, axis)]
        values = np.moveaxis(one.read(), order, range(len(order))).reshape(-1, lengths[axis])
        if levels is not None:
            at = coordinate(axis, lengths[axis])
            values = values[:, (at >= min(levels)) & (at <= max(levels))]
            if not values.size:
                raise ValueError(
                    f"--levels leaves none: {axis} runs from {at.min():g} to {at.max():g}"
                )
        variables[name] = Values.of(values)
    return Units(source, variables, {axis: coordinate(axis, n) for axis, n in grid.items()}, True)


def read_grid(
    path: Path, wanted: Sequence[str] | None, along: str | None, levels: Sequence[float] | None
) -> Units:
    """Each variable's values run along one axis, and the other axes make the units."""
    with path.open("rb") as file:
        is_netcdf = file.read(4) in _NETCDF_MARKS
    try:
        with (_netcdf if is_netcdf else _archive)(path) as stored:
            return _units(str(path), stored, wanted, along, levels)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # damage shows up in zip, zlib, NumPy or the NetCDF library
        raise ValueError(f"{path} is damaged, or is not .npz or NetCDF ({error})") from None
