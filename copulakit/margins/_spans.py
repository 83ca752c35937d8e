"""Where a column's levels lie on the data's scale, for the models that look beyond ranks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulakit._support.typing import Floats, Indices
from copulakit.margins._empirical import EmpiricalMargin, bin_bounds
from copulakit.margins._levels import LevelGrid, Levels

# A column with more values than the first gets about as many levels as the second.
_MOST_EXACT, _BINS = 4096, 1024
# In units of the column's spread. The squares of such values, and their sums, stay finite.
FARTHEST = 1e100
_TAIL_POWER = 4


def center_and_unit(margin: EmpiricalMargin) -> tuple[float, float]:
    """Return the median, and a spread that neither outliers nor heavy ties upset."""
    center = float(margin.quantile(np.array([0.5]))[0])
    step = max(1, len(margin.values) // _MOST_EXACT)
    values = margin.values[::step]
    counts = np.add.reduceat(margin.counts, np.arange(0, len(margin.values), step))
    distances, counts = np.abs(values / 2 - center / 2)[values != center], counts[values != center]
    order = np.argsort(distances, kind="stable")
    totals = np.cumsum(counts[order])
    half = distances[order[np.searchsorted(totals, totals[-1] / 2)]] if len(order) else 0.5
    return center, float(np.clip(half, 1e-300, 1e300) * 3)


@dataclass(frozen=True, eq=False)
class Atoms:
    """A column's heavily tied values. Each owns the values that are nearer to it than to others.

    Its probability is spread evenly over those. At an end of the column, the share of one more row
    goes to a tail beyond them.
    """

    margin: EmpiricalMargin

    @cached_property
    def edges(self) -> Floats:
        values, at = self.margin.values, self.margin.wide.indices
        own, sides = values[at], np.array([at - 1, at + 1])
        halves = values[sides.clip(0, len(values) - 1)] / 2 - own / 2
        return own + np.where((sides < 0) | (sides == len(values)), -halves[::-1], halves)

    @cached_property
    def reaches(self) -> Floats:
        """The edges, but infinite at the ends of the column."""
        wide = self.margin.wide
        return np.where([wide.lower == 0, wide.upper == 1], [[-np.inf], [np.inf]], self.edges)

    @cached_property
    def _tail_shares(self) -> Floats:
        return np.isinf(self.reaches).any(axis=0) / (
            self.margin.counts[self.margin.wide.indices] + 1
        )

    @cached_property
    def log_heights(self) -> Floats:
        return np.log1p(-self._tail_shares) - np.log(
            np.maximum(np.diff(self.edges, axis=0)[0], 5e-324)
        )

    def positions(self, x: Floats) -> Indices:
        """Return the position of the atom that owns each value, or -1."""
        lower, upper = self.reaches
        if not len(lower):
            return np.full(len(x), -1)
        at = np.searchsorted(lower[1:], x, "right")
        return np.where((lower[at] <= x) & (x <= upper[at]), at, -1)

    def log_density(self, x: Floats, at: Indices) -> Floats:
        """Return the density of values within the atoms `at` that own them."""
        logs, distance = self.log_heights[at], np.abs(x / 2 - x.clip(*self.edges[:, at]) / 2)
        if (far := np.flatnonzero(distance)).size:
            log_unit = np.log(center_and_unit(self.margin)[1])
            logs[far] = np.log(_TAIL_POWER * self._tail_shares[at[far]]) - log_unit
            logs[far] -= (_TAIL_POWER + 1) * np.logaddexp(
                0, np.log(distance[far]) + np.log(2) - log_unit
            )
        return logs


def _bounds(margin: EmpiricalMargin) -> Indices:
    """Bin by rank, but never across a gap: such a bin would lie in no cluster."""
    if len(margin.values) <= _MOST_EXACT:
        return np.arange(len(margin.values) + 1)
    bounds = bin_bounds(margin.totals, _BINS)
    halves, sizes = margin.values / 2, np.diff(bounds)
    widths = halves[bounds[1:] - 1] - halves[bounds[:-1]]
    # Only a bin that is much wider than one nearby can hold a gap that matters.
    spacing = np.pad(
        (np.append(halves[bounds[1:-1]], halves[-1]) - halves[bounds[:-1]]) / sizes, 2, "edge"
    )
    nearby = np.minimum(spacing[:-4], spacing[4:]) * sizes
    cuts = [bounds, margin.wide.indices, margin.wide.indices + 1]
    for level in np.flatnonzero(widths > 16 * nearby):
        gaps = np.diff(halves[bounds[level] : bounds[level + 1]])
        cuts.append(bounds[level] + 1 + np.flatnonzero(gaps > widths[level] / 16))
    return np.unique(np.concatenate(cuts))


@dataclass(frozen=True, eq=False)
class Spans:
    """One column's levels. Its arrays are in standard units: (value - center) / unit."""

    levels: Levels
    starts: Floats  # on the data's scale
    center: float
    unit: float
    means: Floats
    variances: Floats  # of the level's values, and of their rounding
    edges: Floats  # (2, wide levels)
    log_heights: Floats  # of the wide levels, on the data's scale

    @classmethod
    def of(cls, margin: EmpiricalMargin) -> "Spans":
        (center, unit), bounds, atoms = center_and_unit(margin), _bounds(margin), Atoms(margin)

        def standard(values: Floats) -> Floats:
            with np.errstate(over="ignore"):
                return ((values / 2 - center / 2) / (unit / 2)).clip(-FARTHEST, FARTHEST)

        firsts, lasts = bounds[:-1], bounds[1:] - 1
        binned = Levels.of(margin, "average", bounds, boxes=False)
        levels = Levels(binned.counts, binned.ranks, np.searchsorted(bounds, margin.wide.indices))
        low, high = standard(margin.values[firsts]), standard(margin.values[lasts])
        with np.errstate(over="ignore", invalid="ignore"):
            sums = np.add.reduceat(margin.counts * (margin.values - center), firsts)
            means = np.nan_to_num(sums / levels.counts / unit).clip(low, high)
        variances = (means - low) * (high - means) / 3  # exact if the values are spread evenly
        middle = len(margin.values) // 2
        steps = np.diff(
            standard(margin.values[max(middle - _MOST_EXACT, 0) : middle + _MOST_EXACT])
        )
        rounding = steps.min() if len(steps) else 0
        starts = margin.values[firsts]
        # Rows that the margin has not seen belong to the nearer level.
        halfway = starts[1:] / 2 + margin.values[firsts[1:] - 1] / 2
        starts[1:] = np.where(halfway > margin.values[firsts[1:] - 1], halfway, starts[1:])
        parts = means, variances + rounding**2 / 12, standard(atoms.edges), atoms.log_heights
        return cls(levels, starts, center, unit, *parts)

    @property
    def range(self) -> tuple[float, float]:
        ends = np.append(self.means[[0, -1]], self.edges)
        return float(ends.min()), float(ends.max())

    def values_at(self, standard: Floats) -> Floats:
        return 2 * (self.center / 2 + standard * (self.unit / 2))


def grid_of(spans: Sequence[Spans]) -> LevelGrid:
    return LevelGrid([one.levels for one in spans], [one.starts for one in spans])
