"""Writes outlines over the image, cut-outs, and the map of boundary strength."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter

from copulakit._support.typing import Array
from copulakit.image._files import note_lost_place, note_one_slice, plane_of, view_of
from copulakit.image._painting import Painting
from copulakit.io.images._write import holds_transparency, holds_volumes, write_image

_OUTLINE_COLOUR = 255, 255, 0
# A line stays visible when a large picture is shown at about this size.
_PIXELS_PER_WIDTH = 700
_LEAST_RIM_OF_A_BACKGROUND = 2 / 3


def outlined(painting: Painting) -> Array:
    """Return 8-bit RGB, which is black where there is no region. Of a volume it is one slice."""
    labels = plane_of(painting.labels, painting)
    view = np.array(view_of(plane_of(painting.picture.bands, painting), painting), order="C")
    is_border = np.zeros(labels.shape, bool)
    is_border[:-1] = labels[:-1] != labels[1:]
    is_border[:, :-1] |= labels[:, :-1] != labels[:, 1:]
    view[labels < 0] = 0
    view[maximum_filter(is_border, 1 + max(labels.shape) // _PIXELS_PER_WIDTH)] = _OUTLINE_COLOUR
    return view


def foreground(painting: Painting) -> list[int]:
    """Return the rows of the palette that a cut-out keeps by default."""
    labels, size = plane_of(painting.labels, painting), len(painting.palette)
    rim = np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])
    lengths = np.bincount(rim[rim >= 0], minlength=size)
    has_background = lengths.max() > _LEAST_RIM_OF_A_BACKGROUND * lengths.sum()
    return [at for at in range(size) if at != lengths.argmax()] if has_background else [0]


def cut_out(painting: Painting, is_kept: Array) -> Array:
    """What is left out is black too, so that the file does not give it away."""
    picture, is_kept = painting.picture, plane_of(is_kept, painting)
    alpha = (
        np.full(is_kept.shape, 255, np.uint8)
        if picture.alpha is None
        else plane_of(picture.alpha, painting)
    )
    return (
        np.dstack([view_of(plane_of(picture.bands, painting), painting), alpha])
        * is_kept[..., None]
    )


def save_cutout(path: Path, painting: Painting, is_kept: Array) -> None:
    picture, pixels = painting.picture, cut_out(painting, is_kept)
    note_one_slice(path, painting)
    is_photo = picture.pixels.dtype == np.uint8 and picture.bands.shape[-1] in (1, 3)
    if not is_photo:
        warnings.warn(
            f"{path} is an 8-bit view; the labels can mask the image itself", stacklevel=3
        )
    profile = (
        picture.description.colour_profile if is_photo and picture.bands.shape[-1] == 3 else None
    )
    flat = replace(
        picture.description.of_grid(), axes=("y", "x"), spacing=None, colour_profile=profile
    )
    write_image(path, pixels, True, flat)
    note_lost_place(path, painting)


def _save_plane(path: Path, view: Array, painting: Painting, alpha: Array | None = None) -> None:
    flat = replace(painting.picture.description.of_grid(), axes=("y", "x"), spacing=None)
    write_image(path, view if alpha is None else np.dstack([view, alpha]), alpha is not None, flat)


def save_outlines(path: Path, painting: Painting) -> None:
    is_shown = plane_of(painting.labels, painting) >= 0
    needs_alpha = holds_transparency(path) and not is_shown.all()
    _save_plane(
        path, outlined(painting), painting, is_shown * np.uint8(255) if needs_alpha else None
    )
    note_lost_place(path, painting)


def save_boundaries(path: Path, strengths: Array, painting: Painting) -> None:
    if holds_volumes(path):
        write_image(path, strengths, False, painting.picture.description.of_grid())
    else:
        note_one_slice(path, painting)
        _save_plane(path, (255 * plane_of(strengths, painting)).round().astype(np.uint8), painting)
    note_lost_place(path, painting)
