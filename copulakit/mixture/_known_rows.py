"""Rows of which some are known to come from a certain component."""

import numpy as np

from copulakit._kernels import Mixture
from copulakit._kernels._mixed_rows import MixedRows
from copulakit._support.typing import Array, Floats, Indices


def _alone(mixture: Mixture, k: int) -> Mixture:
    own = slice(k, k + 1)
    df = None if mixture.df is None else mixture.df[own]
    return Mixture(np.ones(1), mixture.means[own], mixture.factors[own], df)


class KnownRows(MixedRows):
    """A known row's likelihood is its own component's term, so the kernels see that one alone."""

    def __init__(
        self, levels: Indices, weights: Floats, is_wide: Array, is_rough: bool, known: Indices
    ) -> None:
        """`known` has each row's component, or -1."""
        super().__init__(levels, weights * (known < 0), is_wide, is_rough)
        self.weights, self._known, self._parts = weights, known, {}
        for k in np.unique(known[known >= 0]).tolist():
            rows = np.flatnonzero(known == k)
            self._parts[k] = MixedRows(levels.take(rows, axis=1), weights[rows], is_wide, is_rough)

    def counts(self, n_cells: int) -> Floats:
        return sum((part.counts(n_cells) for part in self._parts.values()), super().counts(n_cells))

    def sums(
        self, mixture: Mixture, cells: Floats, moments: bool = False, slopes: bool = False
    ) -> tuple[float, Floats, Floats]:
        value, sums, by_cell = super().sums(mixture, cells, moments, slopes)
        for k, part in self._parts.items():
            own_value, own_sums, own_slopes = part.sums(_alone(mixture, k), cells, moments, slopes)
            value += own_value + part.weights.sum() * np.log(mixture.weights[k])
            sums[k : k + 1] += own_sums
            by_cell += own_slopes
        return value, sums, by_cell

    def posterior(self, mixture: Mixture, cells: Floats) -> tuple[Floats, Floats]:
        values, posterior = super().posterior(mixture, cells)
        for k, part in self._parts.items():
            rows = self._known == k
            values[rows] = part.posterior(_alone(mixture, k), cells)[0] + np.log(mixture.weights[k])
            posterior[rows] = np.arange(mixture.n_components) == k
        return values, posterior
