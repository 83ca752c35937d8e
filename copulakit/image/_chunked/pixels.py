"""The pixels of chunked images: a pass for their colours, and lazy labels."""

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
from copulakit.image._colours import ColourTable
from copulakit.image._job import Job
from copulakit.image._paint import segment_totals
from copulakit.image._smooth import Smoothing
from copulakit.io.images._picture import ARRAYS, Picture
from copulakit.io.images._read import read_image
from copulakit.mixture._model import Model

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
    masks = [] if is_counted is None else [aligned(is_counted, bands.chunks[:-1])[..., None]]
    return [bands, *masks]


def _label_chunk(
    model: Model, smoothing: Smoothing | None, pixels: Array, mask: Array | None = None
) -> Indices:
    is_counted = None if mask is None else mask[..., 0]
    if smoothing:
        posterior_of = model.rough_posterior(pixels.dtype)
        return smoothing.labels(pixels, is_counted, posterior_of, model.n_clusters)
    if is_counted is not None and not is_counted.any():
        return np.full(is_counted.shape, -1, dtype=np.int32)
    table = ColourTable.of(pixels, is_counted)
    return table.spread_out(model.labels(table.colours))


def _labels(layers: list[da.Array], model: Model, smoothing: Smoothing | None) -> da.Array:
    """Each chunk sees its neighbours as far as smoothing reaches, so there are no seams."""
    *numbers, _ = layers[0].numblocks
    reach = smoothing.overlap if smoothing else lambda axis: 0
    depth = {axis: reach(axis) if n > 1 else 0 for axis, n in enumerate(numbers)}
    if any(depth.values()):
        by_axis = depth | {len(depth): 0}
        layers = [overlap(one, by_axis, "none", allow_rechunk=False) for one in layers]
    layout = {"chunks": layers[0].chunks[:-1], "drop_axis": len(depth)}
    labels = map_chunks(partial(_label_chunk, model, smoothing), *layers, dtype=np.int32, **layout)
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


class ChunkedPixels:
    def __init__(self, pictures: Sequence[Picture], job: Job, names: Sequence[str]) -> None:
        own = [_in_chunks(one, job.smoothing(one)) for one in map(job.reading.prepared, pictures)]
        self.pictures = [_in_chunks(one, job.smoothing(one)) for one in alike(own, names)]
        self.layers = [*map(job.reading.layers, self.pictures)]
        self._images = [*map(_arrays, self.layers)]
        self.colours = colours_of(self._images)

    def labelled(self, model: Model, smoothers: list[Any]) -> tuple[list[Any], list[Floats], None]:
        images, colours, size = self._images, self.colours, model.n_clusters
        labels = [_labels(one, model, own) for one, own in zip(images, smoothers, strict=True)]
        if isinstance(colours, ColourTable) and smoothers == [None]:
            by_colour = model.labels(colours.colours)
            return labels, [segment_totals(colours.colours, by_colour, colours.counts, size)], None
        totals = (_totals(one[0], own, size) for one, own in zip(images, labels, strict=True))
        return labels, list(compute(*totals)), None


def left_in_its_file(
    picture: Picture, path: str | os.PathLike[str], channel_axis: Any = "auto"
) -> Picture:
    """Trade a picture that was read from this file for one that is read again when needed."""
    if is_lazy(picture.pixels):
        return picture
    # A VRT has been checked.
    again = task(read_image, Path(path).absolute(), channel_axis, False, True)()

    def lazy(name: str) -> Any:
        array = getattr(picture, name)
        if array is None:
            return None
        return da.from_delayed(task(getattr)(again, name), array.shape, array.dtype)

    return replace(picture, **{name: lazy(name) for name in ARRAYS})
