"""What one pass over the chunks learns: the margins, and the distinct rows if they are few."""

from dataclasses import dataclass

import numpy as np
from dask.sizeof import sizeof

from copulakit._support.typing import Array, Floats
from copulakit.margins._histogram import BINS, Histogram
from copulakit.margins._ranks import add_up, distinct_rows
from copulakit.mixture._rows import RowsInMemory

# Every 8-bit RGB colour fits in this.
MOST_DISTINCT_BYTES = 3 * 2**24
_MOST_EXACT_INTEGERS = 2**23  # in all columns together


def compact(counts: Floats) -> Array:
    """Return the same numbers in the smallest type that holds them."""
    whole = counts.astype(np.min_scalar_type(int(counts.max(initial=0))))
    return whole if np.array_equal(whole, counts) else counts


@dataclass(frozen=True, eq=False)
class Survey:
    n_rows: int
    weight: float
    sizes: list[int]  # each chunk's number of rows that have any weight
    histograms: list[Histogram]
    distinct: tuple[Array, Array] | None  # the rows, and the weight of each

    def __sizeof__(self) -> int:
        return sizeof((self.distinct, [(h.values, h.counts) for h in self.histograms]))


@dataclass(frozen=True)
class Surveyor:
    most_exact: int
    most_distinct_bytes: int

    @classmethod
    def of(cls, dtype: np.dtype, dim: int) -> "Surveyor":
        most_exact = BINS if dtype.kind == "f" else max(BINS, _MOST_EXACT_INTEGERS // dim)
        return cls(most_exact, MOST_DISTINCT_BYTES)

    def _distinct(self, X: Array, weights: Array | None) -> tuple[Array, Array] | None:
        rows, inverse = distinct_rows(X)
        if rows.nbytes > self.most_distinct_bytes:
            return None
        weights = None if weights is None else weights.astype(np.float64, copy=False)
        return rows, compact(add_up(inverse, weights, len(rows)))

    def survey(self, X: Array, weights: Floats | None) -> Survey:
        size = len(X) if weights is None else int(np.count_nonzero(weights))
        rows, weights = RowsInMemory(X, weights).counted
        histograms = [Histogram.of(column, weights, self.most_exact) for column in rows.T]
        is_discrete = all(histogram.is_exact for histogram in histograms)
        distinct = self._distinct(rows, weights) if is_discrete else None
        weight = len(rows) if weights is None else weights.sum()
        return Survey(len(X), float(weight), [size], histograms, distinct)

    def merge(self, *parts: Survey) -> Survey:
        columns = zip(*(part.histograms for part in parts), strict=True)
        histograms = [Histogram.merged(column, self.most_exact) for column in columns]
        distinct = parts[0].distinct if all(h.is_exact for h in histograms) else None
        for part in parts[1:]:  # one by one, which bounds the memory
            if distinct is None or part.distinct is None:
                distinct = None
                break
            both = map(np.concatenate, zip(distinct, part.distinct, strict=True))
            distinct = self._distinct(*both)
        sizes = [size for part in parts for size in part.sizes]
        n_rows, weight = sum(part.n_rows for part in parts), sum(part.weight for part in parts)
        return Survey(n_rows, weight, sizes, histograms, distinct)
