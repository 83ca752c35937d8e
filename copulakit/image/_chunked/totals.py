"""The one pass over a chunked image's labels that its palette needs."""

import zlib
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from copulakit._support.typing import Array, Floats, Indices
from copulakit.chunks._dask.arrays import aligned
from copulakit.chunks._dask.tasks import compute, merged, task
from copulakit.image._labelling import Labelling, totals_of

_TOTALS_PER_MERGE = 16
# Labels that were costly are kept, packed. Smooth ones then take about a fiftieth of a byte each.
_MOST_KEPT_LABELS = 2**30


def _add(*totals: Floats) -> Floats:
    return np.sum(totals, axis=0)


def _packed(labels: Indices) -> bytes:
    return zlib.compress(labels.astype(np.int16).tobytes(), 1)


def _unpacked(packed: bytes, shape: tuple[int, ...]) -> Array:
    return np.frombuffer(zlib.decompress(packed), np.int16).reshape(shape).astype(np.int32)


def _from_packed(packed: list[bytes], chunks: tuple[tuple[int, ...], ...]) -> da.Array:
    blocks = np.empty([*map(len, chunks)], object)
    for at, own in zip(np.ndindex(blocks.shape), packed, strict=True):
        shape = tuple(sizes[i] for sizes, i in zip(chunks, at, strict=True))
        blocks[at] = da.from_delayed(task(_unpacked, own, shape)(), shape, np.int32)
    return da.block(blocks.tolist())


def labelled_in_chunks(labellings: list[Labelling]) -> tuple[list[Any], list[Floats]]:
    labels: list[Any] = [one.labels() for one in labellings]
    is_kept = sum(one.size for one in labels) <= _MOST_KEPT_LABELS
    is_kept &= not labellings[0].labeller.is_by_colour
    totals, packed = [], []
    for how, own in zip(labellings, labels, strict=True):
        # Unoptimised, the two arrays share the tasks that read the pixels.
        arrays = aligned(how.layers.bands, own.chunks), own
        pixels, blocks = ([*one.to_delayed(optimize_graph=False).flat] for one in arrays)
        of_chunk = task(partial(totals_of, how.labeller.model.n_clusters))
        totals.append(merged(task(_add), [*map(of_chunk, pixels, blocks)], _TOTALS_PER_MERGE))
        packed.append([*map(task(_packed), blocks)] if is_kept else [])
    sums, kept = compute(totals, packed)
    if is_kept:
        labels = [_from_packed(own, lazy.chunks) for own, lazy in zip(kept, labels, strict=True)]
    return labels, sums
