"""Writes a segmentation's label map and pictures, with what its image said about itself."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from copulakit._support.typing import Array
from copulakit.chunks._detect import computed
from copulakit.image._job import Segments
from copulakit.image._paint import painted, renamed
from copulakit.io.images import _picture
from copulakit.io.images._view import distinct_colours, middle_plane, viewable
from copulakit.io.images._write import (
    holds_transparency,
    holds_values,
    holds_volumes,
    is_geotiff,
    note_view,
    write_image,
    write_labels,
)

_SAMPLE_SIDE = 400


def plane_of(array: Array, segments: Segments, step: int = 1) -> Array:
    return computed(middle_plane(array, segments.picture.description)[::step, ::step])


def _sample(segments: Segments) -> Array:
    """Return some pixels that count, from which all views take their stretch."""
    step = 1 + max(segments.picture.grid) // _SAMPLE_SIDE
    return plane_of(segments.picture.bands, segments, step)[
        plane_of(segments.labels, segments, step) >= 0
    ]


def view_of(pixels: Array, segments: Segments) -> Array:
    """`pixels` have the bands of the segmented image."""
    return viewable(pixels, _sample(segments), segments.picture.description.rgb_bands)


def palette_view(segments: Segments) -> Array:
    return (
        view_of(segments.palette[None], segments)[0]
        if segments.is_in_own_colours
        else segments.palette
    )


def _note_lost_place(path: Path, segments: Segments) -> None:
    description = segments.picture.description
    if description.georeference and not is_geotiff(path, description) and path.suffix != ".zarr":
        warnings.warn(f"{path} has no georeferencing; a .tif file keeps it", stacklevel=3)


def save_labels(path: Path, segments: Segments) -> None:
    is_photo = segments.palette.dtype == np.uint8 and segments.palette.shape[1] == 3
    colours = segments.palette if is_photo else distinct_colours(len(segments.palette))
    table = dict(zip(segments.classes.tolist(), map(tuple, colours.tolist()), strict=True))
    labels = renamed(segments.labels, segments.fitted.classes)
    write_labels(path, labels, segments.picture.description, table)
    _note_lost_place(path, segments)


def _save_flat(path: Path, segments: Segments) -> None:
    palette, description, picture = segments.palette, segments.description, segments.picture
    if len(picture.grid) > 2:
        warnings.warn(f"{path} shows one slice; .ome.tif and .nii.gz hold them all", stacklevel=3)
    if not holds_values(path, palette):
        note_view(path)
        palette, description = palette_view(segments), description.of_grid()
    labels = plane_of(segments.labels, segments)
    alpha = None if picture.alpha is None else plane_of(picture.alpha, segments)
    has_voids = picture.description.nodata or picture.is_void is not None
    if alpha is None and has_voids and holds_transparency(path) and labels.min() < 0:
        alpha = (labels >= 0) * np.uint8(255)
    flat = replace(description, axes=("y", "x"), spacing=None)
    write_image(path, painted(palette, labels, alpha), alpha is not None, flat)


def save_image(path: Path, segments: Segments) -> None:
    if holds_volumes(path):
        if _picture.is_read_in_chunks(segments.labels.size * segments.palette.shape[1]):
            from copulakit.chunks._dask.arrays import as_dask

            segments = replace(
                segments, labels=as_dask(segments.labels, tuple(range(segments.labels.ndim)))
            )
        has_voids = segments.sizes.sum() < segments.labels.size
        is_void, has_alpha = (
            segments.labels < 0 if has_voids else None,
            segments.picture.alpha is not None,
        )
        write_image(path, segments.image(), has_alpha, segments.description, is_void)
    else:
        _save_flat(path, segments)
    _note_lost_place(path, segments)


def save_side_by_side(path: Path, segments: Segments) -> None:
    labels = plane_of(segments.labels, segments)
    views = (
        view_of(plane_of(segments.picture.bands, segments), segments),
        painted(palette_view(segments), labels),
    )
    gap = np.full((len(labels), max(2, labels.shape[1] // 100), 3), 255, dtype=np.uint8)
    write_image(path, np.hstack([views[0], gap, views[1]]))
