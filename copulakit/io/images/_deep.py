"""Reads the photos whose depth Pillow would cut, or whose format it lacks."""

import struct
from importlib.util import find_spec
from pathlib import Path
from typing import BinaryIO

import numpy as np

from copulakit._support.extras import import_extra
from copulakit.io.images._picture import ORIENTATION_TAG, Picture, check_size, turned, with_alpha


def read_png(file: BinaryIO, path: Path) -> Picture:
    import imagecodecs
    from PIL import Image

    data = file.read()
    width, height = struct.unpack(">II", data[16:24])
    check_size(path, width * height, width * height)
    bands, image = imagecodecs.png_decode(data), Image.open(file)
    picture = with_alpha(Picture(bands), bands.shape[2] - 1 if bands.shape[2] in (2, 4) else None)
    picture = picture.described(
        colour_profile=image.info.get("icc_profile"), dpi=image.info.get("dpi")
    )
    return turned(picture, image.getexif().get(ORIENTATION_TAG, 1) if b"eXIf" in data else 1)


def read_ppm(file: BinaryIO, path: Path) -> Picture | None:
    """Return None if it has 8 bits."""
    from PIL import PpmImagePlugin

    image = PpmImagePlugin.PpmImageFile(file)
    codec, _, offset, arguments = image.tile[0]
    if not (isinstance(arguments, tuple) and codec != "raw" and arguments[-1] > 255):
        return None
    shape = image.height, image.width, 3
    check_size(path, image.height * image.width, 0)
    file.seek(offset)
    data = file.read()
    values = (
        np.array(data.split(), "u2")
        if codec == "ppm_plain"
        else np.frombuffer(data, ">u2", len(data) // 2)
    )
    return Picture(values[: np.prod(shape)].reshape(shape).astype(np.uint16))


def read_heif(path: Path) -> Picture:
    """The library turns the photo upright."""
    library = "pillow_heif" if find_spec("pillow_heif") and not find_spec("pi_heif") else "pi_heif"
    photo = import_extra(library, "heic", str(path)).open_heif(path, convert_hdr_to_8bit=False)
    check_size(path, photo.size[0] * photo.size[1], 0)
    # Rows may be padded.
    bands = np.atleast_3d(np.asarray(photo)[:, : photo.size[0]]).copy()
    alpha = bands.shape[2] - 1 if photo.has_alpha else None
    picture = with_alpha(Picture(bands), alpha, photo.premultiplied_alpha)
    return picture.described(colour_profile=photo.info.get("icc_profile") or None)
