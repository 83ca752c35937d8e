"""Gives the numbers of a table that is on disk to the estimators, as Dask's chunks."""

from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd

from copulakit._support.typing import Array, Floats
from copulakit.chunks._dask.tasks import task
from copulakit.io.tables._features import Choice, check_some_rows, usable_rows
from copulakit.io.tables._number_store import NumberStore
from copulakit.io.tables._table import Table
from copulakit.mixture._chunked.rows import ChunkedRows

_VALUES_PER_CHUNK = 2**21


@dataclass(frozen=True, eq=False)
class ChunkedFeatures:
    values: ChunkedRows  # the chosen columns, in the rows that are used
    known: Any  # a Dask array of those rows' classes, or None
    n_distinct: int  # rows, counted only until they are plenty


def _groups_of_blocks(store: NumberStore, width: int) -> list[range]:
    chunk_of_block = np.cumsum(store.lengths) * width // _VALUES_PER_CHUNK
    edges = [0, *(np.flatnonzero(np.diff(chunk_of_block)) + 1).tolist(), len(store.lengths)]
    return list(map(range, edges, edges[1:]))


def _usable(store: NumberStore, positions: list[int], skip_missing: bool, blocks: range) -> Floats:
    numbers = store.read(positions, blocks)
    return np.ascontiguousarray(numbers[usable_rows(numbers, skip_missing)])


def _names(classes: pd.Categorical) -> Array:
    return np.asarray(classes, dtype=object)


def chunked_features(
    table: Table, choice: Choice, skip_missing: bool, classes: pd.Categorical | None, plenty: int
) -> ChunkedFeatures:
    store, width = table.store, len(choice.columns)
    assert store is not None
    chunks, known, start, distinct = [], [], 0, np.empty((0, width))
    for blocks in _groups_of_blocks(store, width):
        numbers = store.read(choice.positions, blocks)
        is_used = usable_rows(numbers, skip_missing)
        own, n_used = slice(start, start := start + len(numbers)), int(is_used.sum())
        if len(distinct) < plenty:
            distinct = pd.DataFrame(np.r_[distinct, numbers[is_used]]).drop_duplicates().to_numpy()
        if n_used:
            read = task(_usable, store, choice.positions, skip_missing, blocks)()
            chunks.append(da.from_delayed(read, (n_used, width), np.float64))
        if n_used and classes is not None:
            known.append(da.from_delayed(task(_names, classes[own][is_used])(), (n_used,), object))
    check_some_rows(table, len(chunks))
    header = pd.DataFrame(columns=choice.names, dtype=np.float64)
    values = replace(
        ChunkedRows.of(da.concatenate(chunks)), header=header, vocabulary=choice.vocabulary
    )
    return ChunkedFeatures(values, da.concatenate(known) if known else None, len(distinct))
