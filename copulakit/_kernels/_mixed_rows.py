"""Sends the rows whose levels are all thin to the quick kernels, and the rest to those of boxes."""

import numpy as np

from copulakit._kernels import MISSING, Boxes, Knots, Mixture, Rows
from copulakit._support.typing import Array, Floats, Indices


def _open_rows(levels: Indices, is_wide: Array) -> Indices:
    """List the rows with a wide or missing level, in the order that the kernels like."""
    if not (levels.size and (is_wide.any() or levels.min() == MISSING)):
        return np.empty(0, dtype=np.intp)
    kinds = np.append(is_wide, 2).astype(np.uint8)[levels]  # MISSING picks the last
    rows = np.flatnonzero(kinds.any(axis=0))
    kinds, pattern = kinds[:, rows], np.zeros(len(rows), np.uint16)
    for column in kinds:
        pattern = pattern * 3 + column
    counts = [(kinds == kind).sum(axis=0, dtype=np.uint16) for kind in (2, 1)]
    return rows[np.lexsort([pattern, *counts])]


class MixedRows:
    """Weighted rows of indices into cells, held by column."""

    def __init__(
        self, levels: Indices, weights: Floats, is_wide: Array, is_rough: bool = False
    ) -> None:
        self.weights, self.boxes = weights, None
        self._open = rows = _open_rows(levels, is_wide)
        if len(rows):
            self.boxes = Boxes(levels.take(rows, axis=1), weights[rows], is_wide, is_rough)
            self._thin = np.delete(np.arange(len(weights)), rows)
            levels, weights = levels.take(self._thin, axis=1), weights[self._thin]
        self.thin = Rows(levels, weights, len(is_wide))

    def wide_sides(self) -> Floats:
        """Return how many each box has."""
        if self.boxes is None:
            return np.empty(0)
        return np.append(self.boxes.is_wide, False)[self.boxes.levels].sum(axis=0, dtype=float)

    def counts(self, n_cells: int) -> Floats:
        """Return the weight at each cell."""
        counts = np.zeros(n_cells + 1)
        parts: list[Rows | Boxes] = [self.thin] if self.boxes is None else [self.thin, self.boxes]
        for rows in parts:
            for column in rows.levels:
                np.add.at(counts, column, rows.weights)
        return counts[:-1]

    def sums(
        self,
        mixture: Mixture,
        cells: Floats,
        moments: bool = False,
        slopes: bool = False,
        allows_single: bool = False,
    ) -> tuple[float, Floats, Floats]:
        thin = self.thin.sums(mixture, cells, moments, slopes, allows_single)
        if self.boxes is None:
            return thin
        rest = self.boxes.sums(mixture, cells, moments, slopes)
        return thin[0] + rest[0], thin[1] + rest[1], thin[2] + rest[2]

    def _joined(self, thin: Floats, rest: Floats) -> Floats:
        result = np.empty((len(self.weights), *rest.shape[1:]))
        result[self._thin], result[self._open] = thin, rest
        return result

    def scores(self, mixture: Mixture, knots: Knots) -> Floats:
        if self.boxes is None:
            return self.thin.scores(mixture, knots)
        rest = self.boxes.scores(mixture, knots).T
        thin = self.thin.scores(mixture, knots).T if len(self._thin) else rest[:0]
        return self._joined(thin, rest).T

    def posterior(self, mixture: Mixture, cells: Floats) -> tuple[Floats, Floats]:
        """Return each row's log-probability and posterior. Thin rows count as points."""
        latent = cells[:, 0][self.thin.levels]
        thin = mixture.joint_log_density(latent), mixture.posterior(latent)
        if self.boxes is None:
            return thin
        rest = self.boxes.posterior(mixture, cells, False)
        return self._joined(thin[0], rest[0]), self._joined(thin[1], rest[1])
