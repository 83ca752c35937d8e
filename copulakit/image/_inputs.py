"""Turns what users pass as an image or a mask into arrays."""

import operator
import os
import warnings
from dataclasses import replace
from functools import reduce
from importlib import import_module
from typing import Any

import numpy as np

from copulakit._support.typing import Array
from copulakit.chunks._detect import computed, is_chunked, is_lazy
from copulakit.io.images._picture import Picture, checked_picture
from copulakit.io.images._read import from_pillow, read_image


def as_picture(image: Any, name: str = "image") -> Picture:
    if isinstance(image, Picture):
        return image
    if isinstance(image, str | os.PathLike):
        return read_image(image)
    if hasattr(image, "getexif"):
        return from_pillow(image)
    if np.ma.isMaskedArray(image) or np.ma.isMaskedArray(getattr(image, "_meta", None)):
        masked = import_module("dask.array.ma") if is_lazy(image) else np.ma
        picture = as_picture(masked.filled(image, 0), name)
        return replace(picture, is_masked=np.atleast_3d(masked.getmaskarray(image)).max(axis=2))
    if is_chunked(image):
        from copulakit.io.images._chunked.read import lazy_pixels

        return checked_picture(lazy_pixels(image), name)
    return checked_picture(np.asarray(image), name)


def _kept_by(mask: Picture, shape: tuple[int, ...]) -> Array:
    if mask.pixels.shape[:2] != shape:
        raise ValueError(f"the mask has shape {mask.pixels.shape[:2]}, but the image has {shape}")
    values = np.atleast_3d(mask.pixels).max(axis=2)
    # A black and white picture that was saved as JPEG is not exactly 0 where it is black.
    is_full_range = values.dtype == np.uint8 and computed(values.max()) == 255
    kept = values >= 128 if is_full_range else np.nan_to_num(values) != 0
    if mask.alpha is None:
        return kept
    is_blank = computed(values.min() == values.max())
    return mask.alpha > 0 if is_blank else kept & (mask.alpha > 0)


def counted_pixels(picture: Picture, mask: Any) -> Array | None:
    """Return which pixels are opaque, unmasked and finite; None if all are."""
    conditions = []
    if picture.alpha is not None:
        conditions.append(picture.alpha > 0)
    if mask is not None:
        kept = _kept_by(as_picture(mask, "mask"), picture.pixels.shape[:2])
        conditions.append(kept if is_lazy(picture.pixels) else computed(kept))
    if picture.is_masked is not None:
        conditions.append(~picture.is_masked)
    if picture.pixels.dtype.kind == "f":
        is_finite = np.isfinite(np.atleast_3d(picture.pixels)).all(axis=2)
        if n_lost := computed(reduce(operator.and_, conditions, ~is_finite).sum()):
            warnings.warn(f"{n_lost:,} pixels are NaN or infinite, and get label -1", stacklevel=4)
            conditions.append(is_finite)
    return reduce(operator.and_, conditions) if conditions else None
