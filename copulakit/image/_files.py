"""Writes a label map and its pictures, with what its image said about itself."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from copulakit._support.typing import Array
from copulakit.chunks._detect import computed
from copulakit.image._job import Segments
from copulakit.image._paint import painted
from copulakit.image._painting import Painting
from copulakit.io.images import _picture
from copulakit.io.images._view import distinct_colours, middle_plane, viewable
from copulakit.io.images._write import (
    holds_calibration,
    holds_transparency,
    holds_values,
    holds_volumes,
    is_geotiff,
    note_view,
    write_image,
    write_labels,
)

_SAMPLE_SIDE = 400


def plane_of(array: Array, painting: Painting, step: int = 1) -> Array:
    return computed(middle_plane(array, painting.picture.description)[::step, ::step])


def _sample(painting: Painting) -> Array:
    """Return some pixels that count, from which all views take their stretch."""
    step = 1 + max(painting.picture.grid) // _SAMPLE_SIDE
    is_counted = plane_of(painting.labels, painting, step) >= 0
    return plane_of(painting.picture.bands, painting, step)[is_counted]


def view_of(pixels: Array, painting: Painting) -> Array:
    """`pixels` have the bands of the painted picture."""
    return viewable(pixels, _sample(painting), painting.picture.description)


def palette_view(painting: Painting) -> Array:
    palette = painting.palette
    return view_of(palette[None], painting)[0] if painting.is_in_own_colours else palette


def note_lost_place(path: Path, painting: Painting) -> None:
    description = painting.picture.description
    if description.georeference and not is_geotiff(path, description) and path.suffix != ".zarr":
        warnings.warn(f"{path} has no georeferencing; a .tif file keeps it", stacklevel=3)


def note_one_slice(path: Path, painting: Painting) -> None:
    if len(painting.picture.grid) > 2:
        warnings.warn(f"{path} shows one slice; .ome.tif and .nii.gz hold them all", stacklevel=4)


def save_labels(path: Path, painting: Painting) -> None:
    is_photo = painting.palette.dtype == np.uint8 and painting.palette.shape[1] == 3
    colours = painting.palette if is_photo else distinct_colours(len(painting.palette))
    table = dict(zip(painting.classes.tolist(), map(tuple, colours.tolist()), strict=True))
    names = painting.numbered_names
    write_labels(path, painting.named_labels, painting.picture.description, table, names)
    note_lost_place(path, painting)


def save_probabilities(path: Path, segments: Segments) -> None:
    names = segments.shown_names
    grid = segments.picture.description.of_grid()
    description = replace(grid, band_names=tuple(names), nodata=(np.nan,) * len(segments.classes))
    write_image(path, segments.labelling.probabilities(), False, description)
    note_lost_place(path, segments)


def _save_flat(path: Path, painting: Painting) -> None:
    palette, description, picture = painting.palette, painting.description, painting.picture
    note_one_slice(path, painting)
    if description.is_false_colour or not holds_values(path, palette):
        note_view(path)
        palette, description = palette_view(painting), description.of_grid()
    labels = plane_of(painting.labels, painting)
    alpha = None if picture.alpha is None else plane_of(picture.alpha, painting)
    has_voids = picture.description.nodata or picture.is_void is not None
    if alpha is None and has_voids and holds_transparency(path) and labels.min() < 0:
        alpha = (labels >= 0) * np.uint8(255)
    flat = replace(description, axes=("y", "x"), spacing=None)
    write_image(path, painted(palette, labels, alpha), alpha is not None, flat)


def save_image(path: Path, painting: Painting) -> None:
    calibration = painting.description.to_physical
    if calibration and not holds_calibration(path, painting.description):
        picture = painting.picture.described(calibration=None, nodata=(np.nan,))
        painting = replace(painting, picture=picture, palette=calibration(painting.palette))
    if holds_volumes(path):
        if _picture.is_read_in_chunks(painting.labels.size * painting.palette.shape[1]):
            from copulakit.chunks._dask.arrays import as_dask

            every_axis = tuple(range(painting.labels.ndim))
            painting = replace(painting, labels=as_dask(painting.labels, every_axis))
        has_voids = painting.sizes.sum() < painting.labels.size
        is_void = painting.labels < 0 if has_voids else None
        has_alpha = painting.picture.alpha is not None
        write_image(path, painting.image(), has_alpha, painting.description, is_void)
    else:
        _save_flat(path, painting)
    note_lost_place(path, painting)


def save_side_by_side(path: Path, painting: Painting) -> None:
    labels = plane_of(painting.labels, painting)
    original = view_of(plane_of(painting.picture.bands, painting), painting)
    views = original, painted(palette_view(painting), labels)
    gap = np.full((len(labels), max(2, labels.shape[1] // 100), 3), 255, dtype=np.uint8)
    write_image(path, np.hstack([views[0], gap, views[1]]))
