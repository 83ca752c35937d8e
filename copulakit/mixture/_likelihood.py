"""The copula log-likelihood of a level table, and its exact gradient."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from copulakit._kernels import Knots, Mixture, Rows
from copulakit._typing import Floats
from copulakit.margins._levels import LevelTable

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


class Likelihood:
    """The objective per row. Only `rows.sums` visits the rows, and its results add up.

    With a `prior_mass`, each component also has to explain that share of imaginary rows, which
    have its own means and variances and no correlation.
    """

    def __init__(self, table: LevelTable, interval: bool, prior_mass: float = 0.0) -> None:
        self.table, self.prior_mass = table, prior_mass
        columns = [levels.edges if interval else levels.ranks for levels in table.columns]
        offsets = np.cumsum([0, *map(len, columns)], dtype=np.int64)
        self.knots = Knots(offsets, np.concatenate(columns), interval)
        levels = table.rows + offsets[:-1, None].astype(np.int32)
        self.rows = Rows(levels, table.weights / table.weights.sum(), offsets[-1])

    @cached_property
    def _counts(self) -> Floats:
        counts = np.zeros(len(self.knots.u))
        for column in self.rows.levels:
            np.add.at(counts, column, self.rows.weights)
        return counts

    @cached_property
    def empty_mass(self) -> float:
        """A component with less mass than this holds not even a tenth of a row."""
        return 0.1 * float(self.rows.weights.min())

    def on(self, table: LevelTable) -> "Likelihood":
        """Return the same kind of likelihood for another table."""
        if table is self.table:
            return self
        return Likelihood(table, self.knots.interval, self.prior_mass)

    def value(self, mixture: Mixture) -> float:
        latent, cells = self.knots.latent_cells(mixture)
        joint = self.rows.sums(mixture, cells)[0]
        margins = self.knots.margin_terms(mixture, self._counts, latent)[0]
        return joint + margins - self._penalty(mixture)

    def evaluate(self, mixture: Mixture) -> Evaluation:
        latent, cells = self.knots.latent_cells(mixture)
        joint, sums, _ = self.rows.sums(mixture, cells, moments=True)
        margins = self.knots.margin_terms(mixture, self._counts, latent)[0]
        value = joint + margins - self._penalty(mixture)
        return Evaluation(mixture, value, joint, Moments.unpack(sums, mixture.dim))

    def value_and_gradient(
        self, base: Mixture, step: Floats, moved: Mixture
    ) -> tuple[float, Floats]:
        """Return the value at `moved`, and the gradient by the step that led there from `base`."""
        latent, cells = self.knots.latent_cells(moved)
        joint, sums, slopes = self.rows.sums(moved, cells, True, True)
        margins, margin_gradient = self.knots.margin_terms(moved, self._counts, latent, slopes)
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
