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
from copulakit.chunks._dask.arrays import aligned, as_dask, workable
from copulakit.chunks._dask.tasks import compute, map_chunks, merged, task
from copulakit.chunks._detect import is_lazy
from copulakit.image._chunked.colours import colours_of
from copulakit.image._collection import alike
from copulakit.image._colour_model import ColourModel
from copulakit.image._colours import ColourTable
from copulakit.image._job import Job, Segments
from copulakit.image._paint import palette_of, physical_means, segment_totals
from copulakit.image._smooth import Smoothing
from copulakit.io.images._picture import ARRAYS, Picture
from copulakit.io.images._read import read_image

_TOTALS_PER_MERGE = 16


def _in_chunks(picture: Picture, smoothing: Smoothing | None) -> Picture:
    """Give all its arrays the same chunks, no narrower than smoothing reaches."""
    n_axes = len(picture.grid)
    pixels = workable(as_dask(picture.pixels, tuple(range(n_axes))), n_axes)
    chunks = tuple(
        ensure_minimum_chunksize(
            min(smoothing.overlap(axis) if smoothing else 0, sum(sizes)), sizes
        )
        for axis, sizes in enumerate(pixels.chunks[:n_axes])
    )
    return replace(picture, pixels=pixels).changed(lambda array: aligned(array, chunks))


def _arrays(layers: Any) -> list[da.Array]:
    """Return the bands, and their mask as one more array of one channel if there is one."""
    bands, is_counted = layers
    return (
        [bands]
        if is_counted is None
        else [bands, aligned(is_counted, bands.chunks[:-1])[..., None]]
    )


def _label_chunk(
    fitted: ColourModel, smoothing: Smoothing | None, pixels: Array, mask: Array | None = None
) -> Indices:
    is_counted = None if mask is None else mask[..., 0]
    if smoothing:
        posterior_of = fitted.rough_posterior(pixels.dtype)
        return smoothing.labels(pixels, is_counted, posterior_of, fitted.n_segments)
    if is_counted is not None and not is_counted.any():
        return np.full(is_counted.shape, -1, dtype=np.int32)
    table = ColourTable.of(pixels, is_counted)
    return table.spread_out(fitted.labels(table.colours))


def _labels(layers: list[da.Array], fitted: ColourModel, smoothing: Smoothing | None) -> da.Array:
    """Each chunk sees its neighbours as far as smoothing reaches, so there are no seams."""
    *numbers, _ = layers[0].numblocks
    depth = {
        axis: smoothing.overlap(axis) if smoothing and n > 1 else 0
        for axis, n in enumerate(numbers)
    }
    if any(depth.values()):
        layers = [
            overlap(one, depth | {len(depth): 0}, "none", allow_rechunk=False) for one in layers
        ]
    layout = {"chunks": layers[0].chunks[:-1], "drop_axis": len(depth)}
    labels = map_chunks(partial(_label_chunk, fitted, smoothing), *layers, dtype=np.int32, **layout)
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


def segment_chunks(
    pictures: Sequence[Picture], job: Job, names: Sequence[str] = ()
) -> list[Segments]:
    pictures = [_in_chunks(one, job.smoothing(one)) for one in map(job.reading.prepared, pictures)]
    pictures = alike(pictures, names or [f"image {i}" for i in range(len(pictures))])
    pictures = [_in_chunks(one, job.smoothing(one)) for one in pictures]
    all_layers = [job.reading.layers(picture) for picture in pictures]
    images = [_arrays(layers) for layers in all_layers]
    colours = colours_of(images)
    fitted = job.colour_model(colours, pictures[0], all_layers)

    lean = replace(fitted, fit=None, scores=[])  # the workers need no record of the fit
    all_labels = [
        _labels(one, lean, job.smoothing(p)) for one, p in zip(images, pictures, strict=True)
    ]
    size = fitted.n_segments
    if isinstance(colours, ColourTable) and len(images) == 1 and not job.smooth:
        labels = fitted.labels(colours.colours)
        totals = [segment_totals(colours.colours, labels, colours.counts, size)]
    else:
        pairs = zip(images, all_labels, strict=True)
        totals = list(compute(*(_totals(layers[0], labels, size) for layers, labels in pairs)))

    centers, dtype = fitted.center_colours(colours), pictures[0].pixels.dtype
    palette = palette_of(centers, _add(*totals), job.colors, dtype)
    means = physical_means(centers, _add(*totals), pictures[0].description)
    return [
        Segments(
            picture, labels, palette, own[0], job.colors != "distinct", fitted=fitted, means=means
        )
        for picture, labels, own in zip(pictures, all_labels, totals, strict=True)
    ]


def left_in_its_file(
    picture: Picture, path: str | os.PathLike[str], channel_axis: Any = "auto"
) -> Picture:
    """Trade a picture that was read from this file for one that is read again when needed."""
    if is_lazy(picture.pixels):
        return picture
    again = task(
        read_image, Path(path).absolute(), channel_axis, False, True
    )()  # a VRT has been checked

    def lazy(name: str) -> Any:
        array = getattr(picture, name)
        return (
            None
            if array is None
            else da.from_delayed(task(getattr)(again, name), array.shape, array.dtype)
        )

    return replace(picture, **{name: lazy(name) for name in ARRAYS})
