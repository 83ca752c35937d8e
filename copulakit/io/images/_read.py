"""Reads an image file with the library of its field, which the file's content decides."""

import logging
import math
import os
import struct
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import BinaryIO

import numpy as np

from copulakit._support.extras import import_extra
from copulakit.chunks._detect import is_zarr_path
from copulakit.io.images import _deep, _nifti
from copulakit.io.images._axes import ChannelAxis, arranged, axis_kinds, spatial_cut
from copulakit.io.images._formats import (
    JPEG_2000_SIGNATURES,
    TIFF_SIGNATURES,
    envi_data,
    envi_header,
    has_appended_mask,
    refuse_other_formats,
    sidecars,
)
from copulakit.io.images._picture import (
    MOST_PIXELS,
    Picture,
    RefusedError,
    check_numbers,
    check_size,
    is_read_in_chunks,
    unreadable,
)
from copulakit.io.images._pillow import ADVICE, from_pillow
from copulakit.io.images._scenes import read_scene, with_facts_beside
from copulakit.io.images._tiff import NODATA_TAG, read_tiff
from copulakit.io.images._tiff_metadata import GDAL_TAG
from copulakit.io.images._vrt import check_vrt, is_vrt

# The names by which a folder's images are found.
READ_SUFFIXES = (
    *(".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".bmp", ".gif", ".mpo", ".avif"),
    *(".heic", ".heif", ".ppm", ".pgm", ".jp2", ".j2k", ".vrt", ".hdr", *_nifti.SUFFIXES),
)
_HEIF_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")
_GEO_TAGS = {33550, 33922, 34264, 34735, 50844}

# These libraries log each fault of a damaged file, which then gets one error of ours.
for _library in ("tifffile", "imagecodecs", "PIL", "rasterio"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


def _first_tags(file: BinaryIO, head: bytes) -> set[int]:
    """List the tags of a TIFF file's first page. No library may be there to do it."""
    order, is_big = "<" if head[:2] == b"II" else ">", b"+" in head[2:4]
    offset, count, entry = ("8xQ", "Q", "H18x") if is_big else ("4xI", "H", "H10x")
    file.seek(*struct.unpack_from(order + offset, head))
    (n_tags,) = struct.unpack(order + count, file.read(struct.calcsize(count)))
    entries = file.read(min(n_tags, 4096) * struct.calcsize(order + entry))
    return {tag for (tag,) in struct.iter_unpack(order + entry, entries)}


def _note_lost_place(path: Path) -> None:
    message = f"{path} is georeferenced, but keeping that needs rasterio: install the geo extra"
    warnings.warn(message, stacklevel=2)


def _suffixes(paths: list[Path]) -> list[str]:
    return [path.suffix.lower() for path in paths]


def _with_side_files(picture: Picture, path: Path) -> Picture:
    beside = sidecars(path)
    has_mask = ".msk" in _suffixes(beside) or (path.is_file() and has_appended_mask(path))
    if has_mask or (beside and find_spec("rasterio")):
        return with_facts_beside(picture, path)
    if beside:
        _note_lost_place(path)
    return picture


def _read_tiff(
    file: BinaryIO, head: bytes, path: Path, channel_axis: ChannelAxis, keeps_indices: bool
) -> Picture | None:
    tags, beside = _first_tags(file, head), sidecars(path)
    if tags & _GEO_TAGS or beside:
        # Only its place is lost without rasterio, unless a second file says which pixels count.
        is_plain = find_spec("tifffile") and not {*_suffixes(beside)} & {".msk", ".xml"}
        if find_spec("rasterio") or not is_plain:
            return read_scene(path, keeps_indices)
        _note_lost_place(path)
    if find_spec("tifffile"):
        return read_tiff(path, channel_axis, keeps_indices)
    file.seek(0)
    start = file.read(2**16)
    if (
        tags & {NODATA_TAG, GDAL_TAG}
        or b"<OME" in start
        or b"\nimages=" in start
        or ".ome." in path.name.lower()
    ):
        import_extra("tifffile", "formats", str(path))
    return None


def _read_jpeg_2000(file: BinaryIO, path: Path, keeps_indices: bool) -> Picture | None:
    """Pillow is right for 8-bit grey and RGB only."""
    if not find_spec("rasterio"):
        start = file.read(2**20)
        size = start.find(b"\xff\x4f\xff\x51") + 40  # where the SIZ marker counts the bands
        if start[size : size + 3] in (b"\0\1\7", b"\0\3\7"):
            if b"uuid" in start[:size] or b"gml" in start[:size]:
                _note_lost_place(path)
            return None
    return read_scene(path, keeps_indices)


def _read_array(path: Path, channel_axis: ChannelAxis) -> Picture:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    check_numbers(array, path)
    kinds = axis_kinds(array.shape, [], channel_axis, path)
    if is_read_in_chunks(array.size):
        from copulakit.chunks._dask.arrays import as_dask

        return arranged(as_dask(array, spatial_cut(kinds)), kinds, path, keeps_grid=True)
    picture = arranged(array, kinds, path, keeps_grid=True)
    check_size(path, math.prod(picture.grid), array.size)
    return picture.changed(
        lambda values: np.array(values, array.dtype.newbyteorder("="), order="C")
    )


def _read_special(
    file: BinaryIO, path: Path, channel_axis: ChannelAxis, keeps_indices: bool
) -> Picture | None:
    """Return None for a file that is Pillow's to read."""
    head = file.read(1024)
    file.seek(0)
    if head.startswith(b"\x93NUMPY"):
        return _read_array(path, channel_axis)
    if path.name.lower().endswith(_nifti.SUFFIXES):
        return _nifti.read_nifti(path, channel_axis)
    if head.startswith(TIFF_SIGNATURES):
        return _read_tiff(file, head, path, channel_axis, keeps_indices)
    if head.startswith(JPEG_2000_SIGNATURES):
        return _read_jpeg_2000(file, path, keeps_indices)
    if head.startswith(b"\x89PNG") and head[24:26] in (b"\20\2", b"\20\4", b"\20\6"):
        picture = _deep.read_png(file, path) if find_spec("imagecodecs") else None
        return picture and _with_side_files(picture, path)
    if head.startswith((b"P3", b"P6")) and head[2:3].isspace():
        return _deep.read_ppm(file, path)
    if head[4:8] == b"ftyp" and b"avif" in head[8:40]:
        if (at := head.find(b"av1C")) > 0 and sum(head[at + 6 : at + 7]) & 0x40:
            warnings.warn("only 8 bits of the AVIF file's depth are read", stacklevel=2)
    elif head[4:8] == b"ftyp" and head[8:12] in _HEIF_BRANDS:
        return _deep.read_heif(path)
    if head.startswith(b"ENVI") and path.suffix.lower() == ".hdr":
        return read_scene(envi_data(path), keeps_indices)
    refuse_other_formats(path, head)
    is_envi = not path.name.lower().endswith(READ_SUFFIXES) and envi_header(path)
    if is_envi or head.startswith(b"EHFA_HEADER"):
        return read_scene(path, keeps_indices)
    return None


def _read_by_pillow(file: BinaryIO, path: Path, keeps_indices: bool) -> Picture:
    from PIL import Image, UnidentifiedImageError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            picture = from_pillow(Image.open(file), keeps_indices)
    except UnidentifiedImageError:
        advice = f"; {ADVICE}" if path.suffix.lower() in (".tif", ".tiff") else ""
        raise ValueError(f"{path} is not an image in a known format{advice}") from None
    except Image.DecompressionBombError:
        raise ValueError(f"{path} has more than the limit of {MOST_PIXELS:,} pixels") from None
    except (OSError, SyntaxError, EOFError, ValueError, TypeError) as error:
        raise unreadable(path, error) from None
    return _with_side_files(picture, path)


def read_image(
    path: str | os.PathLike[str],
    channel_axis: ChannelAxis = "auto",
    keeps_indices: bool = False,
    trusts_vrt: bool = False,
) -> Picture:
    """`channel_axis` is for arrays, stacks and volumes; other files say where their channels are.

    With `keeps_indices`, a palette is not applied.
    """
    if is_zarr_path(path):
        from copulakit.io.images._chunked.zarr import read_zarr

        return read_zarr(path, channel_axis)
    with open(path, "rb") as file:
        try:
            if is_vrt(Path(path)):
                check_vrt(Path(path), trusts_vrt)
                return read_scene(Path(path), keeps_indices)
            picture = _read_special(file, Path(path), channel_axis, keeps_indices)
        except (RefusedError, MemoryError, ImportError, Warning):
            raise
        except Exception as error:  # each codec has errors of its own
            raise unreadable(path, error) from None
        return picture or _read_by_pillow(file, Path(path), keeps_indices)
