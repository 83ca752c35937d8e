"""Reads what Pillow does, as upright pixels in true colours."""

import warnings
from io import BytesIO
from typing import TYPE_CHECKING

import numpy as np

from copulakit._support.typing import Array
from copulakit.io.images._picture import ORIENTATION_TAG, Picture, turned

if TYPE_CHECKING:
    from PIL import Image

_PIXELS_PER_STRIP = 2**20
ADVICE = "the formats extra of copulakit reads such files in full"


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


def _picture(image: "Image.Image") -> Picture:
    array = _as_array(image)
    if image.mode in ("LA", "RGBA"):
        pixels = array[..., 0] if image.mode == "LA" else array[..., :3]
        return Picture(pixels, array[..., -1] if array[..., -1].min() < 255 else None)
    if isinstance(key := image.info.get("transparency"), int):  # one value is transparent
        return Picture(array, np.where(array == key, 0, 255).astype(np.uint8))
    return Picture(array)


def from_pillow(image: "Image.Image", keeps_indices: bool = False) -> Picture:
    if _loses_depth(image):
        warnings.warn(f"only 8 of the image's 16 bits could be read; {ADVICE}", stacklevel=2)
    # An MPO file's further pictures are previews, or the other eye's view.
    if image.format != "MPO" and getattr(image, "is_animated", False):
        part = "page of the TIFF file" if image.format == "TIFF" else "frame of the animation"
        warnings.warn(f"only the first {part} is read", stacklevel=2)
    turns_itself = image.format == "TIFF" and image.getexif().get(ORIENTATION_TAG) in (5, 6, 7, 8)
    image.load()
    orientation, dpi = _orientation(image), image.info.get("dpi")
    dpi = tuple(map(float, dpi[:: -1 if turns_itself else 1])) if dpi else ()
    profile = image.info.get("icc_profile") if image.mode not in ("CMYK", "LAB") else None
    picture = _picture(image if keeps_indices and image.mode == "P" else _in_true_colours(image))
    is_sized = dpi and all(1 < one < 1e7 for one in dpi)
    return turned(
        picture.described(colour_profile=profile or None, dpi=dpi if is_sized else None),
        orientation,
    )
