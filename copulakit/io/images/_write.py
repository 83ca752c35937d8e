"""Writes pixels and label maps in the format that a file's name asks for."""

import io
import warnings
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from copulakit._support.extras import import_extra
from copulakit._support.typing import Array, Indices
from copulakit.chunks._detect import computed
from copulakit.io._output import check_suffix, replacing
from copulakit.io.images import _nifti
from copulakit.io.images._description import PLAIN, ClassNames, Description
from copulakit.io.images._formats import derived_files
from copulakit.io.images._geotiff import write_geotiff
from copulakit.io.images._picture import in_storable_type
from copulakit.io.images._tiff import write_ome_tiff, write_tiff
from copulakit.io.images._view import viewable

# Segments are flat colours, so each format gets the settings that keep their edges sharp.
_FORMATS: dict[str, tuple[str, dict[str, Any]]] = {
    ".png": ("PNG", {"compress_level": 3}),
    ".jpg": ("JPEG", {"quality": 95, "subsampling": 0}),
    ".jpeg": ("JPEG", {"quality": 95, "subsampling": 0}),
    ".tif": ("TIFF", {"compression": "tiff_adobe_deflate"}),
    ".tiff": ("TIFF", {"compression": "tiff_adobe_deflate"}),
    ".webp": ("WEBP", {"lossless": True}),
    ".bmp": ("BMP", {}),
}
IMAGE_SUFFIXES = tuple(_FORMATS)
_TIFF_SUFFIXES = (".tif", ".tiff")
CUTOUT_SUFFIXES = (".png", ".webp", *_TIFF_SUFFIXES)
# These hold any number of axes, and any values.
ARRAY_SUFFIXES = (".npy", ".zarr", *_TIFF_SUFFIXES, *_nifti.SUFFIXES)
LABEL_SUFFIXES = (".png", *ARRAY_SUFFIXES)
PICTURE_SUFFIXES = tuple(dict.fromkeys([*IMAGE_SUFFIXES, *ARRAY_SUFFIXES]))
# 16-bit values that all lie below this share of the range look black.
_LEAST_VISIBLE = 2**16 // 5


def _ends_in(path: Path, *suffixes: str) -> bool:
    return path.name.lower().endswith(suffixes)


def holds_volumes(path: Path) -> bool:
    return _ends_in(path, *ARRAY_SUFFIXES)


def check_label_planes(path: Path, description: Description) -> None:
    if len(description.axes) > 2 and not holds_volumes(path):
        raise ValueError(f"cannot write {path}: PNG holds one plane; use .ome.tif, .nii.gz or .npy")


def holds_transparency(path: Path) -> bool:
    return not _ends_in(path, ".jpg", ".jpeg", ".bmp")


def check_transparency(path: Path) -> None:
    if not holds_transparency(path):
        raise ValueError(f"cannot write {path}: that format has no transparency; use .png")


def holds_values(path: Path, values: Array) -> bool:
    """Say whether the format can keep these values, whose last axis is the bands, and show them."""
    is_ordinary = values.shape[-1] in (1, 3)
    if holds_volumes(path) or (is_ordinary and values.dtype == np.uint8):
        return True
    if not (is_ordinary and values.dtype == np.uint16 and _ends_in(path, ".png")):
        return False
    return values.max() >= _LEAST_VISIBLE and bool(
        values.shape[-1] == 1 or find_spec("imagecodecs")
    )


def note_view(path: Path) -> None:
    warnings.warn(f"{path} is an 8-bit view; .tif and .npy keep every band's values", stacklevel=3)


def _is_ome(path: Path, description: Description) -> bool:
    is_sized = description.spacing is not None and description.georeference is None
    return _ends_in(path, ".ome.tif", ".ome.tiff") or description.axes != PLAIN.axes or is_sized


def is_geotiff(path: Path, description: Description) -> bool:
    is_placed = description.georeference is not None and not _is_ome(path, description)
    return is_placed and _ends_in(path, *_TIFF_SUFFIXES)


def check_library(path: Path, description: Description, holds_labels: bool) -> None:
    """Raise now, before any long work, if the library that writes this file is missing."""
    if is_geotiff(path, description):
        import_extra("rasterio", "geo", f"writing {path}")
    elif _ends_in(path, *_nifti.SUFFIXES):
        import_extra("nibabel", "volumes", f"writing {path}")
    elif _ends_in(path, *_TIFF_SUFFIXES) and (holds_labels or _is_ome(path, description)):
        import_extra("tifffile", "formats", f"writing {path}")


def _write_array(
    path: Path, array: Array, description: Description, holds_labels: bool = False
) -> None:
    if _ends_in(path, *_nifti.SUFFIXES):
        _nifti.write_nifti(path, array, description, holds_labels)
    elif _ends_in(path, ".zarr"):
        from copulakit.io.images._chunked.write import write_zarr

        write_zarr({path: (array, description)})
    else:
        with replacing(path) as file:
            np.save(file, computed(array))


