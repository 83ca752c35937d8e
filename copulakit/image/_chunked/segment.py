"""Segments chunked images with one model: a pass for the colours, a fit, and lazy results."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from dask.array.overlap import ensure_minimum_chunksize, overlap, trim_internal
from dask.delayed import Delayed

from copulakit._support.typing import Array, Floats, Indices
from copulakit.chunks._dask.arrays import as_dask, workable
from copulakit.chunks._dask.tasks import compute, map_chunks, merged, task
from copulakit.chunks._detect import is_lazy
from copulakit.image._chunked.colours import colours_of
from copulakit.image._colour_model import ColourModel
from copulakit.image._colours import ColourTable
from copulakit.image._inputs import counted_pixels
from copulakit.image._job import Job, Segments
from copulakit.image._paint import painted, palette_of, segment_totals
from copulakit.image._smooth import reach_of, smoothed_labels
from copulakit.io.images._picture import Picture
from copulakit.io.images._read import read_image

_TOTALS_PER_MERGE = 16


def _alike(pictures: Sequence[Picture], names: Sequence[str]) -> list[Picture]:
    """Return the pictures with the same channels: grey ones among RGB ones become RGB."""
    bands = [da.atleast_3d(as_dask(picture.pixels, (0, 1))) for picture in pictures]
    first, first_name = max(zip(bands, names, strict=True), key=lambda pair: pair[0].shape[2])
    alike = []
    for name, picture, pixels in zip(names, pictures, bands, strict=True):
        if (pixels.shape[2], first.shape[2]) == (1, 3):
            pixels = da.concatenate([pixels] * 3, axis=2)
            picture = replace(picture, pixels=pixels)
        if (pixels.shape[2], pixels.dtype.name) != (first.shape[2], first.dtype.name):
            raise ValueError(
                f"one model needs images of one kind, but {name} has {pixels.shape[2]} channels "
                f"of {pixels.dtype}, and {first_name} has {first.shape[2]} of {first.dtype}"
            )
        alike.append(picture)
    return alike


def _aligned(plane: Array, pixels: da.Array) -> da.Array:
    return as_dask(plane, (0, 1)).rechunk(pixels.chunks[:2], method="tasks")


def _layers(picture: Picture, job: Job) -> list[da.Array]:
    """Return the pixels, and their mask if there is one, in chunks no narrower than the reach."""
    pixels = workable(da.atleast_3d(as_dask(picture.pixels, (0, 1))), 2)
    chunks = [
        ensure_minimum_chunksize(min(reach_of(job.smooth), sum(sizes)), sizes)
        for sizes in pixels.chunks[:2]
    ]
    pixels = pixels.rechunk((*chunks, -1), method="tasks")
    is_counted = counted_pixels(replace(picture, pixels=pixels), job.mask)
    return [pixels] if is_counted is None else [pixels, _aligned(is_counted, pixels)[..., None]]


def _label_chunk(
    fitted: ColourModel, smooth: float, pixels: Array, mask: Array | None = None
) -> Indices:
    is_counted = None if mask is None else mask[..., 0]
    if smooth:
        return smoothed_labels(pixels, is_counted, fitted.posterior, fitted.n_segments, smooth)
    if is_counted is not None and not is_counted.any():
        return np.full(is_counted.shape, -1, dtype=np.int32)
    table = ColourTable.of(pixels, is_counted)
    return table.spread_out(fitted.labels(table.colours))


def _labels(layers: list[da.Array], fitted: ColourModel, smooth: float) -> da.Array:
    """Each chunk sees its neighbours as far as smoothing reaches, so there are no seams."""
    depth = {axis: reach_of(smooth) * (layers[0].numblocks[axis] > 1) for axis in (0, 1)}
    if any(depth.values()):
        layers = [overlap(layer, depth | {2: 0}, "none", allow_rechunk=False) for layer in layers]
    label = partial(_label_chunk, fitted, smooth)
    labels = map_chunks(label, *layers, dtype=np.int32, chunks=layers[0].chunks[:2], drop_axis=2)
    return trim_internal(labels, depth, "none") if any(depth.values()) else labels


def _chunk_totals(n_segments: int, pixels: Array, labels: Indices) -> Floats:
    return segment_totals(pixels.reshape(labels.size, -1), labels.ravel(), None, n_segments)


def _add(*totals: Floats) -> Floats:
    return np.sum(totals, axis=0)


def _totals(pixels: da.Array, labels: da.Array, n_segments: int) -> Delayed:
    # Unoptimised, the two arrays share the tasks that read the pixels.
    blocks = (array.to_delayed(optimize_graph=False).flat for array in (pixels, labels))
    parts = list(map(task(_chunk_totals, n_segments), *blocks))
    return merged(task(_add), parts, _TOTALS_PER_MERGE)


def _image(picture: Picture, pixels: da.Array, labels: da.Array, palette: Array) -> da.Array:
    planes = [labels] if picture.alpha is None else [labels, _aligned(picture.alpha, pixels)]
    chunks = (*labels.chunks, (pixels.shape[2] + len(planes) - 1,))
    paint = partial(painted, palette)
    image = map_chunks(paint, *planes, dtype=palette.dtype, chunks=chunks, new_axis=2)
    return image[..., 0] if picture.pixels.ndim == 2 and picture.alpha is None else image


def segment_chunks(
    pictures: Sequence[Picture], job: Job, names: Sequence[str] = ()
) -> list[Segments]:
    pictures = _alike(pictures, names or [f"image {i}" for i in range(len(pictures))])
    images = [_layers(picture, job) for picture in pictures]
    colours = colours_of(images)
    fitted = job.colour_model(colours)

    lean = ColourModel(fitted.model, fitted.channels)  # the workers need no record of the fit
    all_labels = [_labels(layers, lean, job.smooth) for layers in images]
    size = fitted.n_segments
    if isinstance(colours, ColourTable) and len(images) == 1 and not job.smooth:
        labels = fitted.labels(colours.colours)
        totals = [segment_totals(colours.colours, labels, colours.counts, size)]
    else:
        pairs = zip(images, all_labels, strict=True)
        totals = list(compute(*(_totals(layers[0], labels, size) for layers, labels in pairs)))

    overall = _add(*totals)
    palette = palette_of(fitted.center_colours(colours), overall, job.colors, images[0][0].dtype)
    return [
        Segments(labels, _image(picture, layers[0], labels, palette), palette, own[0], fitted)
        for picture, layers, labels, own in zip(pictures, images, all_labels, totals, strict=True)
    ]


def left_in_its_file(picture: Picture, path: str | os.PathLike[str]) -> Picture:
    """Trade a picture that was read from this file for one that is read again when needed."""
    if is_lazy(picture.pixels):
        return picture
    again = task(read_image, Path(path).resolve())()

    def lazy(name: str) -> Any:
        array = getattr(picture, name)
        return da.from_delayed(task(getattr)(again, name), array.shape, array.dtype)

    return Picture(lazy("pixels"), None if picture.alpha is None else lazy("alpha"))
