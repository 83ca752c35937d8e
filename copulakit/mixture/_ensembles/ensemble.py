"""Mixtures of one table's standardised numbers and its categories."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from copulakit._kernels import Mixture
from copulakit._kernels._mixed_rows import Offsets
from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Array, Floats, Indices
from copulakit.copulas._latent_boxes import LatentBoxes
from copulakit.margins._categories import Categories
from copulakit.margins._class_warps import center_and_spread
from copulakit.mixture._classes.growth import Starts
from copulakit.mixture._classes.moments import FARTHEST, LatentRows, Shrinkage

_LEAST_ROWS = 0.5  # a component with fewer is dropped


class Member(NamedTuple):
    columns: Indices  # the numbers that it describes; it has all the categories
    mixture: Mixture


class Block(NamedTuple):
    """Some rows, as the kernels take them."""

    latent: Floats  # (numbers, n)
    offsets: Offsets | None

    def boxes(self, member: Member, rows: Array) -> LatentBoxes:
        latent = self.latent[member.columns][:, rows]
        lower, upper = (np.where(np.isnan(latent), end, latent) for end in (-np.inf, np.inf))
        return LatentBoxes(lower, upper, self.offsets and self.offsets.of_rows(rows))


@dataclass(frozen=True, eq=False)
class Ensemble:
    categories: Categories
    ranges: Floats  # of each column of numbers: (2, numbers)
    origins: Floats
    units: Floats
    members: Sequence[Member] = ()

    @classmethod
    def of(cls, categories: Categories, X: Floats) -> "Ensemble":
        """Return one with no members yet. Every column of numbers must have some."""
        numbers = categories.numbers(X)
        scales = np.array([center_and_spread(x[~np.isnan(x)]) for x in numbers.T]).T.copy()
        return cls(categories, np.array([np.nanmin(numbers, 0), np.nanmax(numbers, 0)]), *scales)

    def block(self, X: Array, farthest: float = FARTHEST) -> Block:
        with np.errstate(over="ignore"):
            latent = (self.categories.numbers(X) / self.units - self.origins / self.units).T
        latent = np.ascontiguousarray(latent.clip(-farthest, farthest))
        return Block(latent, self.categories.offsets(self.categories.levels(X)))

    def blocks(self, X: Array, farthest: float = FARTHEST) -> Iterator[tuple[slice, Block]]:
        """They are small enough to have a value for each column and component."""
        most = max(member.mixture.means.size for member in self.members)
        for rows in row_blocks(len(X), max(X.shape[1], most // 4)):
            yield rows, self.block(X[rows], farthest)

    def fitted(
        self,
        columns: Indices,
        X: Floats,
        weights: Floats,
        size: int,
        shrinkage: Shrinkage,
        n_steps: int,
        seed: int,
        start: Floats | None = None,
    ) -> Member:
        """Return a member after a few steps of EM from k-means. Its components are normal.

        k-means works on `start`, if that is given: the same rows with fewer gaps.
        """
        categories, levels = self.categories.after(len(columns)), self.categories.levels(X)
        Z, guessed = (
            categories.joined(self.block(one).latent[columns].T, levels)
            for one in (X, X if start is None else start)
        )
        rows = LatentRows(Z, weights, categories)
        mixture = Starts(guessed, weights, categories).of_size(size, seed)
        for _ in range(n_steps):
            moments = rows.moments(mixture)[1]
            kept = np.flatnonzero(moments.masses >= min(_LEAST_ROWS, moments.masses.max()))
            mixture = moments.of(kept).mixture(shrinkage, df=None)
        return Member(columns, mixture)