def _write_flat(path: Path, bands: Array, description: Description) -> None:
    from PIL import Image

    name, options = _FORMATS[path.suffix.lower()]
    encoded = io.BytesIO()  # given a file, Pillow does not notice a write that falls short
    if bands.dtype == np.uint16 and bands.shape[2] > 1:
        import imagecodecs

        encoded.write(imagecodecs.png_encode(np.ascontiguousarray(bands), level=3))
    else:
        facts = {"icc_profile": description.colour_profile, "dpi": description.dpi}
        options = options | {key: fact for key, fact in facts.items() if fact}
        image = Image.fromarray(bands if bands.shape[2] > 1 else bands[..., 0])
        image.save(encoded, name, **options)
    with replacing(path) as file:
        file.write(encoded.getbuffer())


def holds_calibration(path: Path, description: Description) -> bool:
    """OME-TIFF has no place for a scale, and NIfTI has none for each band."""
    is_ome = _ends_in(path, *_TIFF_SUFFIXES) and _is_ome(path, description)
    return not (is_ome or _ends_in(path, *_nifti.SUFFIXES))


def _remove_stale_files(path: Path) -> None:
    """Viewers would show the overviews, and take the statistics, of the earlier pixels."""
    for stale in {*derived_files(path), *derived_files(path.resolve())}:
        stale.unlink(missing_ok=True)


def write_image(
    path: Path,
    pixels: Array,
    has_alpha: bool = False,
    description: Description = PLAIN,
    is_void: Array | None = None,
) -> None:
    """Write the values as they are if the format can hold them, and else a view of them."""
    check_suffix(path, PICTURE_SUFFIXES)
    bands = pixels if pixels.ndim > len(description.axes) else pixels[..., None]
    n_colours = bands.shape[-1] - has_alpha
    if is_geotiff(path, description):
        write_geotiff(path, in_storable_type(bands), description, has_alpha, is_void)
    elif not _ends_in(path, *IMAGE_SUFFIXES):
        _write_array(path, pixels, description)
    elif not _ends_in(path, *_TIFF_SUFFIXES):
        bands = computed(bands)
        if not holds_values(path, bands[..., :n_colours]):
            note_view(path)
            view, description = viewable(bands[..., :n_colours]), description.of_grid()
            bands = np.dstack([view, (bands[..., -1] > 0) * np.uint8(255)]) if has_alpha else view
        _write_flat(path, bands, description)
    elif _is_ome(path, description):
        write_ome_tiff(path, bands[..., :n_colours], description)
    elif description.shared_nodata is description.calibration is None and (
        (bands.dtype == np.uint8 and n_colours in (1, 3))
        or (bands.dtype == np.uint16 and bands.shape[2] == 1)
    ):
        _write_flat(path, computed(bands), description)
    else:
        write_tiff(path, bands, description, has_alpha)
    _remove_stale_files(path)


def label_description(description: Description, names: ClassNames = ()) -> Description:
    return replace(description.of_grid(), nodata=(-1,), class_names=names)


def write_labels(
    path: Path,
    labels: Indices,
    description: Description = PLAIN,
    colours: dict[int, tuple[int, ...]] | None = None,
    names: ClassNames = (),
) -> None:
    """`colours` has those of all the labels. In PNG and GeoTIFF the largest value stands for -1."""
    check_suffix(path, LABEL_SUFFIXES)
    description = label_description(description, names)
    highest = max(colours or [labels.max()])
    if not (_ends_in(path, ".png") or is_geotiff(path, description)):
        is_short = highest < 2**15 and _ends_in(path, *_TIFF_SUFFIXES, *_nifti.SUFFIXES)
        labels = labels.astype(np.int16 if is_short else np.int32, copy=False)
        if _ends_in(path, *_TIFF_SUFFIXES):
            return write_image(path, labels, False, description)
        return _write_array(path, labels, description, holds_labels=True)
    check_label_planes(path, description)
    bands = labels.astype(np.min_scalar_type(max(int(highest), 0) + 1))[..., None]
    nodata = 256**bands.dtype.itemsize - 1
    if _ends_in(path, ".png"):
        if bands.dtype.itemsize > 2:
            raise ValueError(f"cannot write {path}: PNG holds 65,535 labels; use .tif or .npy")
        _write_flat(path, computed(bands), description)
    else:
        table = {k: (*rgb, 255) for k, rgb in (colours or {}).items()} | {nodata: (0, 0, 0, 0)}
        description = replace(description, nodata=(nodata,))
        write_geotiff(path, bands, description, colour_table=table if nodata < 2**16 else None)
    return _remove_stale_files(path)
