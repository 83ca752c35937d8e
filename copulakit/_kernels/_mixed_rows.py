"""Sends the rows whose levels are all thin to the quick kernels, and the rest to those of boxes."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from copulakit._kernels import MISSING, Boxes, Knots, Mixture, Rows
from copulakit._support.typing import Array, Floats, Indices

_QUAD = 4  # CK_QUAD in copulakit.h
_NO_EVIDENCE = np.zeros((1, 1))


class Offsets(NamedTuple):
    """Log-weights for each row and component; see ck_offsets in copulakit.h.

    The first codes are the `fixed` table's, whose last column stands for all further components.
    The others are the levels of categories, which a mixture with no `chances` ignores.
    """

    codes: Indices  # (lines, n), int32
    fixed: Floats = _NO_EVIDENCE

    def of_rows(self, rows: Array) -> "Offsets":
        return self._replace(codes=np.ascontiguousarray(self.codes[:, rows]))

    def table(self, mixture: Mixture) -> Floats:
        count, (n_fixed, width) = mixture.n_components, self.fixed.shape
        chances = mixture.chances
        size = self.codes.max(initial=0) + 1 if chances is None else chances.shape[1]
        table = np.zeros((n_fixed + size, count + -count % _QUAD))
        table[:n_fixed, :count] = self.fixed[:, np.minimum(np.arange(count), width - 1)]
        if chances is not None:
            np.log(chances.T, out=table[n_fixed:, :count])
        return table


def for_points(offsets: Offsets | None, mixture: Mixture) -> tuple[Any, ...]:
    """Return the further arguments of the mixture's own methods."""
    return (offsets.codes, offsets.table(mixture)) if offsets else ()


class Sums(NamedTuple):
    """Those of ck_add_row_sums. What was not asked for is empty."""

    value: float
    moments: Floats
    slopes: Floats
    level_masses: Floats  # (K, levels of categories); they come with the moments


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
        self._offsets = offsets
        self._open = rows = _open_rows(levels, is_wide)
        if len(rows):
            own = offsets.of_rows(rows).codes if offsets else None
            self.boxes = Boxes(levels.take(rows, axis=1), weights[rows], is_wide, is_rough, own)
            self._thin = np.delete(np.arange(len(weights)), rows)
            levels, weights = levels.take(self._thin, axis=1), weights[self._thin]
            offsets = offsets and offsets.of_rows(self._thin)
        self.thin = Rows(levels, weights, len(is_wide), offsets.codes if offsets else None)

    def table(self, mixture: Mixture) -> Floats | None:
        """Return that of the rows' offsets, if they have any."""
        return self._offsets.table(mixture) if self._offsets else None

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
    ) -> Sums:
        table, masses, by_level = self.table(mixture), None, np.empty(0)
        if table is not None and mixture.chances is not None and (moments or slopes):
            masses = np.zeros(table.shape)
            by_level = masses[-mixture.chances.shape[1] :, : mixture.n_components].T
        thin = self.thin.sums(mixture, cells, moments, slopes, allows_single, table, masses)
        if self.boxes is None:
            return Sums(*thin, by_level)
        rest = self.boxes.sums(mixture, cells, moments, slopes, table, masses)
        return Sums(thin[0] + rest[0], thin[1] + rest[1], thin[2] + rest[2], by_level)

    def _joined(self, thin: Floats, rest: Floats) -> Floats:
        result = np.empty((len(self.weights), *rest.shape[1:]))
        result[self._thin], result[self._open] = thin, rest
        return result

    def scores(self, mixture: Mixture, knots: Knots) -> Floats:
        arguments = mixture, knots, self.table(mixture)
        if self.boxes is None:
            return self.thin.scores(*arguments)
        rest = self.boxes.scores(*arguments).T
        thin = self.thin.scores(*arguments).T if len(self._thin) else rest[:0]
        return self._joined(thin, rest).T

    def posterior(self, mixture: Mixture, cells: Floats) -> tuple[Floats, Floats]:
        """Return each row's log-probability and posterior. Thin rows count as points."""
        points = cells[:, 0][self.thin.levels], self.thin.codes, self.table(mixture)
        thin = mixture.joint_log_density(*points), mixture.posterior(*points)
        if self.boxes is None:
            return thin
        rest = self.boxes.posterior(mixture, cells, False, points[2])
        return self._joined(thin[0], rest[0]), self._joined(thin[1], rest[1])
