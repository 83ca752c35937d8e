"""Functions of a chunked image's pixels that also see the neighbouring chunks."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask.array as da
from dask.array.overlap import ensure_minimum_chunksize, overlap, trim_internal

from copulakit._support.typing import Array
from copulakit.chunks._dask.arrays import aligned
from copulakit.chunks._dask.tasks import map_chunks


def _call(
    function: Callable[..., Array], are_given: list[bool], bands: Array, *planes: Array
) -> Array:
    own = iter(planes)
    return function(bands, *(next(own)[..., 0] if is_given else None for is_given in are_given))


def map_with_overlap(
    function: Callable[..., Array],
    arrays: Sequence[Any],
    overlaps: Sequence[int],
    dtype: type,
    shape: tuple[int, ...],
) -> da.Array:
    """The arrays are the bands, and planes or None. A pixel's result has the given shape."""
    bands, *planes = arrays
    chunks = tuple(
        ensure_minimum_chunksize(min(reach, sum(sizes)), sizes)
        for reach, sizes in zip(overlaps, bands.chunks, strict=False)
    )
    layers = [
        aligned(bands, chunks),
        *(aligned(one, chunks)[..., None] for one in planes if one is not None),
    ]
    depth = {axis: reach * (len(chunks[axis]) > 1) for axis, reach in enumerate(overlaps)}
    depth[len(chunks)] = 0
    if any(depth.values()):
        layers = [overlap(one, depth, "none", allow_rechunk=False) for one in layers]
    layout: dict[str, Any] = {"chunks": (*layers[0].chunks[:-1], *((n,) for n in shape))}
    layout |= {} if shape else {"drop_axis": len(chunks)}
    own = partial(_call, function, [one is not None for one in planes])
    result = map_chunks(own, *layers, dtype=dtype, **layout)
    return trim_internal(result, depth, "none") if any(depth.values()) else result
