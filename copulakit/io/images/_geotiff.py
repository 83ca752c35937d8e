"""Writes GeoTIFF files through rasterio, and reads each back before it counts as written."""

import errno
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from copulakit._support.typing import Array
from copulakit.io._output import replacing_path
from copulakit.io.images._description import Description, Georeference
from copulakit.io.images._scenes import gdal_session
from copulakit.io.images._slabs import slabs

_TILE = 256
_ROWS_PER_CHECK = 4 * _TILE
# The checksum of the values, and of the mask if there is one, in each window.
_Checksums = dict[tuple[tuple[int, int], tuple[int, int]], list[int]]


def _control_points(rasterio: Any, place: Georeference) -> list[Any] | None:
    """Where a pixel is a point, the file counts from its centre, and rasterio from its corner."""
    if place.transform or not place.gcps:
        return None
    half, point = 0.5 * (place.area_or_point == "Point"), rasterio.control.GroundControlPoint
    return [point(p.row - half, p.col - half, p.x, p.y, p.z, p.id, p.info) for p in place.gcps]


def _profile(rasterio: Any, bands: Array, description: Description, photometric: str) -> Any:
    place, (height, width, count) = description.georeference, bands.shape
    assert place is not None
    tiles = {"tiled": True, "blockxsize": _TILE, "blockysize": _TILE}
    return {
        "driver": "GTiff",
        "height": height,
        "width": width,
        "count": count,
        "dtype": bands.dtype.name,
        "crs": place.crs,
        "transform": place.transform and rasterio.Affine(*place.transform),
        "gcps": _control_points(rasterio, place),
        "rpcs": place.rpcs,
        "nodata": description.shared_nodata,
        "photometric": photometric,
        "compress": "deflate",
        "zlevel": 1,
        "bigtiff": "if_safer",
    } | (tiles if min(height, width) > _TILE else {})


def _describe(rasterio: Any, dataset: Any, description: Description, has_alpha: bool) -> None:
    if description.georeference and description.georeference.area_or_point:
        dataset.update_tags(AREA_OR_POINT=description.georeference.area_or_point)
    for band in (0, 1) if description.class_names else ():  # viewers show one or the other
        dataset.update_tags(band, **{f"CLASS_{k}": name for k, name in description.class_names})
    if has_alpha:
        dataset.colorinterp = [*dataset.colorinterp[:-1], rasterio.enums.ColorInterp.alpha]
    for j, name in enumerate(description.band_names or ()):
        dataset.set_band_description(j + 1, name)
    if calibration := description.calibration:
        dataset.scales = calibration.scales + (1,) * has_alpha
        dataset.offsets = calibration.offsets + (0,) * has_alpha
        dataset.units = calibration.units + ("",) * has_alpha


def _checksum(array: Array) -> int:
    return zlib.crc32(np.ascontiguousarray(array, array.dtype.newbyteorder("=")).data)


def _write_pixels(rasterio: Any, dataset: Any, bands: Array, is_void: Array | None) -> _Checksums:
    checksums: _Checksums = {}
    for top, parts in slabs(bands, *([] if is_void is None else [is_void])):
        for start in range(0, len(parts[0]), _ROWS_PER_CHECK):
            values, *voids = (part[start : start + _ROWS_PER_CHECK] for part in parts)
            window = (top + start, top + start + len(values)), (0, dataset.width)
            dataset.write(values := np.ascontiguousarray(np.moveaxis(values, -1, 0)), window=window)
            for void in voids:
                dataset.write_mask(~void, window=rasterio.windows.Window.from_slices(*window))
            checksums[window] = [*map(_checksum, (values, *voids))]
    return checksums


def _reads_back(dataset: Any, checksums: _Checksums) -> bool:
    for window, (of_values, *of_voids) in checksums.items():
        if _checksum(dataset.read(window=window)) != of_values:
            return False
        if of_voids and [_checksum(dataset.read_masks(1, window=window) == 0)] != of_voids:
            return False
    return True


def _failure(temporary: Path, cause: object) -> OSError:
    """GDAL keeps the system's reason to itself, but one more write is likely to meet it."""
    try:
        with temporary.open("ab") as file:
            file.write(bytes(2**16))
    except OSError as error:
        return error
    return OSError(errno.EIO, str(cause))


def write_geotiff(
    path: Path,
    bands: Array,
    description: Description,
    has_alpha: bool = False,
    is_void: Array | None = None,
    colour_table: dict[int, tuple[int, ...]] | None = None,
) -> None:
    """Void pixels hold the description's no-data value, or else they get a mask."""
    is_rgb = bands.shape[2] - has_alpha == 3 and bands.dtype == np.uint8
    photometric = "palette" if colour_table else "rgb" if is_rgb else "minisblack"
    mask = is_void if description.shared_nodata is None and not has_alpha else None
    assert description.georeference is not None
    options = {
        "GDAL_PAM_ENABLED": False,
        "GDAL_TIFF_INTERNAL_MASK": True,
        # Some versions of GDAL shift control points the wrong way.
        "GTIFF_POINT_GEO_IGNORE": not description.georeference.transform,
    }
    purpose = f"writing {path} with its georeferencing"
    with gdal_session(purpose, **options) as rasterio, replacing_path(path) as temporary:
        profile = _profile(rasterio, bands, description, photometric)
        try:
            with rasterio.open(temporary, "w", **profile) as dataset:
                if colour_table:
                    dataset.write_colormap(1, colour_table)
                _describe(rasterio, dataset, description, has_alpha)
                checksums = _write_pixels(rasterio, dataset, bands, mask)
            # GDAL writes most of a file on closing it, and does not report a failure then.
            with rasterio.open(temporary, driver="GTiff") as dataset:
                is_whole = _reads_back(dataset, checksums)
        except (rasterio.errors.RasterioError, rasterio._err.CPLE_BaseError) as error:  # noqa: SLF001
            raise _failure(temporary, error.__cause__ or error) from None
        if not is_whole:
            raise _failure(temporary, "it does not read back as it was written")
