"""Opens NetCDF files and Zarr stores with xarray, and writes NetCDF."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from copulakit._support.extras import import_extra
from copulakit._support.typing import Array
from copulakit.distributions._axes import Field
from copulakit.distributions._grid import MOST_VALUES, fields_of
from copulakit.io._input import LimitError, damage_reported, first_bytes
from copulakit.io._output import replacing_path
from copulakit.io.grids._classic_size import check_classic_size

_AS_NUMBERS = {"decode_times": False, "decode_timedelta": False}  # which --levels compares


def import_netcdf(purpose: str) -> Any:
    import_extra("xarray", "formats", purpose)
    return import_extra("netCDF4", "formats", purpose)


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    with damage_reported(kind), warnings.catch_warnings(action="ignore"):
        yield


def _valid_range(one: Field) -> tuple[float, float]:
    """xarray leaves CF's valid range alone. Whole limits of a packed variable are packed too."""
    given = np.ravel(one.attributes.get("valid_range", ())).tolist()
    if len(given) != 2:
        given = [one.attributes.get("valid_min", -np.inf), one.attributes.get("valid_max", np.inf)]
    scale, offset = one.encoding.get("scale_factor", 1), one.encoding.get("add_offset", 0)
    is_packed = np.dtype(one.encoding.get("dtype", float)).kind in "iu"
    limits = []
    for limit, outwards in zip(given, (-0.5, 0.5), strict=True):
        if not isinstance(limit, int | float | np.number):
            return -np.inf, np.inf
        if isinstance(limit, int | np.integer) or not is_packed:
            limits.append((float(limit) + outwards * is_packed) * scale + offset)
        else:
            limits.append(float(limit) + outwards * abs(scale))
    # Limits in the wrong order belong to unsigned values that are stored as signed.
    return (min(limits), max(limits)) if given[0] <= given[1] else (-np.inf, np.inf)


def _read(one: Field, kind: str) -> Array:
    with _reading(kind):
        values = one.read()
        if one.kind not in "iuf" or one.is_coordinate or not one.long_axes:
            return values
        low, high = _valid_range(one)
        is_invalid = (values < low) | (values > high)
    return np.where(is_invalid, np.nan, values) if is_invalid.any() else values


def _with_default_fills(raw: Any, fills: dict[str, Any]) -> None:
    """Cells that were never written hold the library's fill value, which xarray does not know."""
    for one in raw.data_vars.values():
        if one.ndim > 1 and one.dtype.kind in "iuf" and one.dtype.itemsize > 1:
            one.attrs.setdefault("_FillValue", one.dtype.type(fills[one.dtype.str[1:]]))


@contextmanager
def dataset_fields(path: Path) -> Iterator[dict[str, Field]]:
    """Open a Zarr store if the path is a folder, and else a NetCDF file."""
    kind = "a Zarr store of xarray" if path.is_dir() else "NetCDF"
    xarray = import_extra("xarray", "formats", f"reading {kind}")
    options: dict[str, Any] = {"decode_cf": False, "cache": False, "create_default_indexes": False}
    if path.is_dir():
        import_extra("zarr", "dask", "reading a Zarr store")
        options, fills = options | {"engine": "zarr"}, None
    else:
        options = options | {"engine": "netcdf4"}
        fills = import_netcdf("reading NetCDF").default_fillvals
        with path.open("rb") as file, _reading(kind):
            if first_bytes(file, 3) == b"CDF":
                check_classic_size(file)
    with _reading(kind):
        # An absolute path cannot be taken for a URL, which the library would fetch.
        raw = xarray.open_dataset(path.resolve(), **options)
    with raw:
        if (longest := max(raw.sizes.values(), default=0)) > MOST_VALUES // 2:
            raise LimitError(f"an axis of {longest:,} is past the limit of {MOST_VALUES:,} values")
        with _reading(kind):
            if fills:
                _with_default_fills(raw, fills)
            fields = fields_of(xarray.decode_cf(raw, **_AS_NUMBERS))
        yield {name: replace(one, read=partial(_read, one, kind)) for name, one in fields.items()}


def decoded_times(values: Array, one: Field) -> Array:
    """Return dates for numbers such as "days since 1950", if their calendar is known."""
    if " since " in one.attribute("units"):
        import xarray

        about = {key: one.attributes[key] for key in ("units", "calendar") if key in one.attributes}
        with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
            return xarray.decode_cf(xarray.Dataset({"times": ("row", values, about)})).times.values
    return values


def write_netcdf(path: Path, dataset: Any) -> None:
    packing = {name: {"zlib": True} for name, one in dataset.data_vars.items() if one.ndim}
    with replacing_path(path) as temporary:
        try:
            dataset.assign_attrs(Conventions="CF-1.8").to_netcdf(
                temporary, engine="netcdf4", encoding=packing
            )
        except (RuntimeError, TypeError, AttributeError) as error:  # names that NetCDF forbids
            raise ValueError(f"cannot write {path}: {error}") from None
