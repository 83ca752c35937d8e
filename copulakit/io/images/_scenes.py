"""Reads GeoTIFF, JPEG 2000, ENVI and VRT, through rasterio."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from copulakit._support.extras import import_extra
from copulakit._support.typing import Array
from copulakit.io.images._description import Description, Georeference
from copulakit.io.images._formats import gdal_driver
from copulakit.io.images._picture import (
    Picture,
    RefusedError,
    check_channels,
    check_size,
    is_read_in_chunks,
    unreadable,
    with_alpha,
)
from copulakit.margins._calibration import Calibration

_CACHE_MEGABYTES = 64
_COLOURS = ("red", "green", "blue")


@contextmanager
def gdal_session(purpose: str, **options: Any) -> Iterator[Any]:
    rasterio = import_extra("rasterio", "geo", purpose)
    with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=_CACHE_MEGABYTES * 2**20, **options):
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        warnings.simplefilter("ignore", rasterio.errors.NodataShadowWarning)
        yield rasterio


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with gdal_session(str(path)) as rasterio:
        if (driver := gdal_driver(path)) is None:
            raise RefusedError(f"{path} has files beside it, which its format does not support")
        try:
            with rasterio.open(path.absolute(), driver=driver) as dataset:
                yield dataset
        except rasterio.errors.RasterioError as error:
            raise unreadable(path, error.__cause__ or error) from None


def _georeference(dataset: Any) -> Georeference | None:
    gcps, gcp_crs = dataset.gcps
    crs, has_transform = dataset.crs or gcp_crs, not dataset.transform.is_identity
    if not (crs or has_transform or gcps or dataset.rpcs):
        return None
    transform = tuple(dataset.transform)[:6] if has_transform else None
    anchor = dataset.tags().get("AREA_OR_POINT")
    return Georeference(crs.to_wkt() if crs else None, transform, tuple(gcps), dataset.rpcs, anchor)


def _bad_bands(dataset: Any, kept: list[int]) -> tuple[int, ...]:
    """ENVI's list has 0 for each band that is too noisy to use."""
    flags = re.findall(r"[^\s{},]+", dataset.tags(ns="ENVI").get("bbl", ""))
    bad = [at for at, j in enumerate(kept) if len(flags) == dataset.count and float(flags[j]) == 0]
    return tuple(bad) if len(bad) < len(kept) else ()


def _description(dataset: Any, kept: list[int]) -> Description:
    names, nodata, scales, offsets, units, roles = (
        [values[j] for j in kept]
        for values in (
            *(dataset.descriptions, dataset.nodatavals, dataset.scales, dataset.offsets),
            *(dataset.units, [role.name for role in dataset.colorinterp]),
        )
    )
    band_names = tuple(name or f"band_{j + 1}" for j, name in enumerate(names))
    return Description(
        nodata=tuple(nodata) if any(value is not None for value in nodata) else None,
        band_names=band_names if any(names) else None,
        rgb_bands=tuple(map(roles.index, _COLOURS)) if {*_COLOURS} <= {*roles} else None,
        georeference=_georeference(dataset),
        has_named_axes=True,
        calibration=Calibration.of(scales, offsets, units, len(kept)),
        bad_bands=_bad_bands(dataset, kept),
    )


def _own_masks(dataset: Any, kept: list[int]) -> list[int]:
    """Number the bands whose masks must be read. No-data values and alpha are in the bands."""
    flags = [{flag.name for flag in dataset.mask_flag_enums[j]} for j in kept]
    is_shared = flags[0] - {"nodata"} == {"per_dataset"}
    return [kept[0] + 1] if is_shared else [j + 1 for j in kept] * (set() in flags)


def with_facts_beside(picture: Picture, path: Path) -> Picture:
    """Add what GDAL's side files, or its mask in a JPEG file, say of an ordinary picture."""
    with _opened(path) as dataset:
        if dataset.shape != picture.grid:
            raise RefusedError(f"{path} is turned by its EXIF tag, but its mask or place is not")
        kept = list(range(min(picture.bands.shape[-1], dataset.count)))
        masked, own = _own_masks(dataset, kept), _description(dataset, kept)
        if masked and "nodata" not in {flag.name for flag in dataset.mask_flag_enums[0]}:
            picture = replace(picture, is_void=np.moveaxis(dataset.read_masks(masked) == 0, 0, -1))
        has_same_bands = len(kept) == picture.bands.shape[-1]
    picture = picture.described(georeference=own.georeference)
    facts = {name: getattr(own, name) for name in ("nodata", "band_names", "calibration")}
    return picture.described(**facts) if has_same_bands else picture


