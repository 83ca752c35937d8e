"""A fitted model whose margins are warps, which gives it a density on the data's scale."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.typing import Array, Floats, Indices
from copulakit.copulas._base import Copula
from copulakit.margins._empirical import EmpiricalMargin
from copulakit.margins._spans import FARTHEST, Atoms
from copulakit.margins._warp import Warp
from copulakit.mixture._fitted import FittedModel


@dataclass(frozen=True, eq=False)
class Warping:
    """The warps lead to standard units. Users see `origins + units * latent`."""

    kind: str
    warps: list[Warp]
    origins: Floats
    units: Floats


@dataclass(frozen=True, eq=False)
class WarpedModel(FittedModel):
    warping: Warping

    @cached_property
    def _atoms(self) -> list[Atoms]:
        return [Atoms(margin) for margin in self.margins]

    @cached_property
    def _by_ranks(self) -> FittedModel | None:
        """Labels keep to exact ranks, so that no increasing transform changes them."""
        if self.warping.kind != "ranks":
            return None
        return FittedModel(self.margins, self.ties, self.mixture, self.box_use)

    def _wide_positions(self, column: int, x: Array) -> Indices:
        return self._atoms[column].positions(x)

    def _is_wide(self, column: int, x: Array) -> Array:
        return self._wide_positions(column, x) >= 0

    def _latent_of(self, column: int, values: Floats) -> Floats:
        return self.warping.warps[column](values).clip(-2 * FARTHEST, 2 * FARTHEST)

    def _latent(self, X: Array, log_margins: Floats | None = None) -> Floats:
        latent = np.empty(X.shape[::-1])
        for j, column in enumerate(X.T):
            x = np.ascontiguousarray(column, dtype=np.float64)
            latent[j] = self._latent_of(j, x)
            if log_margins is not None:
                logs, at = self.warping.warps[j].log_slope(x), self._wide_positions(j, x)
                logs[at >= 0] = self._atoms[j].log_density(x[at >= 0], at[at >= 0])
                log_margins -= np.where(np.isnan(x), 0, logs)
        return latent

    @cached_property
    def _wide_edges(self) -> list[Floats]:
        return [
            np.where(
                np.isinf(atoms.reaches), atoms.reaches, warp(atoms.edges.ravel()).reshape(2, -1)
            )
            for warp, atoms in zip(self.warping.warps, self._atoms, strict=True)
        ]

    def latent(self, X: Array) -> Floats:
        return self.warping.origins + self.warping.units * super().latent(X)

    def inverse(self, Z: Array) -> Floats:
        standard = (Z - self.warping.origins) / self.warping.units
        pairs = zip(self.warping.warps, standard.T, strict=True)
        return np.column_stack([warp.inverse(z) for warp, z in pairs])

    def labels(self, X: Array) -> Indices:
        if self._by_ranks:
            return self._by_ranks.labels(X)
        return self._fill(np.empty(len(X), dtype=np.intp), X, self._exact_labels)

    def posterior(self, X: Array) -> Floats:
        return self._by_ranks.posterior(X) if self._by_ranks else super().posterior(X)

    def rough_posterior(self, dtype: np.dtype) -> Callable[[Array], Array] | None:
        return self._by_ranks.rough_posterior(dtype) if self._by_ranks else None

    def values_at(self, column: int, z: Floats) -> Floats:
        """Heavily tied values come back as themselves, and all lie in the column's domain."""
        margin, x = self.margins[column], self.warping.warps[column].inverse(z.ravel())
        at = self._wide_positions(column, x)
        x = self.domains[column].nearest(x)
        x[at >= 0] = margin.values[margin.wide.indices[at[at >= 0]]]
        return x.reshape(z.shape)

    def _upper_rank(self, column: int, x: Floats) -> Floats:
        """Return the probability that `values_at` gives no more than x."""
        margin, at = self.margins[column], self._wide_positions(column, x)
        z = self._latent_of(column, self.domains[column].upper_edge(x))
        own = at[at >= 0]
        is_reached = x[at >= 0] >= margin.values[margin.wide.indices[own]]
        z[at >= 0] = self._wide_edges[column][is_reached.astype(np.intp), own]
        ranks = self.mixture.cdf(column, np.nan_to_num(z, posinf=0, neginf=0))
        return np.where(np.isfinite(z), ranks, z != -np.inf)

    def cdf(self, copula: Copula | None, X: Array) -> Floats:
        columns = enumerate(np.array(X.T, dtype=np.float64))
        ranks = np.column_stack([self._upper_rank(j, x) for j, x in columns])
        return ranks[:, 0] if copula is None else copula.cdf(ranks)


def model_of(
    margins: list[EmpiricalMargin],
    ties: str,
    mixture: Mixture,
    box_use: str,
    warping: Warping | None,
) -> FittedModel:
    parts = margins, ties, mixture, box_use
    return FittedModel(*parts) if warping is None else WarpedModel(*parts, warping)
