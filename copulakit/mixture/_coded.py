"""A fitted model of recoded columns, which answers for the columns that the user has."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.typing import Array, Floats, Indices
from copulakit.copulas._base import Copula
from copulakit.copulas._latent import columns_of
from copulakit.copulas._mixture import BaseMixture, copula_of
from copulakit.margins._coding import Coding
from copulakit.margins._domain import Domain
from copulakit.margins._empirical import EmpiricalMargin
from copulakit.mixture._fitted import FittedModel, rows_of
from copulakit.mixture._warped import WarpedModel, Warping, model_of


def copula_if_any(mixture: Mixture) -> BaseMixture | None:
    return copula_of(mixture) if mixture.dim > 1 else None


@dataclass(frozen=True, eq=False)
class CodedModel:
    """It has the interface of `FittedModel`. `mixture` and `margins` have all the columns."""

    coding: Coding
    coded_margins: list[EmpiricalMargin]
    margins: list[EmpiricalMargin]
    ties: str
    mixture: Mixture
    box_use: str
    warping: Warping | None = None  # of the kept columns

    @cached_property
    def inner(self) -> FittedModel:
        mixture = columns_of(self.mixture, self.coding.kept)
        return model_of(self.coded_margins, self.ties, mixture, self.box_use, self.warping)

    @cached_property
    def domains(self) -> list[Domain]:
        return [*map(Domain.of, self.margins)]

    def ranks(self, X: Array) -> Floats:
        return FittedModel(self.margins, self.ties, self.mixture, self.box_use).ranks(X)

    def cdf(self, copula: Copula | None, X: Array) -> Floats:
        return self.coding.cdf(X, partial(self.inner.cdf, copula_if_any(self.inner.mixture)))

    def latent(self, X: Array) -> Floats:
        """A value that the others imply says nothing, and gets 0."""
        latent = np.zeros(X.shape)
        latent[:, self.coding.kept] = np.nan_to_num(self.inner.latent(self.coding.coded(X)))
        return np.where(np.isnan(X), np.nan, latent)

    def inverse(self, Z: Array) -> Floats:
        coded = self.inner.inverse(Z[:, self.coding.kept])
        low, high = self.coding.low[self.coding.kept], self.coding.high[self.coding.kept]
        is_answer = np.isin(self.coding.kept, [j for group in self.coding.groups for j in group])
        coded = np.where(is_answer, np.where(coded > low / 2 + high / 2, high, low), coded)
        return np.where(np.isnan(Z), np.nan, self.coding.decoded(coded, np.full(Z.shape, np.nan)))

    def labels(self, X: Array) -> Indices:
        return self.inner.labels(self.coding.coded(X))

    def posterior(self, X: Array) -> Floats:
        return self.inner.posterior(self.coding.coded(X))

    def log_density(self, X: Array) -> Floats:
        return self.inner.log_density(self.coding.coded(X))

    def observed(self, latent: Floats) -> Floats:
        coded = self.inner.observed(latent[self.coding.kept])
        return self.coding.decoded(coded, np.full(latent.shape[::-1], np.nan))

    def sample(
        self, size: int, given: dict[int, Floats], rng: np.random.Generator
    ) -> tuple[Floats, Indices]:
        known = rows_of(given, size, self.mixture.dim)
        coded, labels = self.inner.completed(self.coding.coded(known), rng)
        return self.coding.decoded(coded, known), labels


def warping_of(model: FittedModel | CodedModel) -> Warping | None:
    return model.warping if isinstance(model, CodedModel | WarpedModel) else None
