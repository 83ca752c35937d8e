"""Sends the rows whose levels are all thin to the quick kernels, and the rest to those of boxes."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from copulakit._kernels import MISSING, Boxes, Knots, Mixture, Rows
from copulakit._support.typing import Array, Floats, Indices


class Offsets(NamedTuple):
    """Log-weights for each row and component; see ck_offsets in copulakit.h."""

    codes: Indices  # (lines, n), int32
    table: Floats  # (codes, width)

    def of_rows(self, rows: Indices) -> "Offsets":
        return Offsets(self.codes.take(rows, axis=1), self.table)

    def in_full(self, n_components: int) -> Floats:
        columns = np.minimum(np.arange(n_components), self.table.shape[1] - 1)
        return self.table[:, columns][self.codes].sum(axis=0)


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
        self,
        levels: Indices,
        weights: Floats,
        is_wide: Array,
        is_rough: bool = False,
        offsets: Offsets | None = None,
    ) -> None:
        self.weights, self.boxes, self._n_cells = weights, None, len(is_wide)
        self._open = rows = _open_rows(levels, is_wide)
        if len(rows):
            own = offsets and offsets.of_rows(rows)
            self.boxes = Boxes(levels.take(rows, axis=1), weights[rows], is_wide, is_rough, own)
            self._thin = np.delete(np.arange(len(weights)), rows)
            levels, weights = levels.take(self._thin, axis=1), weights[self._thin]
            offsets = offsets and offsets.of_rows(self._thin)
        self.thin, self._offsets = Rows(levels, weights, len(is_wide), offsets), offsets

    def wide_sides(self) -> Floats:
        """Return how many each box has."""
        if self.boxes is None:
            return np.empty(0)
        return np.append(self.boxes.is_wide, False)[self.boxes.levels].sum(axis=0, dtype=float)

    @cached_property
    def counts(self) -> Floats:
        """The weight at each cell."""
        counts = np.zeros(self._n_cells + 1)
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
        code_masses: Floats | None = None,
    ) -> tuple[float, Floats, Floats]:
        thin = self.thin.sums(mixture, cells, moments, slopes, allows_single, code_masses)
        if self.boxes is None:
            return thin
        rest = self.boxes.sums(mixture, cells, moments, slopes, code_masses)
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
        if self._offsets:
            logs = np.log(np.maximum(thin[1], 1e-300)) + self._offsets.in_full(mixture.n_components)
            shifts = np.logaddexp.reduce(logs, axis=1)
            thin = thin[0] + shifts, np.exp(logs - shifts[:, None])
        if self.boxes is None:
            return thin
        rest = self.boxes.posterior(mixture, cells, False)
        return self._joined(thin[0], rest[0]), self._joined(thin[1], rest[1])
