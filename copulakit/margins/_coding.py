"""Recodes the columns that no copula can describe: constant ones, and one-hot groups.

Columns of which at most one is on are tied together more tightly than any correlation, and a
mixture would spend its components on that. So they are read as a chain of questions: is it the
first? If not, is it the second? A question that was not asked is a missing value, and a column that
is then constant is left out. Nothing is lost, and the row can be put together again.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from copulakit._support.checks import check_not_constant, check_not_empty, column_name
from copulakit._support.typing import Array, Floats
from copulakit.margins._empirical import EmpiricalMargin

# Columns exclude each other if independent ones would be on together in this many rows.
_LEAST_EXPECTED_ROWS = 5

Together = Callable[[Callable[[Array], Array]], Floats]  # as `Rows.together`


def _are_all(columns: list[int], values: Floats, X: Array) -> Array:
    return np.all(X[:, columns] == values, axis=1, keepdims=True)


def _one_hot_groups(margins: Sequence[EmpiricalMargin], together: Together) -> list[list[int]]:
    """List groups, commonest column first. A last one that the others imply is given as ~j."""
    binary = [j for j, margin in enumerate(margins) if len(margin.values) == 2]
    if len(binary) < 2:
        return []
    off, on = np.array([margins[j].values for j in binary]).T
    counts = np.array([margins[j].counts for j in binary])
    both, shares = together(lambda X: X[:, binary] == on), counts[:, 1] / counts.sum(axis=1)
    groups: list[list[int]] = []
    for i in np.argsort(-shares, kind="stable"):
        fitting = (group for group in groups if not both[i, group].any())
        # Of several, the group that this column fills best is the likeliest to be its own.
        group = max(fitting, key=lambda group: shares[group].sum(), default=None)
        if group is None:
            groups.append([i])
        else:
            group.append(i)

    found = []
    for group in groups:
        expected = (counts[group, 1] * (shares[group].sum() - shares[group])).sum() / 2
        if len(group) > 1 and expected >= _LEAST_EXPECTED_ROWS:
            columns = [binary[i] for i in group]
            none_on = together(partial(_are_all, columns, off[group]))
            # An empty cell between two columns is only a strong correlation.
            if len(group) > 2 or not none_on.any():
                found.append(columns if none_on.any() else [*columns[:-1], ~columns[-1]])
    return found


@dataclass(frozen=True, eq=False)
class Coding:
    kept: list[int]
    groups: list[list[int]]  # if a group's last column is not kept, the others imply it
    low: Floats  # each column's least value, which in a group means off
    high: Floats

    @classmethod
    def learn(
        cls,
        margins: Sequence[EmpiricalMargin],
        together: Together,
        names: Sequence[Any] | None,
        least_kept: int = 2,
    ) -> "Coding | None":
        """Return None if every column can stay as it is."""
        sizes = [len(margin.values) for margin in margins]
        varied = [j for j, size in enumerate(sizes) if size > 1]
        check_not_empty(sizes, names)
        if len(varied) < least_kept:
            check_not_constant(sizes, names)
        if constant := [column_name(j, names) for j, size in enumerate(sizes) if size == 1]:
            verb = "are constant, and are" if constant[1:] else "is constant, and is"
            warnings.warn(f"{', '.join(constant)} {verb} left out of the fit", stacklevel=5)
        groups = _one_hot_groups(margins, together)
        kept = [j for j in varied if not any(group[-1] == ~j for group in groups)]
        if len(kept) < least_kept:
            kept, groups = varied, []
        if not (constant or groups):
            return None
        low, high = np.array([margin.values[[0, -1]] for margin in margins]).T.copy()
        return cls(kept, [[max(j, ~j) for j in group] for group in groups], low, high)

    def coded(self, X: Array) -> Floats:
        result = np.array(X, dtype=np.float64)
        for group in self.groups:
            is_on = result[:, group] == self.high[group]
            first = np.where(is_on.any(axis=1), is_on.argmax(axis=1), -1)[:, None]
            place = np.arange(len(group))
            answers = np.where(place < first, self.low[group], result[:, group])
            result[:, group] = np.where((first >= 0) & (place > first), np.nan, answers)
        return result[:, self.kept]

    def widened(self, coded: Floats) -> Floats:
        """Put the columns that were left out back in their places, as missing."""
        result = np.full((len(coded), len(self.low)), np.nan)
        result[:, self.kept] = coded
        return result

    def answered(self, coded: Floats) -> Floats:
        """Take the nearer of its two values in each column of a group."""
        low, high = self.low[self.kept], self.high[self.kept]
        is_answer = np.isin(self.kept, [j for group in self.groups for j in group])
        return np.where(is_answer, np.where(coded > low / 2 + high / 2, high, low), coded)

    def decoded(self, coded: Floats, known: Array) -> Floats:
        """Fill the gaps of `known` from complete coded rows."""
        result = np.tile(self.high, (len(coded), 1))
        result[:, self.kept] = coded
        for group in self.groups:
            is_open = np.isnan(known[:, group])
            is_on = np.where(is_open, result[:, group], known[:, group]) == self.high[group]
            if group[-1] not in self.kept:  # one must be on, so take the commonest that can be
                is_on |= is_open & ~is_on.any(axis=1, keepdims=True)
            is_first = is_on & (is_on.cumsum(axis=1) == 1)
            result[:, group] = np.where(is_first, self.high[group], self.low[group])
        return np.where(np.isnan(known), result, known)

    def cdf(self, X: Array, coded_cdf: Callable[[Floats], Floats], n_done: int = 0) -> Floats:
        """Return the CDF of the rows, given that of coded rows in which NaN sets no limit."""
        if n_done == len(self.groups):
            constant = np.setdiff1d(np.arange(X.shape[1]), self.kept)
            return coded_cdf(X[:, self.kept]) * ~(X[:, constant] < self.low[constant]).any(axis=1)
        # A category is its predecessors' being off, less its own being off as well.
        group, total = self.groups[n_done], np.zeros(len(X))
        is_allowed = np.c_[~(X[:, group] < self.high[group]), np.ones(len(X))]
        is_allowed[(X[:, group] < self.low[group]).any(axis=1)] = 0
        signs = np.diff(is_allowed, prepend=0).T
        for n_off, sign in enumerate(signs[: 1 + sum(j in self.kept for j in group)]):
            rows = np.array(X[sign != 0], dtype=np.float64)
            rows[:, group] = np.where(np.arange(len(group)) < n_off, self.low[group], np.nan)
            if len(rows):
                total[sign != 0] += sign[sign != 0] * self.cdf(rows, coded_cdf, n_done + 1)
        return total.clip(0, 1)


def warn_of_unseen_pairs(
    together: Together, names: Sequence[Any] | None, dim: int | None = None
) -> None:
    """Look at the first `dim` columns."""
    pairs = np.argwhere(np.triu(together(lambda X: ~np.isnan(X[:, :dim])) == 0, 1))
    if len(pairs):
        first, second = (column_name(j, names) for j in pairs[0])
        others = f", nor are {len(pairs) - 1} other pairs" if len(pairs) > 1 else ""
        warnings.warn(
            f"{first} and {second} are never seen in the same row{others}, so the data cannot "
            "tell how they depend on each other",
            stacklevel=5,
        )
