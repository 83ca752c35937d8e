"""Pictures in chunks."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import dask.array as da

from copulakit.chunks._dask.arrays import aligned, as_dask, workable
from copulakit.chunks._dask.tasks import task
from copulakit.chunks._detect import is_lazy
from copulakit.image._collection import alike
from copulakit.io.images._picture import ARRAYS, Picture
from copulakit.io.images._read import read_image


def _in_chunks(picture: Picture) -> Picture:
    """Give all its arrays the same chunks."""
    n_axes = len(picture.grid)
    pixels = workable(as_dask(picture.pixels, tuple(range(n_axes))), n_axes)
    chunks = pixels.chunks[:n_axes]
    return replace(picture, pixels=pixels).changed(lambda array: aligned(array, chunks))


def alike_in_chunks(pictures: Sequence[Picture], names: Sequence[str]) -> list[Picture]:
    return [*map(_in_chunks, alike([*map(_in_chunks, pictures)], names))]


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
