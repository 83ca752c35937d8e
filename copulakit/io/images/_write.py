"""Writes pixels and label maps in the format that a file's name asks for."""

import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from copulakit._support.extras import import_extra
from copulakit._support.typing import Array, Indices
from copulakit.io._output import check_suffix, replacing
from copulakit.io.images._picture import viewable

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
LABEL_SUFFIXES = (".png", ".npy")


def check_transparency(path: Path) -> None:
    if path.suffix.lower() in (".jpg", ".jpeg", ".bmp"):
        raise ValueError(f"cannot write {path}: that format has no transparency; use .png")


def _write_array(path: Path, array: Array) -> None:
    with replacing(path) as file:
        np.save(file, array)


def _write_bands(path: Path, bands: Array, has_alpha: bool) -> None:
    tifffile = import_extra("tifffile", "formats", "writing this TIFF file")
    n_colours = bands.shape[2] - has_alpha
    n_named = 3 if n_colours == 3 else 1
    with replacing(path) as file:
        tifffile.imwrite(
            file,
            bands if bands.shape[2] > 1 else bands[..., 0],
            photometric="rgb" if n_named == 3 else "minisblack",
            planarconfig="contig" if bands.shape[2] > 1 else None,
            extrasamples=["unspecified"] * (n_colours - n_named) + ["unassalpha"] * has_alpha,
            compression="zlib",
        )


def write_image(
    path: Path, pixels: Array, has_alpha: bool = False, original: Array | None = None
) -> None:
    """Write the values as they are if the format can hold them, and else a view of them."""
    from PIL import Image

    check_suffix(path, (*IMAGE_SUFFIXES, ".npy"))
    if path.suffix.lower() == ".npy":
        return _write_array(path, pixels)
    name, options = _FORMATS[path.suffix.lower()]
    bands = np.atleast_3d(pixels)
    is_ordinary = bands.shape[2] - has_alpha in (1, 3)
    is_deep = name in ("PNG", "TIFF") and bands.dtype == np.uint16 and is_ordinary

    if not (is_ordinary and bands.dtype == np.uint8) and not (is_deep and bands.shape[2] == 1):
        if name == "TIFF":
            return _write_bands(path, bands, has_alpha)
        if is_deep and find_spec("imagecodecs"):
            import imagecodecs

            with replacing(path) as file:
                file.write(imagecodecs.png_encode(np.ascontiguousarray(bands), level=3))
            return None
        warnings.warn(
            f"{path} is an 8-bit view; .tif and .npy keep every band's values", stacklevel=2
        )
        view = viewable(bands[..., : bands.shape[2] - has_alpha], original)
        bands = np.dstack([view, (bands[..., -1] > 0) * np.uint8(255)]) if has_alpha else view

    with replacing(path) as file:
        Image.fromarray(bands if bands.shape[2] > 1 else bands[..., 0]).save(file, name, **options)
    return None


def write_labels(path: Path, labels: Indices) -> None:
    """In a PNG file each pixel's grey value is its label, and the largest value stands for -1."""
    if path.suffix.lower() == ".npy":
        _write_array(path, labels)
    else:
        write_image(path, labels.astype(np.uint8 if labels.max() < 255 else np.uint16))


def write_side_by_side(path: Path, original: Array, segmented: Array) -> None:
    original = np.atleast_3d(original)
    views = (
        viewable(original),
        viewable(np.atleast_3d(segmented)[..., : original.shape[2]], original),
    )
    gap = np.full((len(original), max(2, original.shape[1] // 100), 3), 255, dtype=np.uint8)
    write_image(path, np.hstack([views[0], gap, views[1]]))
