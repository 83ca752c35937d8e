"""Answers for many rows without their exact ranks.

A row lies in a box of coarse levels. Nearly always one component wins in the whole box, and that
is the row's exact label. The posterior at the box's centre is close enough for smoothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.missing import has_missing
from copulakit._support.typing import Array, Floats, Indices
from copulakit.margins._codes import is_coded, level_tables, looked_up
from copulakit.margins._empirical import EmpiricalMargin, bin_bounds, is_coarse
from copulakit.margins._levels import levels_of

_LEVELS = 4096
# Covers the error of the quantiles, relative to the latent value.
_ROUNDING = 1e-12


def _column(margin: EmpiricalMargin, is_whole: bool) -> tuple[Floats, Floats]:
    """Return the first and the last value of each level."""
    firsts = bin_bounds(margin.totals, _LEVELS)[:-1]
    values = margin.values[firsts]
    # A tied value has a rank of its own, far from that of the values just above it.
    is_heavy = margin.counts[firsts] > margin.totals[-1] / _LEVELS
    starts = np.union1d(values, np.nextafter(values[is_heavy], np.inf))
    starts = np.unique(np.ceil(starts)) if is_whole else starts
    lasts = starts - 1 if is_whole else np.nextafter(starts, -np.inf)
    return np.append(-np.inf, starts), np.append(lasts, np.inf)


@dataclass(frozen=True, eq=False)
class CoarseLevels:
    mixture: Mixture
    starts: list[Floats]
    sides: Floats  # each level's latent centre and radius, column after column
    offsets: Indices  # (d, 1), of each column's sides
    tables: Indices | None  # for 8-bit or 16-bit values, each one's row of the sides

    @staticmethod
    def pays_for(X: Array) -> bool:
        return len(X) > 8 * _LEVELS

    @classmethod
    def of(
        cls, margins: Sequence[EmpiricalMargin], ties: str, mixture: Mixture, dtype: np.dtype
    ) -> "CoarseLevels | None":
        """It is for rows of this type."""
        starts, sides = [], []
        for j, margin in enumerate(margins):
            ends = _column(margin, is_whole=dtype.kind in "iu" and is_coarse(dtype))
            low, high = (mixture.quantile(j, margin.ranks_of(x, ties)) for x in ends)
            if not np.isfinite([low, high]).all():
                return None
            radius = (high - low) / 2 + _ROUNDING * (np.abs(low) + np.abs(high))
            starts.append(ends[0])
            sides.append(np.column_stack([(low + high) / 2, radius]))
        offsets = np.cumsum([0, *map(len, starts[:-1])], dtype=np.int32)[:, None]
        tables = level_tables(dtype, starts) + offsets if is_coded(dtype) else None
        return cls(mixture, starts, np.vstack(sides), offsets, tables)

    def _levels(self, X: Array) -> Indices:
        """A gap gets any level."""
        if self.tables is not None:
            return looked_up(X, self.tables)
        levels = levels_of(X, self.starts)
        if has_missing(X):
            np.minimum(levels[-1], len(self.starts[-1]) - 1, out=levels[-1])
        levels += self.offsets
        return levels

    def labels(self, X: Array) -> Indices:
        """Return each row's label, or -1 where its box leaves that open."""
        return self.mixture.box_labels(self._levels(X), self.sides)

    def posterior(self, X: Array) -> Array | None:
        """Return it in floats, (K, n), unless the mixture is too narrow for them."""
        return self.mixture.level_posterior(self._levels(X), self.sides)