def _read_window(
    path: Path, bands: list[int] | None, dtype: Any, rows: slice, columns: slice
) -> Array:
    """Return the values with the bands last, or with `bands`, where those are void."""
    with _opened(path) as dataset:
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        if bands is not None:
            return np.moveaxis(dataset.read_masks(bands, window=window) == 0, 0, -1)
        result = np.empty(
            (rows.stop - rows.start, columns.stop - columns.start, dataset.count), dtype
        )
        if len(set(dataset.dtypes)) == 1:
            dataset.read(window=window, out=np.moveaxis(result, -1, 0))
        else:
            for j in range(dataset.count):
                result[..., j] = dataset.read(j + 1, window=window)
        return result


def _arrays(path: Path, dataset: Any, masked: list[int]) -> tuple[Array, Array | None]:
    shape, dtype = (*dataset.shape, dataset.count), np.result_type(*dataset.dtypes)
    values, voids = (partial(_read_window, path.absolute(), one, dtype) for one in (None, masked))
    if not is_read_in_chunks(math.prod(shape)):
        check_size(path, math.prod(dataset.shape), math.prod(shape))
        whole = slice(0, shape[0]), slice(0, shape[1])
        return values(*whole), voids(*whole) if masked else None
    from copulakit.chunks._dask.arrays import chunk_shape
    from copulakit.io.images._chunked.read import windows_as_dask

    chunks = chunk_shape(shape, (0, 1), (*dataset.block_shapes[0], 1))
    void_shape = (*dataset.shape, len(masked))
    is_void = windows_as_dask(voids, void_shape, bool, (*chunks[:2], -1)) if masked else None
    return windows_as_dask(values, shape, dtype, chunks), is_void


def _coloured(picture: Picture, table: dict[int, tuple[int, ...]]) -> Picture:
    indices, (nodata,) = picture.pixels, picture.description.nodata or (None,)
    colours = np.zeros((np.iinfo(indices.dtype).max + 1, 3), np.uint8)
    colours[list(table)] = [colour[:3] for colour in table.values()]
    is_void = picture.is_void if nodata is None else indices == nodata
    take = partial(np.take, colours, axis=0)
    if hasattr(indices, "map_blocks"):
        pixels = indices.map_blocks(take, dtype=np.uint8, chunks=(*indices.chunks, 3), new_axis=2)  # type: ignore[attr-defined]
    else:
        pixels = take(indices)
    return replace(
        picture, pixels=pixels, is_void=is_void, description=picture.description.of_grid()
    )


def _check_whole(dataset: Any, path: Path) -> None:
    """GDAL says nothing of further images, and reads zeros past the end of an ENVI file."""
    if len(dataset.subdatasets) > 1:
        message = f"only the first of the file's {len(dataset.subdatasets)} images is read"
        warnings.warn(message, stacklevel=2)
    if dataset.driver == "ENVI" and dataset.tags(ns="ENVI").get("file_compression", "0") == "0":
        size = math.prod(dataset.shape) * dataset.count * np.dtype(dataset.dtypes[0]).itemsize
        if path.stat().st_size < size:
            raise ValueError("it holds fewer pixels than its header claims")


def read_scene(path: Path, keeps_indices: bool = False) -> Picture:
    with _opened(path) as dataset:
        if dataset.count == 0 or any("complex" in name for name in dataset.dtypes):
            raise RefusedError(f"{path} holds no bands of real numbers")
        check_channels(dataset.count, path)
        _check_whole(dataset, path)
        roles = [role.name for role in dataset.colorinterp]
        alpha = roles.index("alpha") if "alpha" in roles and dataset.count > 1 else None
        kept = [j for j in range(dataset.count) if j != alpha]
        values, is_void = _arrays(path, dataset, _own_masks(dataset, kept))
        description = _description(dataset, kept)
        is_premultiplied = (
            alpha is not None
            and "PREMULTIPLIED" in dataset.tags(alpha + 1, ns="IMAGE_STRUCTURE").values()
        )
        table = dataset.colormap(1) if roles == ["palette"] and not keeps_indices else None
    if alpha is not None:
        warnings.warn(f"band {alpha + 1} is alpha, as the file says", stacklevel=2)
    picture = with_alpha(
        Picture(values, is_void=is_void, description=description), alpha, is_premultiplied
    )
    return _coloured(picture, table) if table and values.dtype in (np.uint8, np.uint16) else picture
