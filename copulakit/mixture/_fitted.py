"""A fitted model: the margins that were learnt, joined to the latent mixture."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Array, Floats, Indices
from copulakit.copulas._latent_sampling import draw_latent
from copulakit.copulas._mixture import finite_quantiles
from copulakit.margins._empirical import EmpiricalMargin, counted, distinct_values
from copulakit.mixture._boxes import Boxes


@dataclass(frozen=True, eq=False)
class FittedModel:
    """Works block by block, and inverts each margin once per distinct value in a block."""

    margins: list[EmpiricalMargin]
    ties: str
    mixture: Mixture

    def ranks(self, X: Array) -> Floats:
        pairs = zip(self.margins, X.T, strict=True)
        return np.column_stack([margin.ranks_of(column, self.ties) for margin, column in pairs])

    def _latent_of(self, column: int, values: Floats) -> Floats:
        ranks = self.margins[column].ranks_of(values, self.ties)
        return finite_quantiles(self.mixture, column, ranks)

    def _latent_of_sorted(self, column: int, values: Floats) -> Floats:
        margin = self.margins[column]
        if len(values) <= len(margin.values):
            return self._latent_of(column, values)
        # Many values then fall in one gap between the margin's own, and share a rank.
        ranks, repeats = counted(margin.ranks_of(values, self.ties))
        return finite_quantiles(self.mixture, column, ranks).repeat(repeats.astype(np.intp))

    def _latent(self, X: Array, log_margins: Floats | None = None) -> Floats:
        """Return latent rows held by column, and add their marginal log-densities if asked."""
        latent = np.empty(X.shape[::-1])
        for j in range(X.shape[1]):
            values, indices = distinct_values(X[:, j])
            z = self._latent_of_sorted(j, values)
            latent[j] = z[indices]
            if log_margins is not None:
                log_margins += self.mixture.log_density(j, z)[indices]
        return latent

    @staticmethod
    def _fill(result: Array, X: Array, compute: Callable[[Array], Array]) -> Array:
        for block in row_blocks(*X.shape):
            result[block] = compute(X[block])
        return result

    def latent(self, X: Array) -> Floats:
        return self._fill(np.empty(X.shape), X, lambda rows: self._latent(rows).T)

    def labels(self, X: Array) -> Indices:
        boxes = Boxes.of(self.margins, self.ties, self.mixture) if Boxes.pay_for(X) else None
        result = np.empty(len(X), dtype=np.intp)
        if boxes is None:
            return self._fill(result, X, lambda rows: self.mixture.labels(self._latent(rows)))
        self._fill(result, X, boxes.labels)
        open_rows = np.flatnonzero(result < 0)
        for block in row_blocks(len(open_rows), X.shape[1]):
            rows = open_rows[block]
            result[rows] = self.mixture.labels(self._latent(X[rows]))
        return result

    def posterior(self, X: Array) -> Floats:
        result = np.empty((len(X), self.mixture.n_components))
        return self._fill(result, X, lambda rows: self.mixture.posterior(self._latent(rows)))

    def log_density(self, X: Array) -> Floats:
        def compute(rows: Array) -> Floats:
            log_margins = np.zeros(len(rows))
            latent = self._latent(rows, log_margins)
            return self.mixture.joint_log_density(latent) - log_margins

        return self._fill(np.empty(len(X)), X, compute)

    def observed(self, latent: Floats) -> Floats:
        """Map latent rows held by column to rows on the data's scale."""
        ranks = (self.mixture.cdf(j, column.ravel()) for j, column in enumerate(latent))
        pairs = zip(self.margins, ranks, strict=True)
        return np.column_stack([margin.quantile(u) for margin, u in pairs])

    def sample(
        self, size: int, given: dict[int, Floats], rng: np.random.Generator
    ) -> tuple[Floats, Indices]:
        known = {j: self._latent_of(j, values) for j, values in given.items()}
        latent, labels = draw_latent(self.mixture, size, known, rng)
        X = self.observed(latent)
        for j, values in given.items():
            X[:, j] = values
        return X, labels
