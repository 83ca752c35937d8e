"""The vocabulary of a Dask array or DataFrame."""

from collections.abc import Collection
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from copulakit.chunks._dask.tasks import compute, merged, task
from copulakit.estimators._tables.learning import Tally, tallies_of
from copulakit.estimators._tables.vocabulary import Vocabulary
from copulakit.mixture._chunked.rows import SURVEYS_PER_MERGE, lazy_array


def _parts(X: Any) -> list[tuple[Any, float]]:
    """Return each chunk of whole rows, and its length if that is known."""
    if hasattr(X, "columns"):
        return [(part, np.nan) for part in X.to_delayed()]
    array = lazy_array(X).rechunk({1: -1}, method="tasks")
    return list(zip(array.to_delayed().flat, array.chunks[0], strict=True))


def _added(*parts: list[Tally]) -> list[Tally]:
    totals = parts[0]
    for part in parts[1:]:
        totals = [*map(Tally.plus, totals, part)]
    return totals


def chunked_tallies(named: Collection[int], X: Any) -> list[Tally]:
    count = task(tallies_of, named)
    parts = [count(part) for part, _ in _parts(X)]
    return compute(merged(task(_added), parts, SURVEYS_PER_MERGE))[0]


def _numbers(convert: Any, part: Any) -> Any:
    return np.ascontiguousarray(convert(part))


def chunked_numbers(vocabulary: Vocabulary, X: Any, names: Any) -> da.Array:
    convert, dim = task(_numbers, partial(vocabulary.numbers, names=names)), vocabulary.n_columns
    chunks = [da.from_delayed(convert(part), (size, dim), np.float64) for part, size in _parts(X)]
    return da.concatenate(chunks, allow_unknown_chunksizes=True)
