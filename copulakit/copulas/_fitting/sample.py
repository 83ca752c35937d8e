"""Weighted uniforms, and the rank correlations of their columns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from copulakit import _kernels
from copulakit._support.checks import check_choice, check_weights, column_name
from copulakit._support.missing import has_missing, with_nan
from copulakit._support.names import names_of
from copulakit._support.typing import Array, Floats, Indices
from copulakit.copulas._base import as_uniforms
from copulakit.copulas._correlation import unit_diagonal
from copulakit.copulas._unit_boxes import UnitBoxes
from copulakit.margins._coding import warn_of_unseen_pairs
from copulakit.margins._empirical import distinct_values
from copulakit.margins._filling import filled_ranks
from copulakit.margins._normal import normal_scores


@dataclass(frozen=True, eq=False)
class RankedColumn:
    levels: Indices  # each row's index among the distinct values
    shares: Floats  # each distinct value's share of the weight

    @cached_property
    def order(self) -> Indices:
        return np.argsort(self.levels).astype(np.int64)

    @cached_property
    def centred_ranks(self) -> Floats:
        return (np.cumsum(self.shares) - self.shares / 2 - 0.5)[self.levels]

    def sums_above(self, values: Floats) -> Floats:
        """Add up, for each row, the values of the rows above it and half of those tied with it."""
        by_level = np.zeros((len(self.shares), *values.shape[1:]))
        np.add.at(by_level, self.levels, values)
        return (np.cumsum(by_level[::-1], axis=0)[::-1] - by_level / 2)[self.levels]


@dataclass(frozen=True, eq=False)
class Sample:
    u: Floats  # (n, d), strictly inside the cube; a missing value has a stand-in
    weights: Floats  # (n,), positive counts
    boxes: UnitBoxes | None = None  # the same rows, if any value is missing or heavily tied
    names: list[str] | None = None

    @classmethod
    def checked(
        cls, u: ArrayLike, sample_weight: ArrayLike | None, likelihood: str = "interval"
    ) -> "Sample":
        """Return a copy, since standard errors are worked out later, on demand."""
        check_choice("likelihood", likelihood, ("interval", "point"))
        array = np.array(with_nan(u), dtype=np.float64, order="C")
        has_gaps = has_missing(array)
        as_uniforms(array[~np.isnan(array)] if has_gaps else array)
        if array.ndim != 2 or min(array.shape) < 2:
            raise ValueError(f"u must have at least 2 rows and 2 columns; got shape {array.shape}")
        weights = check_weights(sample_weight, len(array))
        if weights is None:
            weights = np.ones(len(array))
        else:
            array, weights = array[weights > 0], weights[weights > 0]
        if (array == 0).any() or (array == 1).any():
            raise ValueError(
                "u must lie strictly between 0 and 1 for a fit, but holds 0 or 1. "
                "copulakit.pseudo_observations(X) gives such values."
            )
        names = getattr(u, "columns", None)
        for j, column in enumerate(array.T):
            seen = column[~np.isnan(column)] if has_gaps else column
            if not len(seen) or (seen[0] == seen[-1] and (seen == seen[0]).all()):
                name, fault = column_name(j, names), "constant" if len(seen) else "empty"
                raise ValueError(f"{name} of u is {fault}, so it says nothing about dependence")
        boxes = UnitBoxes.of_ties(array, weights) if likelihood == "interval" else None
        if not has_gaps:
            return cls(array, weights, boxes, names_of(u))
        warn_of_unseen_pairs(lambda mark: mark(array).T @ mark(array), names)
        boxes = boxes or UnitBoxes.of_gaps(array, weights)
        return cls(filled_ranks(array), weights, boxes, names_of(u))

    @classmethod
    def with_gaps(cls, u: Floats, weights: Floats) -> "Sample":
        if not has_missing(u):
            return cls(u, weights)
        return cls(np.nan_to_num(u, nan=0.5), weights, UnitBoxes.of_gaps(u, weights))

    def _seen_together(self, i: int, j: int) -> Array | None:
        """Flag the rows that have both columns, unless all do."""
        if self.boxes is None:
            return None
        is_seen = (self.boxes.levels[[i, j]].min(axis=0) >= 0)[self.boxes.inverse]
        return None if is_seen.all() else is_seen

    def _pair(self, i: int, j: int, rows: Array) -> "Sample":
        return Sample(self.u[rows][:, [i, j]], self.weights[rows])

    @property
    def dim(self) -> int:
        return self.u.shape[1]

    @cached_property
    def total(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def shares(self) -> Floats:
        return self.weights / self.total

    @cached_property
    def columns(self) -> list[RankedColumn]:
        all_levels = (distinct_values(column)[1] for column in self.u.T)
        return [
            RankedColumn(levels, np.bincount(levels, self.shares).astype(float))
            for levels in all_levels
        ]

    @cached_property
    def normal_scores(self) -> Floats:
        return normal_scores(self.u)

    @cached_property
    def normal_score_correlations(self) -> Floats:
        z = self.normal_scores
        scatter = (z.T * self.shares) @ z + 1e-100 * np.eye(self.dim)
        return np.clip(unit_diagonal(scatter), -1, 1)

    @property
    def rough_taus(self) -> Floats:
        """The Kendall's taus that those correlations suggest, which are quicker than the true."""
        return np.arcsin(self.normal_score_correlations) * (2 / np.pi)

    def mean(self, values: Floats) -> float:
        return float(np.einsum("i,i->", self.shares, values))

    def _terms(self, measure: str, i: int, j: int) -> tuple[Floats, float]:
        """Return numbers for the rows, and what their mean is divided by to give the measure."""
        first, second = self.columns[i], self.columns[j]
        if measure == "tau":
            terms = _kernels.concordance(first.order, first.levels, second.levels, self.shares)
            spreads = [(column.shares * (1 - column.shares)).sum() for column in (first, second)]
        else:
            terms = first.centred_ranks * second.centred_ranks
            spreads = [self.mean(column.centred_ranks**2) for column in (first, second)]
        return terms, max(np.sqrt(spreads[0] * spreads[1]), 1e-300)

    def rank_correlation(self, measure: str, i: int, j: int) -> float:
        """Return Kendall's tau-b or Spearman's rho of two columns, where both have values."""
        if (rows := self._seen_together(i, j)) is not None:
            return self._pair(i, j, rows).rank_correlation(measure, 0, 1) if rows.any() else 0.0
        terms, scale = self._terms(measure, i, j)
        return min(max(self.mean(terms) / scale, -1.0), 1.0)

    def influence(self, measure: str, i: int, j: int) -> Floats:
        """Return each row's influence on that rank correlation, up to a constant."""
        if (rows := self._seen_together(i, j)) is not None:
            whole, pair = np.zeros(len(rows)), self._pair(i, j, rows)
            if rows.any():
                own = pair.influence(measure, 0, 1)
                whole[rows] = (own - pair.mean(own)) * self.total / pair.total
            return whole
        terms, scale = self._terms(measure, i, j)
        if measure == "tau":
            return 2 * terms / scale
        first, second = self.columns[i], self.columns[j]
        through_first = first.sums_above(self.shares * second.centred_ranks)
        through_second = second.sums_above(self.shares * first.centred_ranks)
        return (terms + through_first + through_second) / scale

    def pairs(self) -> list[tuple[int, int]]:
        """List the pairs of columns row by row: (0, 1), (0, 2) ... (1, 2) ..."""
        return [(i, j) for i in range(self.dim) for j in range(i + 1, self.dim)]

    def rank_correlations(self, measure: str) -> Floats:
        return np.array([self.rank_correlation(measure, i, j) for i, j in self.pairs()])
