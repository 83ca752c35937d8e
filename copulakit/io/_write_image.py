"""Writes pixels in the format that a file's name asks for."""

from pathlib import Path
from typing import Any

import numpy as np

from copulakit._typing import Array
from copulakit.io._output import replacing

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


def check_image_format(path: Path, pixels: Array | None = None, has_alpha: bool = False) -> None:
    """Raise if the name gives no known format, or one that cannot hold these pixels."""
    if path.suffix.lower() not in _FORMATS:
        raise ValueError(f"cannot write {path}: its name must end in {', '.join(_FORMATS)}")
    name = _FORMATS[path.suffix.lower()][0]
    if has_alpha and name in ("JPEG", "BMP"):
        raise ValueError(f"cannot write {path}: {name} has no transparency; use .png")
    if pixels is None or pixels.dtype == np.uint8:
        return
    if name != "TIFF" and (name != "PNG" or pixels.dtype != np.uint16):
        raise ValueError(f"cannot write {path}: {name} cannot hold {pixels.dtype} values; use .tif")


def write_image(path: Path, pixels: Array) -> None:
    from PIL import Image

    name, options = _FORMATS[path.suffix.lower()]
    with replacing(path) as file:
        Image.fromarray(pixels).save(file, name, **options)
