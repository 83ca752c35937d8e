"""The columns that are categories. Within a component each is independent of all other columns.

In rows, a category's levels are numbered from 0, and NaN is a gap. The *chances* of a mixture have
a row for each component, and a column for each level of each category in turn.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from copulakit._kernels._mixed_rows import Offsets
from copulakit._support.typing import Array, Floats, Indices

Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Categories:
    """With no categories, every method leaves its rows as they are."""

    positions: Sequence[int] = ()  # rising
    sizes: Sequence[int] = ()  # their numbers of levels
    n_columns: int = 0  # of the whole table

    def __len__(self) -> int:
        return len(self.positions)

    @cached_property
    def others(self) -> list[int]:
        return sorted({*range(self.n_columns)} - {*self.positions})

    @property
    def are_alone(self) -> bool:
        return bool(self) and not self.others

    @cached_property
    def starts(self) -> Indices:
        return np.cumsum([0, *self.sizes])[:-1]

    def after(self, dim: int) -> "Categories":
        """Return the same categories, in rows that have them after so many other columns."""
        return self and Categories(range(dim, dim + len(self)), self.sizes, dim + len(self))

    @staticmethod
    def _columns(X: Array, which: Sequence[int]) -> Array:
        is_run = len(which) and which[-1] - which[0] == len(which) - 1
        return X[:, which[0] : which[-1] + 1] if is_run else X[:, list(which)]

    def numbers(self, X: Array) -> Array:
        """The kernels need a column, so a table with no numbers gets one of zeros."""
        if not self:
            return X
        return self._columns(X, self.others) if self.others else np.zeros((len(X), 1))

    def levels(self, X: Array) -> Array:
        return self._columns(X, self.positions)

    def of_numbers(self, items: Sequence[Item] | None) -> Sequence[Item] | None:
        return [items[j] for j in self.others] if self and items is not None else items

    def appended(self, numbers: Array, X: Array) -> Array:
        """Return the numbers, followed by the levels in X."""
        if not self:
            return numbers
        is_unchanged = np.may_share_memory(numbers, X) and self.positions[0] == numbers.shape[1]
        if is_unchanged and self.positions[0] + len(self) == self.n_columns:
            return X
        return self.after(numbers.shape[1]).joined(numbers, self.levels(X))

    def joined(self, numbers: Array, levels: Array) -> Array:
        """Undo `numbers` and `levels`."""
        if not self:
            return numbers
        X = np.empty((len(numbers), self.n_columns), order="F")
        X[:, self.others], X[:, list(self.positions)] = numbers[:, : len(self.others)], levels
        return X

    def codes(self, levels: Array) -> Indices:
        """Number the levels of all categories from 1, with 0 for a gap: (categories, n)."""
        codes = np.empty(levels.shape[::-1], np.int32)
        for own, column, start in zip(codes, levels.T, self.starts, strict=True):
            own[:] = np.fmax(column + (start + 1.0), 0)
        return codes

    def offsets(self, levels: Array) -> Offsets | None:
        return Offsets(self.codes(levels)) if self else None

    def split(self, by_level: Floats) -> list[Floats]:
        return np.split(by_level, self.starts[1:], axis=-1)

    def totals(self, by_level: Floats) -> Floats:
        """Give each level the sum over its category."""
        return np.add.reduceat(by_level, self.starts, axis=-1).repeat(self.sizes, axis=-1)

    def normalised(self, masses: Floats) -> Floats:
        masses = np.maximum(masses, 1e-200)
        return masses / self.totals(masses)

    def likeliest(self, chances: Floats, posterior: Floats) -> Floats:
        """Return each category's likeliest level for each row of the posterior."""
        levels = np.empty((len(posterior), len(self)))
        for j, own in enumerate(self.split(chances) if self else ()):
            levels[:, j] = (posterior @ own).argmax(axis=1)
        return levels

    def drawn(self, chances: Floats, components: Indices, rng: np.random.Generator) -> Floats:
        levels = np.empty((len(components), len(self)))
        for j, own in enumerate(self.split(chances) if self else ()):
            # Each component's CDF runs from its number to the next, so one search serves all.
            ends = own.cumsum(axis=1).clip(0, 1) + np.arange(len(own))[:, None]
            found = np.searchsorted(ends.ravel(), components + rng.random(len(levels)), "right")
            levels[:, j] = (found - components * own.shape[1]).clip(0, own.shape[1] - 1)
        return levels

    def below(self, chances: Floats, levels: Array) -> Floats:
        """Return each component's probability that no level exceeds the row's: (n, K)."""
        found = np.ones((len(levels), len(chances)))
        for own, column in zip(self.split(chances), levels.T, strict=True):
            found *= own.cumsum(axis=1).T[np.nan_to_num(column, nan=-1).astype(np.intp)]
        return found

    def moments(self, chances: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the variance of the levels' numbers in each component."""
        numbers = np.concatenate([*map(np.arange, self.sizes)])
        first, second = (np.add.reduceat(chances * numbers**p, self.starts, 1) for p in (1, 2))
        return first, np.maximum(second - first**2, 1e-6)


NO_CATEGORIES = Categories()
