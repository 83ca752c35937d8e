"""Weighted rows, and the points at which a copula is evaluated for them.

A value on a point mass covers an interval of uniforms, so its row covers a cell. The row's
log-density is the mean over a few points of that cell. As with the interval likelihood of the
mixtures, this stays finite where the density at the cell's centre could grow without limit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import hadamard

from copulakit._support.missing import has_missing
from copulakit._support.typing import Array, Floats, Indices

VALUES_PER_BLOCK = 2**17
GAUSS_NODE = 0.5 / np.sqrt(3)


@dataclass(frozen=True, eq=False)
class Cells:
    rows: Indices  # each point's row
    shares: Floats  # and its share of that row
    offsets: Floats  # (d, points), how far up its interval it lies


@dataclass(frozen=True, eq=False)
class Rows:
    columns: Floats  # (d, n)
    weights: Floats
    atoms: Array  # (d, n): 0, or 1 at the lower point mass and 2 at the upper

    def __len__(self) -> int:
        return len(self.weights)

    def subset(self, which: Indices, weights: Floats) -> "Rows":
        return Rows(self.columns.take(which, axis=1), weights, self.atoms.take(which, axis=1))

    @cached_property
    def has_gaps(self) -> bool:
        return has_missing(self.columns)

    @cached_property
    def blocks(self) -> list["Rows"]:
        """Cut the rows into parts whose temporary arrays stay in the cache."""
        count = -(-self.columns.size // VALUES_PER_BLOCK)
        parts = np.array_split(np.arange(len(self)), count)
        return [self.subset(part, self.weights[part]) for part in parts]

    @cached_property
    def cells(self) -> Cells | None:
        """Use the two Gauss nodes of each interval, combined as in an orthogonal design."""
        if not self.atoms.any():
            return None
        order = np.cumsum(self.atoms > 0, axis=0)
        sizes = 2 ** np.frexp(order[-1])[1]
        rows = np.repeat(np.arange(len(self)), sizes)
        within = np.arange(len(rows)) - (np.cumsum(sizes) - sizes)[rows]
        signs = hadamard(int(sizes.max()))[within, order.take(rows, axis=1)]
        return Cells(rows, 1 / sizes[rows], 0.5 + GAUSS_NODE * signs)

    def at_points(self, weights: Floats) -> Floats:
        return weights if self.cells is None else weights[self.cells.rows] * self.cells.shares

    def by_row(self, at_points: Floats) -> Floats:
        cells = self.cells
        return (
            at_points
            if cells is None
            else np.bincount(cells.rows, at_points * cells.shares).astype(float)
        )
