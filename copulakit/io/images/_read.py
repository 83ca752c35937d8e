"""Reads an image file as upright pixels in true colours."""

import os
import warnings
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from copulakit._support.typing import Array
from copulakit.chunks._detect import is_zarr_path
from copulakit.io.images._picture import (
    MOST_PIXELS,
    ORIENTATION_TAG,
    Picture,
    checked_picture,
    upright,
)
from copulakit.io.images._read_deep import read_deep_image

if TYPE_CHECKING:
    from PIL import Image

_PIXELS_PER_STRIP = 2**20
_ADVICE = "the formats extra of copulakit reads such files in full"


def _orientation(image: "Image.Image") -> int:
    """Call this after loading: Pillow turns a TIFF upright itself, and then drops the tag."""
    from PIL import Image

    try:
        if "exif" in image.info:  # Pillow hides the faults that it met on opening a JPEG file
            Image.Exif().load(image.info["exif"])
        orientation = image.getexif().get(ORIENTATION_TAG, 1)
    except Exception:  # Pillow's EXIF parser raises many kinds
        warnings.warn("the EXIF block is broken, so the image is taken as upright", stacklevel=2)
        return 1
    return orientation if orientation in range(1, 9) else 1


def _loses_depth(image: "Image.Image") -> bool:
    """Call this before loading. Pillow keeps 16 bits for plain grey images only."""
    layouts = (str(tile[3]) for tile in getattr(image, "tile", ()))
    return not image.mode.startswith(("I", "F")) and any(";16" in text for text in layouts)


def _in_true_colours(image: "Image.Image") -> "Image.Image":
    from PIL import ImageCms

    if image.mode == "CMYK" and (profile := image.info.get("icc_profile")):
        try:
            srgb = ImageCms.createProfile("sRGB")
            return (
                ImageCms.profileToProfile(image, BytesIO(profile), srgb, outputMode="RGB") or image
            )
        except (ImageCms.PyCMSError, ImportError):
            warnings.warn("the colour profile is unusable, so plain CMYK is assumed", stacklevel=2)
    if image.mode.startswith(("I", "F")):
        return image
    mode = "L" if image.mode in ("1", "L", "LA", "La") else "RGB"
    mode += "A" * image.has_transparency_data
    return image if image.mode == mode else image.convert(mode)


def _as_array(image: "Image.Image") -> Array:
    """Copy strip by strip: np.asarray(image) would hold two more copies for a moment."""
    step = max(1, _PIXELS_PER_STRIP // image.width)
    first = np.asarray(image.crop((0, 0, image.width, 1)))
    array = np.empty((image.height, *first.shape[1:]), first.dtype.newbyteorder("="))
    for top in range(0, image.height, step):
        array[top : top + step] = image.crop((0, top, image.width, min(top + step, image.height)))
    return array


def from_pillow(image: "Image.Image") -> Picture:
    if _loses_depth(image):
        warnings.warn(f"only 8 of the image's 16 bits could be read; {_ADVICE}", stacklevel=2)
    if image.format == "TIFF" and getattr(image, "n_frames", 1) > 1:
        warnings.warn("only the first page of the TIFF file is read", stacklevel=2)
    image.load()
    orientation = _orientation(image)
    image = _in_true_colours(image)
    array = upright(_as_array(image), orientation)
    if image.mode in ("LA", "RGBA"):
        pixels = array[..., 0] if image.mode == "LA" else array[..., :3]
        alpha = array[..., -1].copy() if array[..., -1].min() < 255 else None
        return Picture(np.ascontiguousarray(pixels), alpha)
    if image.has_transparency_data:  # a 16-bit grey PNG names one value as transparent
        return Picture(
            array, np.where(array == image.info["transparency"], 0, 255).astype(np.uint8)
        )
    return Picture(array)


def read_image(path: str | os.PathLike[str]) -> Picture:
    from PIL import Image, UnidentifiedImageError

    if is_zarr_path(path):
        from copulakit.io.images._chunked.read import lazy_pixels

        return checked_picture(lazy_pixels(path), path)
    with open(path, "rb") as file:
        if picture := read_deep_image(file, Path(path)):
            return picture
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", Image.DecompressionBombWarning)
                return from_pillow(Image.open(file))
        except UnidentifiedImageError:
            advice = f"; {_ADVICE}" if Path(path).suffix.lower() in (".tif", ".tiff") else ""
            raise ValueError(f"{path} is not an image in a known format{advice}") from None
        except Image.DecompressionBombError:
            raise ValueError(f"{path} has more than the limit of {MOST_PIXELS:,} pixels") from None
        except (OSError, SyntaxError, EOFError, ValueError, TypeError) as error:
            raise ValueError(f"{path} is damaged or cut short ({error})") from None
