"""Rows of which some are known to come from a certain component."""

import numpy as np

from copulakit._kernels import Mixture
from copulakit._kernels._mixed_rows import MixedRows
from copulakit._support.typing import Array, Floats, Indices

# Clusters are never quite elliptical, and then the unknown rows pull the components away from the
# classes. So the known rows' own classification counts this many times as much as those rows.
_EMPHASIS = 6.0
_MOST_EMPHASIS_OF_A_ROW = 1000.0
# A label that the mixture finds less probable than this is more likely a mistake.
_LEAST_CREDIBLE = 1e-6

Sums = tuple[float, Floats, Floats]


def _some(mixture: Mixture, own: slice) -> tuple[Mixture, float]:
    """Return some components as a mixture, and the log of their weight."""
    weight, df = mixture.weights[own].sum(), None if mixture.df is None else mixture.df[own]
    parts = mixture.weights[own] / weight, mixture.means[own], mixture.factors[own], df
    return Mixture(*parts), float(np.log(weight))


class _Groups:
    """Rows that the kernels weigh against some of the components only, and with a sign."""

    def __init__(
        self, levels: Indices, weights: Floats, is_wide: Array, is_rough: bool, known: Indices
    ) -> None:
        self.parts: list[tuple[slice, MixedRows, int]] = []
        for k in np.unique(known[known >= 0]).tolist():
            rows = np.flatnonzero(known == k)
            part = MixedRows(levels.take(rows, axis=1), weights[rows], is_wide, is_rough)
            self.parts.append((slice(k, k + 1), part, 1))

    def added(
        self, total: Sums, mixture: Mixture, cells: Floats, moments: bool, slopes: bool
    ) -> Sums:
        value, sums, by_cell = total
        for own, rows, sign in self.parts:
            some, log_weight = _some(mixture, own)
            found = rows.sums(some, cells, moments, slopes)
            value += sign * (found[0] + rows.weights.sum() * log_weight)
            sums[own] += sign * found[1]
            by_cell += sign * found[2]
        return value, sums, by_cell


class KnownRows(MixedRows):
    """A known row's likelihood is its own component's term alone."""

    def __init__(
        self, levels: Indices, weights: Floats, is_wide: Array, is_rough: bool, known: Indices
    ) -> None:
        """`known` has each row's component, or -1."""
        super().__init__(levels, weights * (known < 0), is_wide, is_rough)
        self.weights, self._known, self._is_wide = weights, known, is_wide
        self._levels = levels.compress(known >= 0, axis=1)
        self._groups = _Groups(levels, weights, is_wide, is_rough, known)

    def counts(self, n_cells: int) -> Floats:
        return sum(
            (rows.counts(n_cells) for _, rows, _ in self._groups.parts), super().counts(n_cells)
        )

    def sums(
        self,
        mixture: Mixture,
        cells: Floats,
        moments: bool = False,
        slopes: bool = False,
        allows_single: bool = False,
    ) -> Sums:
        unknown = super().sums(mixture, cells, moments, slopes, allows_single)
        return self._groups.added(unknown, mixture, cells, moments, slopes)

    def posterior(self, mixture: Mixture, cells: Floats) -> tuple[Floats, Floats]:
        values, posterior = super().posterior(mixture, cells)
        rows = np.flatnonzero(self._known >= 0)
        values[rows] += np.log(np.maximum(posterior[rows, self._known[rows]], 1e-300))
        posterior[rows] = np.arange(mixture.n_components) == self._known[rows, None]
        return values, posterior

    def contrast(self, mixture: Mixture, cells: Floats) -> "Contrast | None":
        is_known = self._known >= 0
        known, weights = self._known[is_known], self.weights[is_known]
        emphasis = min(
            _EMPHASIS * self.weights[~is_known].sum() / weights.sum(), _MOST_EMPHASIS_OF_A_ROW
        )
        posterior = MixedRows(self._levels, weights, self._is_wide).posterior(mixture, cells)[1]
        kept = posterior[np.arange(len(known)), known] > _LEAST_CREDIBLE
        # With one class only, nothing would stop it from growing.
        if not (emphasis and known.max() and kept.any()):
            return None
        levels = self._levels.compress(kept, axis=1)
        return Contrast(levels, emphasis * weights[kept], self._is_wide, known[kept])


class Contrast:
    """The log-probability of the known rows' classes."""

    def __init__(self, levels: Indices, weights: Floats, is_wide: Array, known: Indices) -> None:
        self._groups = _Groups(levels, weights, is_wide, False, known)
        self._groups.parts.append((slice(None), MixedRows(levels, weights, is_wide), -1))
        self._no_rows = MixedRows(levels[:, :0].copy(), weights[:0], is_wide)

    def sums(
        self, mixture: Mixture, cells: Floats, moments: bool, slopes: bool, allows_single: bool
    ) -> Sums:
        zeros = self._no_rows.sums(mixture, cells, moments, slopes, allows_single)
        return self._groups.added(zeros, mixture, cells, moments, slopes)
