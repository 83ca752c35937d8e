"""Finds a cluster that is too rare for the samples on which a search works.

Its rows are the least likely ones under a mixture that lacks it, and unlike scattered outliers
they lie together.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Floats, Indices
from copulakit.margins._levels import LevelTable
from copulakit.mixture._budgets import BUDGETS
from copulakit.mixture._objective import Objective, knots_of

_LEAST_ROWS, _LEAST_SEEN = 25, 8  # in the data, and of those in the scan; fewer are outliers
_WIDEST, _NARROWEST = 3.0, 0.05  # its spread, over that of the other clusters
MOST_RARE_WEIGHT = 0.01  # every sample shows a heavier one
_EM_STEPS = 4


class Group(NamedTuple):
    """A normal cluster with no correlation."""

    shares: Floats  # of each suspect that it holds
    weight: float
    mean: Floats
    variances: Floats
    gain: float  # in log-likelihood per row, if it is added to the mixture


def least_likely(log_densities: Floats, count: int) -> Indices:
    """Return their positions. A row whose density is NaN is never among them."""
    count = min(count, len(log_densities) - 1)
    found = np.sort(np.argpartition(log_densities, count)[:count])
    return found[np.isfinite(log_densities[found])]


def dense_group(
    cells: Floats,
    units: Floats,
    log_densities: Floats,
    weights: Floats,
    n_rows: float,
    n_seen: float,
) -> Group | None:
    """Look among the least likely rows, whose `cells` hold each value and its variance.

    `units` are a typical cluster's spreads. The `weights` are shares of `n_rows`, and the rows were
    picked from a sample of `n_seen`.
    """
    points, log_densities = cells[..., 0] / units, log_densities + np.log(units).sum()
    widths = (cells[..., 1] / units**2).sum(axis=1)
    least, dim = max(_LEAST_ROWS / n_rows, _LEAST_SEEN / n_seen), points.shape[1]
    if weights.sum() <= least:
        return None
    norms = (points**2).sum(axis=1)
    squares = (norms[:, None] + norms - 2 * points @ points.T).clip(dim * _NARROWEST**2)
    nearest = np.argsort(squares, axis=1)
    reach = (np.cumsum(weights[nearest], axis=1) >= least).argmax(axis=1)
    variances = squares[np.arange(len(points)), nearest[np.arange(len(points)), reach]] / dim
    excess = -log_densities - dim / 2 * np.log(variances)
    seed = np.where(variances < _WIDEST**2, excess, -np.inf).argmax()
    shares = (squares[seed] <= dim * variances[seed]).astype(np.float64)
    for _ in range(_EM_STEPS):
        if not (weight := weights @ shares) > 0:
            return None
        mean = (weights * shares) @ points / weight
        distances = ((points - mean) ** 2).sum(axis=1) + widths
        variance = max((weights * shares) @ distances / weight / dim, _NARROWEST**2)
        own = np.log(weight) - (distances / variance + dim * np.log(2 * np.pi * variance)) / 2
        both = np.logaddexp(own, log_densities)
        shares = np.exp(own - both)
    gain = weights @ (both - log_densities) - weight
    is_real = gain > (dim + 2) * np.log(n_seen) / n_seen / 2  # by BIC
    if is_real and least <= weight < MOST_RARE_WEIGHT and variance < _WIDEST**2:
        return Group(shares, weight, mean * units, variance * units**2, gain)
    return None


@dataclass(frozen=True, eq=False)
class Scan:
    """Looks at far more rows than a proxy holds. It takes them for points, and skips gaps."""

    objective: Objective

    @cached_property
    def _sample(self) -> LevelTable:
        """Take every few rows, and all heavy ones. A table of chunks is a sample already."""
        table = self.objective.table
        step = min(BUDGETS.scan_thinning, len(table) // BUDGETS.scanned_rows)
        if (step := step * len(table) // self.objective.likelihood.n_rows) < 2:
            return table
        is_heavy = table.weights >= step * table.total / len(table)
        is_kept = is_heavy.copy()
        is_kept[::step] = True
        kept = np.flatnonzero(is_kept)
        return table.taken(kept, table.weights[kept] * np.where(is_heavy[kept], 1, step))

    def _suspects(
        self, objective: Objective, table: LevelTable, mixture: Mixture, count: int
    ) -> tuple[Indices, Floats, Floats]:
        """Return the least likely rows, their latent cells and their log-densities."""
        knots = knots_of(table.thinned().columns, objective.knots.interval)
        cells = objective.margins.on(knots).cells(mixture)[1]
        columns = [
            np.vstack([cells[start : start + len(levels)], [np.nan, np.nan]])
            for start, levels in zip(knots.offsets, table.columns, strict=False)
        ]
        centers, logs = [own[:, 0].copy() for own in columns], np.empty(len(table))
        for block in row_blocks(len(table), 16 * table.dim):
            z = np.array([*map(np.take, centers, table.rows[:, block])])
            logs[block] = mixture.joint_log_density(z) + 0 * z.sum(axis=0)  # NaN stays
        if table.known is not None:
            logs[table.known >= 0] = np.nan
        found = least_likely(logs, count)
        own = [column[at] for column, at in zip(columns, table.rows[:, found], strict=False)]
        return found, np.stack(own, axis=1), logs[found]

    def group(self, objective: Objective, mixture: Mixture) -> Group | None:
        table, units = self._sample, np.exp(mixture.weights @ np.log(mixture.spreads))
        found, cells, logs = self._suspects(objective, table, mixture, BUDGETS.suspects)
        n_seen = table.total if len(table) >= self.objective.likelihood.n_rows else len(table)
        shares = table.weights[found] / table.total
        return dense_group(cells, units, logs, shares, table.total, n_seen)

    def outlying_rows(self, objective: Objective, mixture: Mixture) -> Indices:
        """Return those that a sample must keep, if it is to show such a group."""
        count = BUDGETS.suspects * BUDGETS.scan_thinning
        return self._suspects(objective, self.objective.table, mixture, count)[0]
