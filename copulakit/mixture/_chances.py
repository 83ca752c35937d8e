"""The categories' part of a fit: the chances of their levels in each component."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulakit._support.typing import Floats, Indices
from copulakit.margins._categories import Categories
from copulakit.margins._empirical import EmpiricalMargin

_UNSEEN = 1e-3  # of a row, for a level whose rows have no weight
_MOST_INDICATORS = 256  # rarer levels hardly move a start
_LONGEST_STEP = 30.0  # in a log


@dataclass(frozen=True, eq=False)
class LevelCounts:
    categories: Categories
    counts: Floats  # of each level, in all rows

    @classmethod
    def of(cls, categories: Categories, margins: Sequence[EmpiricalMargin]) -> "LevelCounts":
        pairs = zip(margins, categories.sizes, strict=True)
        counts = [np.bincount(one.values.astype(np.intp), one.counts, size) for one, size in pairs]
        return cls(categories, np.concatenate(counts))

    @cached_property
    def shares(self) -> Floats:
        return self.categories.normalised(self.counts + _UNSEEN)

    @cached_property
    def n_free(self) -> int:
        """The number of parameters that one component has."""
        seen = np.add.reduceat(self.counts > 0, self.categories.starts, dtype=int)
        return int(np.maximum(seen - 1, 0).sum())

    def of_groups(self, codes: Indices, labels: Indices, n_groups: int) -> Floats:
        """Return the chances in groups of rows, as if each group had one more, average row."""
        size = len(self.counts) + 1
        counts = np.bincount((labels * size + codes).ravel(), minlength=n_groups * size)
        return self.categories.normalised(counts.reshape(-1, size)[:, 1:] + self.shares)

    def indicators(self, codes: Indices) -> Floats:
        """Return centred one-hot rows. A gap is at the centre."""
        common = np.argsort(-self.shares, kind="stable")[:_MOST_INDICATORS]
        own = codes[np.searchsorted(self.categories.starts, common, "right") - 1].T
        return ((own == common + 1) - self.shares[common]) * (own > 0)

    def stepped(self, chances: Floats, steps: Floats) -> Floats:
        """The steps are in the logs."""
        factors = np.exp(steps.reshape(chances.shape).clip(-_LONGEST_STEP, _LONGEST_STEP))
        return self.categories.normalised(chances * factors)

    def gradient(self, chances: Floats, masses: Floats) -> Floats:
        """Return it by those steps, given the posterior's mass at each level."""
        return (masses - chances * self.categories.totals(masses)).ravel()
