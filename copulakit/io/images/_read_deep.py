"""Reads what Pillow cannot in full: arrays, many bands, and 16-bit colour."""

import math
import struct
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from copulakit._support.typing import Array
from copulakit.chunks._detect import computed, has_dask
from copulakit.io.images import _picture
from copulakit.io.images._picture import (
    MOST_PIXELS,
    MOST_VALUES,
    ORIENTATION_TAG,
    Picture,
    RefusedError,
    bands_last,
    checked_picture,
    packed,
    upright,
)

_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _YCBCR = 0, 1, 2, 6
_UNCOMPRESSED, _JPEG = 1, 7
_ALPHA_KINDS = (1, 2)


def _is_read_in_chunks(n_values: int) -> bool:
    return n_values > _picture.MOST_WHOLE_VALUES and has_dask()


def _check_size(path: Path, n_pixels: int, n_values: int) -> None:
    if n_pixels > MOST_PIXELS or n_values > MOST_VALUES:
        raise RefusedError(
            f"{path} has more than the limit of {MOST_PIXELS:,} pixels or {MOST_VALUES:,} values; "
            "copulakit's dask extra reads larger Zarr, .npy and grey or RGB TIFF files"
        )


def _with_alpha(bands: Array, has_alpha: bool) -> Picture:
    alpha = None
    if has_alpha:
        opaque = 1 if bands.dtype.kind == "f" else np.iinfo(bands.dtype).max
        if computed((bands[..., -1] < opaque).any()):
            alpha = np.ceil(bands[..., -1].clip(0, opaque) / opaque * 255).astype(np.uint8)
        bands = bands[..., :-1]
    return Picture(packed(bands[..., 0] if bands.shape[2] == 1 else bands), alpha)


def _read_array(path: Path) -> Picture:
    array = checked_picture(np.load(path, mmap_mode="r", allow_pickle=False), path).pixels
    if _is_read_in_chunks(array.size):
        from copulakit.io.images._chunked.read import lazy_pixels

        return Picture(lazy_pixels(array))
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
    return _with_alpha(upright(bands, orientation), has_alpha=bands.shape[2] in (2, 4))


def _has_plain_values(page: Any) -> bool:
    return page.bitspersample > 1 and page.photometric in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB)


def _is_for_pillow(page: Any, n_pages: int) -> bool:
    """Pillow knows palettes, CMYK and YCbCr, and has its own codecs for ordinary files."""
    if not _has_plain_values(page):
        return True
    is_ordinary = page.bitspersample == 8 and page.samplesperpixel in (1, 3)
    return is_ordinary and (
        page.photometric == _RGB if n_pages > 1 else not find_spec("imagecodecs")
    )


def _chunked_tiff(path: Path, tiff: Any) -> Array | None:
    series, page = tiff.series[0], tiff.series[0].keyframe
    is_slide = page.photometric == _YCBCR and page.compression == _JPEG  # it decodes to RGB
    if not (_is_read_in_chunks(series.size) and (is_slide or _has_plain_values(page))):
        return None
    # Blank parts of a real file may be left out, but its header still lists all of them.
    if len(page.dataoffsets) < math.prod(page.chunked):
        raise ValueError("its header lists fewer tiles than its size needs")
    if max(np.add(page.dataoffsets, page.databytecounts)) > tiff.filehandle.size:
        raise ValueError("its last tiles are missing")
    if (
        page.compression == _UNCOMPRESSED
        and not page.is_tiled
        and sum(page.databytecounts) < page.nbytes
    ):
        raise ValueError("it holds fewer pixels than its header claims")
    if page.compression != _UNCOMPRESSED and math.prod(page.chunks) > _picture.MOST_WHOLE_VALUES:
        return None  # one strip is as large as a whole image
    from copulakit.io.images._chunked.read import tiff_as_dask

    return tiff_as_dask(path, series)


def _read_tiff(file: BinaryIO, path: Path) -> Picture | None:
    import tifffile

    with tifffile.TiffFile(file) as tiff:
        series, page = tiff.series[0], tiff.series[0].keyframe
        if series.dtype.kind not in "biuf":
            raise RefusedError(f"{path} holds {series.dtype} values, which have no order")
        array = _chunked_tiff(path, tiff)
        if array is None:
            _check_size(path, page.imagelength * page.imagewidth, series.size)
            if _is_for_pillow(page, len(series.pages)):
                return None
            array = series.asarray()
        axes = series.axes
        for missing in {"Y", "X"} - set(axes):  # tifffile drops axes of length 1
            array, axes = array[None], missing + axes
        bands = bands_last(array, axes.index("Y"), axes.index("X"))
        if len(series.pages) > 1:
            warnings.warn(f"the file's {len(series.pages)} pages are taken as bands", stacklevel=2)
        if page.photometric == _WHITE_IS_ZERO and bands.dtype.kind == "u":
            bands = 2**page.bitspersample - 1 - bands
        has_alpha = len(series.pages) == 1 and any(
            kind in _ALPHA_KINDS for kind in page.extrasamples[-1:]
        )
        return _with_alpha(upright(bands, page.tags.valueof("Orientation", 1)), has_alpha)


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
    except (RefusedError, MemoryError):
        raise
    except Exception as error:  # each codec has errors of its own
        raise ValueError(f"{path} is damaged or cut short ({error})") from None
    return None
