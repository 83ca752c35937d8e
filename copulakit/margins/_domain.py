"""The values that a column can take, as far as its rows show them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from copulakit._support.typing import Floats
from copulakit.margins._empirical import EmpiricalMargin

# Ratings, doses and codes have few levels. The share of rows that are alone at their value
# estimates the chance that a new row has a new one (Good, 1953).
_MOST_LEVELS, _MOST_UNSEEN = 32, 0.01


@dataclass(frozen=True, eq=False)
class Domain:
    """A few levels, or else whole numbers, or else any number. `low` and `high` were seen."""

    low: float
    high: float
    is_whole: bool = False
    levels: Floats | None = None

    @classmethod
    def of(cls, margin: EmpiricalMargin) -> "Domain":
        values, counts = margin.values, margin.counts
        n_lone = np.count_nonzero(counts <= 1)
        has_levels = len(values) <= _MOST_LEVELS and n_lone <= max(1, _MOST_UNSEEN * counts.sum())
        is_whole = not (values % 1).any()
        return cls(float(values[0]), float(values[-1]), is_whole, values if has_levels else None)

    @property
    def _least(self) -> float:
        """Whole numbers that were never negative are taken for counts."""
        return 0 if self.low >= 0 else -np.inf

    def nearest(self, x: Floats) -> Floats:
        """Return the nearest values that the column can take. Gaps stay NaN."""
        if self.levels is not None:
            borders = self.levels[:-1] / 2 + self.levels[1:] / 2
            return np.where(np.isnan(x), np.nan, self.levels[np.searchsorted(borders, x)])
        return np.maximum(x.round(), self._least) + 0.0 if self.is_whole else x  # never -0

    def upper_edge(self, x: Floats) -> Floats:
        """Return the largest numbers whose `nearest` is no more than x."""
        if self.levels is not None:
            borders = np.r_[-np.inf, self.levels[:-1] / 2 + self.levels[1:] / 2, np.inf]
            return borders[np.searchsorted(self.levels, x, "right")]
        return np.where(x < self._least, -np.inf, np.floor(x) + 0.5) if self.is_whole else x


def nearest_rows(domains: Sequence[Domain], X: Floats) -> Floats:
    return np.column_stack([one.nearest(x) for one, x in zip(domains, X.T, strict=True)])


def within_range(domains: Sequence[Domain] | None, X: Floats, given: Sequence[int]) -> Floats:
    """Clip all columns but the given ones to the range that they had."""
    if domains is None or any(np.isinf(one.low) for one in domains):
        raise ValueError("this model was saved without its columns' ranges; fit it again")
    low, high = np.array([(one.low, one.high) for one in domains]).T
    low[list(given)], high[list(given)] = -np.inf, np.inf
    return X.clip(low, high)
