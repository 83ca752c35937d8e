"""Reads what Pillow cannot in full: arrays, many bands, and 16-bit colour."""

import math
import struct
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import BinaryIO

import numpy as np

from copulakit._typing import Array
from copulakit.io._picture import MOST_PIXELS, MOST_VALUES, ORIENTATION_TAG, Picture, upright

_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB = 0, 1, 2
_ALPHA_KINDS = (1, 2)


class _RefusedError(ValueError):
    """The file is sound, but cannot be used."""


def _check_size(path: Path, n_pixels: int, n_values: int) -> None:
    if n_pixels > MOST_PIXELS or n_values > MOST_VALUES:
        raise _RefusedError(
            f"{path} has more than the limit of {MOST_PIXELS:,} pixels or {MOST_VALUES:,} values"
        )


def _picture(bands: Array, has_alpha: bool) -> Picture:
    alpha = None
    if has_alpha:
        opaque = 1 if bands.dtype.kind == "f" else np.iinfo(bands.dtype).max
        if (bands[..., -1] < opaque).any():
            alpha = np.ceil(bands[..., -1].clip(0, opaque) / opaque * 255).astype(np.uint8)
        bands = bands[..., :-1]
    return Picture(np.ascontiguousarray(bands[..., 0] if bands.shape[2] == 1 else bands), alpha)


def _read_array(path: Path) -> Picture:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    if array.ndim not in (2, 3) or array.dtype.kind not in "biuf" or array.size == 0:
        raise _RefusedError(
            f"{path} is not an image: it has shape {array.shape}, type {array.dtype}"
        )
    _check_size(path, math.prod(array.shape[:2]), array.size)
    return Picture(np.array(array, dtype=array.dtype.newbyteorder("=")))


def _read_png(file: BinaryIO, path: Path) -> Picture:
    import imagecodecs
    from PIL import Image

    data = file.read()
    width, height = struct.unpack(">II", data[16:24])
    _check_size(path, width * height, width * height)
    bands = imagecodecs.png_decode(data)
    orientation = Image.open(file).getexif().get(ORIENTATION_TAG, 1) if b"eXIf" in data else 1
    return _picture(upright(bands, orientation), has_alpha=bands.shape[2] in (2, 4))


def _read_tiff(file: BinaryIO, path: Path) -> Picture | None:
    import tifffile

    with tifffile.TiffFile(file) as tiff:
        series, page = tiff.series[0], tiff.series[0].keyframe
        n_pixels = page.imagelength * page.imagewidth
        _check_size(path, n_pixels, series.size)
        # Pillow knows palettes, CMYK and YCbCr, and has its own codecs for ordinary files.
        is_ordinary = page.bitspersample == 8 and page.samplesperpixel in (1, 3)
        is_for_pillow = is_ordinary and (
            page.photometric == _RGB if len(series.pages) > 1 else not find_spec("imagecodecs")
        )
        has_plain_values = page.photometric in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB)
        if is_for_pillow or page.bitspersample == 1 or not has_plain_values:
            return None
        if series.dtype.kind not in "biuf":
            raise _RefusedError(f"{path} holds {series.dtype} values, which have no order")
        axes = series.get_axes(False)
        array = series.asarray().reshape(series.get_shape(False))
        bands = np.moveaxis(array, (axes.index("Y"), axes.index("X")), (0, 1))
        bands = bands.reshape(page.imagelength, page.imagewidth, -1)
        if len(series.pages) > 1:
            warnings.warn(f"the file's {len(series.pages)} pages are taken as bands", stacklevel=2)
        if page.photometric == _WHITE_IS_ZERO and bands.dtype.kind == "u":
            bands = 2**page.bitspersample - 1 - bands
        has_alpha = len(series.pages) == 1 and any(
            kind in _ALPHA_KINDS for kind in page.extrasamples[-1:]
        )
        return _picture(upright(bands, page.tags.valueof("Orientation", 1)), has_alpha)


def read_deep_image(file: BinaryIO, path: Path) -> Picture | None:
    """Return None for a file that is Pillow's to read, or whose library is not installed."""
    head = file.read(26)
    file.seek(0)
    is_deep_colour_png = head.startswith(b"\x89PNG") and head[24:] in (b"\20\2", b"\20\4", b"\20\6")
    try:
        if head.startswith(b"\x93NUMPY"):
            return _read_array(path)
        if is_deep_colour_png and find_spec("imagecodecs"):
            return _read_png(file, path)
        if head.startswith(_TIFF_SIGNATURES) and find_spec("tifffile"):
            return _read_tiff(file, path)
    except (_RefusedError, MemoryError):
        raise
    except Exception as error:  # each codec has errors of its own
        raise ValueError(f"{path} is damaged or cut short ({error})") from None
    return None
