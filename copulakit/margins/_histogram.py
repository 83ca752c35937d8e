"""A summary of a column that can be merged with that of other rows.

It lists every value while they are few. Beyond that it has bins at equal steps of arcsin(sqrt(u)),
each standing at its median value. Binning once moves no rank by more than a bin's width, which is
at most pi / 2 / BINS of the rows, whatever the values are.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from copulakit._support.typing import Array, Floats
from copulakit.margins._empirical import bin_bounds, running_total, value_counts

BINS = 2**16


@dataclass(frozen=True, eq=False)
class Histogram:
    values: Floats
    counts: Floats
    is_exact: bool

    @classmethod
    def of(cls, column: Array, weights: Floats | None, most_exact: int) -> "Histogram":
        return cls(*value_counts(column, weights), True)._bounded(most_exact)

    @classmethod
    def merged(cls, parts: Sequence["Histogram"], most_exact: int) -> "Histogram":
        values = np.concatenate([part.values for part in parts])
        counts = np.concatenate([part.counts for part in parts])
        is_exact = all(part.is_exact for part in parts)
        return cls(*value_counts(values, counts), is_exact)._bounded(most_exact)

    def _bounded(self, most_exact: int) -> "Histogram":
        if len(self.values) <= (most_exact if self.is_exact else BINS):
            return self
        totals = running_total(self.counts)
        # Tiny weights would count as less than one row, and all fall in one bin.
        bounds = bin_bounds(totals * (len(totals) / min(totals[-1], len(totals))), BINS)
        middles = (totals[bounds[:-1]] + totals[bounds[1:]]) / 2
        medians = np.searchsorted(totals[1:], middles).clip(bounds[:-1], bounds[1:] - 1)
        return Histogram(self.values[medians], np.add.reduceat(self.counts, bounds[:-1]), False)
