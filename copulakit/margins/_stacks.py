"""Margins whose parameters are arrays of shape (clusters, columns, 1), to work on all at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from copulakit._support.typing import Array, Floats
from copulakit.margins._cluster_margin import ClusterMargin
from copulakit.margins._laws import Binned, Law


@dataclass(frozen=True, eq=False)
class LawTable(Law):
    """A stack of laws that have no fixed number of parameters."""

    laws: Array

    def _each(self, function: Callable[[Law, Floats], Any], columns: Floats) -> Floats:
        by_cluster = (zip(own, columns, strict=True) for own in self.laws[..., 0])
        return np.array([[function(*pair) for pair in pairs] for pairs in by_cluster])

    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        both = self._each(lambda law, column: law.evaluate(column), x)
        return both[:, :, 0], both[:, :, 1]

    def quantile(self, u: Floats) -> Floats:
        return self._each(lambda law, column: law.quantile(column), u)


def _row(values: Sequence[Any]) -> Array:
    return np.array(values).reshape(1, -1, 1)


def stacked_laws(laws: Sequence[Law]) -> Law:
    """Stack one cluster's laws, which are all of one class."""
    if isinstance(laws[0], Binned):
        return LawTable(_row(laws))
    return type(laws[0])(*map(_row, zip(*(vars(law).values() for law in laws), strict=True)))


def stacked(margins: Sequence[ClusterMargin]) -> ClusterMargin:
    laws, *others = zip(*(vars(margin).values() for margin in margins), strict=True)
    at_zero, at_one, zero, one = map(_row, others)
    return ClusterMargin(stacked_laws(laws), at_zero, at_one, zero[0], one[0])


def _indexed(law: Law, pick: Callable[[Array], Any]) -> Any:
    return type(law)(*map(pick, vars(law).values()))


def of_cluster(stack: ClusterMargin, k: int) -> ClusterMargin:
    """Return a stack that holds this cluster alone."""
    own = slice(k, k + 1)
    law = _indexed(stack.law, lambda values: values[own])
    return ClusterMargin(law, stack.at_zero[own], stack.at_one[own], stack.zero, stack.one)


def single_law(stack: Law, j: int) -> Any:
    law = _indexed(stack, lambda values: values.item(j))
    return law.laws if isinstance(law, LawTable) else law


def single(stack: ClusterMargin, j: int) -> ClusterMargin:
    """Return the margin of the first cluster in column j."""
    law, *others = vars(stack).values()
    return ClusterMargin(single_law(law, j), *(values.item(j) for values in others))
