"""A fitted model: the margins that were learnt, joined to the latent mixture."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.blocks import row_blocks
from copulakit._support.missing import has_missing
from copulakit._support.typing import Array, Floats, Indices
from copulakit.copulas._base import Copula
from copulakit.copulas._latent import finite_quantiles
from copulakit.copulas._latent_boxes import LatentBoxes
from copulakit.copulas._latent_sampling import draw_latent
from copulakit.margins._domain import Domain
from copulakit.margins._empirical import EmpiricalMargin, counted, distinct_values
from copulakit.margins._ranks import distinct_rows
from copulakit.mixture._coarse_model import CoarseModel

# Where a heavily tied value counts as its interval of ranks. It is "never" in models of file
# format 1, and "score" under the point likelihood, whose density would be no probability there.
BOX_USES = ("always", "score", "never")
_FEW_VALUES = 8


def box_use(likelihood: str) -> str:
    return "always" if likelihood == "interval" else "score"


@dataclass(frozen=True, eq=False)
class FittedModel:
    """Works block by block, and inverts each margin once per distinct value in a block."""

    margins: list[EmpiricalMargin]
    ties: str
    mixture: Mixture
    box_use: str

    @property
    def fits_boxes(self) -> bool:
        return self.box_use == "always"

    @cached_property
    def domains(self) -> list[Domain]:
        return [*map(Domain.of, self.margins)]

    def ranks(self, X: Array) -> Floats:
        pairs = zip(self.margins, X.T, strict=True)
        return np.column_stack([margin.ranks_of(column, self.ties) for margin, column in pairs])

    def upper_ranks(self, X: Array) -> Floats:
        """Return the ranks at which a copula's CDF is the rows' own."""
        ranks = np.nan_to_num(self.ranks(X), nan=1)
        for j, margin in enumerate(self.margins if self.box_use != "never" else ()):
            at = margin.wide_positions(X[:, j])
            ranks[at >= 0, j] = margin.wide.upper[at[at >= 0]]
        return ranks

    def _wide_positions(self, column: int, x: Array) -> Indices:
        return self.margins[column].wide_positions(x)

    def _is_wide(self, column: int, x: Array) -> Array:
        values = self.margins[column].values[self.margins[column].wide.indices]
        if not 0 < len(values) <= _FEW_VALUES:
            return np.isin(x, values)
        x = np.ascontiguousarray(x)
        with np.errstate(all="ignore"):
            own = values.astype(x.dtype)
        return reduce(
            np.logical_or, (x == value for value in own[own == values]), np.zeros(len(x), bool)
        )

    def cdf(self, copula: Copula | None, X: Array) -> Floats:
        assert copula is not None
        return copula.cdf(self.upper_ranks(X))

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
            latent[j] = np.append(z, np.nan)[indices]
            if log_margins is not None:
                logs, margin = self.mixture.log_density(j, z), self.margins[j]
                if self.box_use != "never":
                    at = margin.wide_positions(values)
                    widths = margin.wide.upper - margin.wide.lower
                    logs[at >= 0] = np.log(widths)[at[at >= 0]]
                log_margins += np.append(logs, 0)[indices]
        return latent

    @cached_property
    def _wide_edges(self) -> list[Floats]:
        """For each column, the lower and the upper latent edge of each wide value."""
        return [
            self.mixture.quantile(j, np.append(margin.wide.lower, margin.wide.upper)).reshape(2, -1)
            for j, margin in enumerate(self.margins)
        ]

    def is_box(self, X: Array, with_ties: bool) -> Array:
        """Flag the rows that are not points."""
        flags = np.zeros(len(X), dtype=bool)
        for column in X.T if has_missing(X) else ():
            flags |= np.isnan(column)
        for j, margin in enumerate(self.margins if with_ties else ()):
            if len(margin.wide.indices):
                flags |= self._is_wide(j, X[:, j])
        return flags

    def boxes(self, X: Array, with_ties: bool, latent: Floats | None = None) -> LatentBoxes:
        latent = self._latent(X) if latent is None else latent
        lower, upper = (np.where(np.isnan(latent), end, latent) for end in (-np.inf, np.inf))
        for j in range(len(latent) if with_ties else 0):
            at = self._wide_positions(j, X[:, j])
            lower[j, at >= 0], upper[j, at >= 0] = self._wide_edges[j][:, at[at >= 0]]
        return LatentBoxes(lower, upper)

    def by_kind(
        self,
        X: Array,
        of_points: Callable[[Floats], Array],
        of_boxes: Callable[[LatentBoxes], Array],
        with_ties: bool,
        log_margins: Floats | None = None,
    ) -> Array:
        """Answer for one block of rows, with one function for the points and one for the rest."""
        latent, is_box = self._latent(X, log_margins), self.is_box(X, with_ties)
        if not is_box.any():
            return of_points(latent)
        found = of_boxes(self.boxes(X[is_box], with_ties, latent.compress(is_box, axis=1)))
        result = np.empty((len(X), *found.shape[1:]), found.dtype)
        result[is_box], result[~is_box] = found, of_points(latent.compress(~is_box, axis=1))
        return result

    @staticmethod
    def _fill(result: Array, X: Array, compute: Callable[[Array], Array]) -> Array:
        for block in row_blocks(*X.shape):
            result[block] = compute(X[block])
        return result

    def latent(self, X: Array) -> Floats:
        return self._fill(np.empty(X.shape), X, lambda rows: self._latent(rows).T)

    def _box_posterior(self, boxes: LatentBoxes) -> Floats:
        return boxes.posterior(self.mixture)[1]

    def _exact_labels(self, X: Array) -> Indices:
        def of_boxes(boxes: LatentBoxes) -> Indices:
            return self._box_posterior(boxes).argmax(axis=1)

        return self.by_kind(X, self.mixture.labels, of_boxes, self.fits_boxes)

    def _coarse(self, dtype: np.dtype) -> CoarseModel | None:
        return CoarseModel.of(self.margins, self.ties, self.mixture, dtype)

    def labels(self, X: Array) -> Indices:
        result = np.empty(len(X), dtype=np.intp)
        coarse = CoarseModel.pays_for(X) and self._coarse(X.dtype)
        if not coarse:
            return self._fill(result, X, self._exact_labels)
        self._fill(result, X, coarse.labels)
        for block in row_blocks(*X.shape):
            result[block][self.is_box(X[block], self.fits_boxes)] = -1
        open_rows = np.flatnonzero(result < 0)
        for block in row_blocks(len(open_rows), X.shape[1]):
            rows = open_rows[block]
            result[rows] = self._exact_labels(X[rows])
        return result

    def posterior(self, X: Array) -> Floats:
        def compute(rows: Array) -> Floats:
            return self.by_kind(rows, self.mixture.posterior, self._box_posterior, self.fits_boxes)

        return self._fill(np.empty((len(X), self.mixture.n_components)), X, compute)

    def rough_posterior(self, dtype: np.dtype) -> Callable[[Array], Array] | None:
        """Return a quicker `posterior` for rows of this type, which gives floats, (K, n)."""
        coarse = self._coarse(dtype)
        if coarse is None or coarse.posterior(np.empty((0, len(self.margins)), dtype)) is None:
            return None

        def posterior(X: Array) -> Array:
            found, boxes = coarse.posterior(X), np.flatnonzero(self.is_box(X, self.fits_boxes))
            assert found is not None
            if len(boxes):
                distinct, inverse = distinct_rows(X[boxes])
                found[:, boxes] = (
                    self.posterior(distinct).T.astype(np.float32).take(inverse, axis=1)
                )
            return found

        return posterior

    def log_density(self, X: Array) -> Floats:
        def of_boxes(boxes: LatentBoxes) -> Floats:
            return boxes.posterior(self.mixture)[0]

        def compute(rows: Array) -> Floats:
            margins, with_ties = np.zeros(len(rows)), self.box_use != "never"
            joint = self.by_kind(rows, self.mixture.joint_log_density, of_boxes, with_ties, margins)
            return joint - margins

        return self._fill(np.empty(len(X)), X, compute)

    def values_at(self, column: int, z: Floats) -> Floats:
        """Map one column's latent values to the data's scale."""
        return self.margins[column].quantile(self.mixture.cdf(column, z.ravel())).reshape(z.shape)

    def observed(self, latent: Floats) -> Floats:
        """Map latent rows held by column to rows on the data's scale."""
        return np.column_stack([self.values_at(j, column) for j, column in enumerate(latent)])

    def inverse(self, Z: Array) -> Floats:
        """Undo `latent`."""
        return np.where(np.isnan(Z), np.nan, self.observed(np.nan_to_num(Z.T.astype(np.float64))))

    def completed(self, X: Array, rng: np.random.Generator) -> tuple[Floats, Indices]:
        """Draw the rows' missing values given their others, and return the components too."""
        latent, labels = self.boxes(X, self.fits_boxes).draw(self.mixture, rng)
        return np.where(np.isnan(X), self.observed(latent), X), labels

    def sample(
        self, size: int, given: dict[int, Floats], rng: np.random.Generator
    ) -> tuple[Floats, Indices]:
        is_wide = (self._is_wide(j, x).any() for j, x in given.items())
        if self.fits_boxes and any(is_wide):
            return self.completed(rows_of(given, size, self.mixture.dim), rng)
        known = {j: self._latent_of(j, values) for j, values in given.items()}
        latent, labels = draw_latent(self.mixture, size, known, rng)
        X = self.observed(latent)
        for j, values in given.items():
            X[:, j] = values
        return X, labels


def rows_of(given: dict[int, Floats], size: int, dim: int) -> Floats:
    return np.column_stack([given.get(j, np.full(size, np.nan)) for j in range(dim)])
