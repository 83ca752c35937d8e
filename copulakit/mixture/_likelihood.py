"""The copula log-likelihood of a level table, and its exact gradient."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from copulakit._kernels import MISSING, Knots, Mixture
from copulakit._kernels._mixed_rows import MixedRows
from copulakit._support.typing import Array, Floats
from copulakit.margins._levels import Levels, LevelTable

_BY_LOG_SPREAD = 2  # CK_BY_LOG_SPREAD in copulakit.h


class Moments(NamedTuple):
    """Views of each component's sums over the rows, about its own mean; see copulakit.h."""

    mass: Floats  # (K,)
    pull: Floats  # (K,)
    log_excess: Floats  # (K,)
    first: Floats  # (K, d)
    second: Floats  # (K, d, d)

    @classmethod
    def unpack(cls, sums: Floats, dim: int) -> "Moments":
        second = sums[:, 3 + dim :].reshape(-1, dim, dim)
        return cls(sums[:, 0], sums[:, 1], sums[:, 2], sums[:, 3 : 3 + dim], second)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The likelihood at one mixture, with what pseudo-EM needs for its next step."""

    mixture: Mixture
    value: float
    latent_value: float  # the latent mixture's own log-likelihood per row
    moments: Moments


class Terms(NamedTuple):
    """All that the rows contribute. Each field adds up over blocks, threads and machines."""

    joint: float
    margins: float
    sums: Floats
    margin_gradient: Floats


def knots_of(columns: list[Levels], interval: bool) -> Knots:
    ranks = [levels.edges if interval else levels.ranks for levels in columns]
    offsets = np.cumsum([0, *map(len, ranks)], dtype=np.int64)
    is_wide = np.zeros(offsets[-1], dtype=bool)
    for offset, levels in zip(offsets, columns if interval else [], strict=False):
        is_wide[offset + levels.wide] = True
    return Knots(offsets, np.concatenate(ranks), interval, is_wide)


def rows_at(knots: Knots, levels: Array, weights: Floats, is_rough: bool = False) -> MixedRows:
    """Turn a table's levels into indices of the knots."""
    sizes = np.diff(knots.offsets) - knots.interval
    indices = np.add(
        levels, knots.offsets[:-1, None].astype(np.int32), dtype=np.int32, casting="unsafe"
    )
    if (levels.max(axis=1, initial=0) == sizes).any():
        indices[levels == sizes[:, None]] = MISSING
    return MixedRows(indices, weights, knots.is_wide, is_rough)


def row_terms(
    mixture: Mixture, knots: Knots, rows: MixedRows, counts: Floats, moments: bool, gradient: bool
) -> Terms:
    latent, cells = knots.latent_cells(mixture)
    joint, sums, slopes = rows.sums(mixture, cells, moments, gradient)
    margins, by_margin = knots.margin_terms(mixture, counts, latent, slopes if gradient else None)
    return Terms(joint, margins, sums, by_margin)


class Likelihood:
    """The objective per row. Only `_terms` visits the rows.

    With a `prior_mass`, each component also has to explain that share of imaginary rows, which
    have its own means and variances and no correlation.
    """

    EMPTY_SHARE_OF_A_ROW = 0.1

    def __init__(
        self,
        table: LevelTable,
        interval: bool,
        prior_mass: float = 0.0,
        is_rough: bool = False,
    ) -> None:
        self.table, self.prior_mass = table, prior_mass
        self.n_rows = len(table)  # that a pass visits
        self.knots = knots_of(table.columns, interval)
        self.rows = rows_at(self.knots, table.rows, table.weights / table.total, is_rough)

    @cached_property
    def _counts(self) -> Floats:
        return self.rows.counts(len(self.knots.u))

    @cached_property
    def empty_mass(self) -> float:
        """A component with less mass than this counts as empty."""
        return self.EMPTY_SHARE_OF_A_ROW * float(self.rows.weights.min())

    def on(self, table: LevelTable, is_rough: bool = False) -> "Likelihood":
        """Return the same kind of likelihood for another table."""
        if table is self.table and (not is_rough or self.rows.boxes is None):
            return self
        return Likelihood(table, self.knots.interval, self.prior_mass, is_rough)

    def _terms(self, mixture: Mixture, moments: bool = False, gradient: bool = False) -> Terms:
        return row_terms(mixture, self.knots, self.rows, self._counts, moments, gradient)

    def value(self, mixture: Mixture) -> float:
        joint, margins, _, _ = self._terms(mixture)
        return joint + margins - self._penalty(mixture)

    def evaluate(self, mixture: Mixture) -> Evaluation:
        joint, margins, sums, _ = self._terms(mixture, moments=True)
        value = joint + margins - self._penalty(mixture)
        return Evaluation(mixture, value, joint, Moments.unpack(sums, mixture.dim))

    def value_and_gradient(
        self, base: Mixture, step: Floats, moved: Mixture
    ) -> tuple[float, Floats]:
        """Return the value at `moved`, and the gradient by the step that led there from `base`."""
        joint, margins, sums, margin_gradient = self._terms(moved, gradient=True)
        if self.prior_mass:
            self._add_prior_gradient(moved, Moments.unpack(sums, moved.dim), margin_gradient)
        gradient = base.step_gradient(step, moved, sums, margin_gradient)
        return joint + margins - self._penalty(moved), gradient

    def _penalty(self, mixture: Mixture) -> float:
        """Return the prior mass times each KL divergence from independence to a correlation."""
        if not self.prior_mass:
            return 0.0
        variances = mixture.spreads**2
        inverse_diagonal = variances * mixture.precision.diagonal(0, 1, 2)
        log_determinant = np.log(mixture.factors.diagonal(0, 1, 2) ** 2 / variances)
        return 0.5 * self.prior_mass * float((inverse_diagonal + log_determinant - 1).sum())

    def _add_prior_gradient(self, mixture: Mixture, moments: Moments, by_margin: Floats) -> None:
        # The imaginary rows add their second moment less the component's own, which stands in
        # for adding to the mass: that would also move the weights and df.
        correlated = mixture.factors @ mixture.factors.mT * (1 - np.eye(mixture.dim))
        moments.second[...] -= self.prior_mass * correlated
        inverse_diagonal = mixture.spreads**2 * mixture.precision.diagonal(0, 1, 2)
        by_margin[:, :, _BY_LOG_SPREAD] -= self.prior_mass * (inverse_diagonal.T - 1)
