"""The fitted model, for tables, images and chunks alike.

row ── encoding ──▶ columns ── margins ──▶ latent ── components ──▶ posterior ── grouping ──▶ label
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from copulakit._kernels import Mixture, class_posterior
from copulakit._kernels._mixed_rows import Offsets, for_points
from copulakit._support.blocks import row_blocks
from copulakit._support.missing import has_missing
from copulakit._support.typing import Array, Floats, Indices
from copulakit.copulas._latent import among_columns, part_of
from copulakit.copulas._latent_boxes import LatentBoxes
from copulakit.copulas._mixture import BaseMixture, copula_of
from copulakit.margins._categories import Categories
from copulakit.margins._coarse import CoarseLevels
from copulakit.margins._domain import Domain
from copulakit.margins._encoding import Encoding
from copulakit.margins._ranks import distinct_rows, merge_short_rows
from copulakit.margins._transforms import Transform
from copulakit.mixture._grouping import Grouping

_CACHED = 2  # blocks of posteriors are this many times smaller than usual, to stay in the cache


def _in_blocks(result: Array, X: Array, compute: Callable[[Array], Array], width: int = 1) -> Array:
    for block in row_blocks(len(X), max(X.shape[1], width)):
        result[block] = compute(X[block])
    return result


@dataclass(frozen=True, eq=False)
class Model:
    """`X` is a user's rows, and `coded` what the encoding makes of them: numbers, then levels."""

    margins: Transform
    components: Mixture
    encoding: Encoding = Encoding()  # noqa: RUF009  (both are frozen)
    grouping: Grouping = Grouping()  # noqa: RUF009

    @property
    def n_clusters(self) -> int:
        owners = self.grouping.owners
        return self.components.n_components if owners is None else int(owners.max()) + 1

    @property
    def n_columns(self) -> int:
        """Those of numbers, after any projection."""
        return len(self.encoding.uncoded or self.margins.columns)

    @cached_property
    def shown_categories(self) -> Categories:
        """Those among the columns of `latent`, and of the estimators' attributes."""
        return Categories() if self.encoding.projection else self.encoding.categories

    @property
    def n_latent(self) -> int:
        return self.shown_categories.n_columns or self.n_columns

    @cached_property
    def _coded_categories(self) -> Categories:
        return self.encoding.categories.after(self.components.dim)

    @property
    def _chances(self) -> Any:
        return self.components.chances

    @property
    def fits_boxes(self) -> bool:
        return self.margins.box_use == "always"

    @cached_property
    def domains(self) -> list[Domain] | None:
        """Those of the columns of X. A projection that format 2 saved lacks them."""
        projection, categories = self.encoding.projection, self.encoding.categories
        columns = self.encoding.uncoded or self.margins.columns
        domains = projection.domains if projection else [*map(Domain.of, columns)]
        if not (domains and categories):
            return domains
        own = dict(zip(categories.others, domains, strict=False))
        for j, size in zip(categories.positions, categories.sizes, strict=True):
            own[j] = Domain(0.0, size - 1.0, is_whole=True)
        return [own[j] for j in sorted(own)]

    @property
    def name(self) -> str:
        """That of the class in which users get it."""
        if self.margins.kind:
            return "GaussianMixture" if self.margins.kind == "points" else "TransformedMixture"
        return "GMCM" if self.components.df is None else "SMCM"

    def widened(self) -> Mixture:
        """Add the columns that the coding leaves out, and the numbers of the categories' levels.

        They are independent of the others.
        """
        coding, mixture, categories = self.encoding.coding, self.components, self.shown_categories
        mixture = among_columns(mixture, coding.kept, self.n_columns) if coding else mixture
        if not categories:
            return mixture
        others, own = categories.others, list(categories.positions)
        means, variances = categories.moments(self._chances)
        factors = np.zeros((len(means), self.n_latent, self.n_latent))
        factors[np.ix_(range(len(means)), others, others)] = mixture.factors
        factors[:, own, own] = np.sqrt(variances)
        means = np.ascontiguousarray(categories.joined(mixture.means, means))
        return Mixture(mixture.weights, means, factors, mixture.df)

    def copula(self) -> BaseMixture | None:
        return copula_of(self.widened()) if self.n_latent > 1 else None

    def encoded(self, **steps: Any) -> "Model":
        """Return the model with other steps in its encoding."""
        return replace(self, encoding=replace(self.encoding, **steps))

    def projected(self, X: Array) -> tuple["Model", Array]:
        """Return the model without its projection, and the rows as it takes them."""
        if (projection := self.encoding.projection) is None:
            return self, X
        categories = self.encoding.categories
        model = self.encoded(projection=None, categories=categories.after(projection.dim))
        return model, categories.appended(self.encoding.columns(X), X)

    @cached_property
    def _for_labels(self) -> "Model":
        encoding = Encoding(categories=self._coded_categories)
        return Model(self.margins.for_labels, self.components, encoding, self.grouping)

    def latent_columns(self, coded: Array, log_jacobians: Floats | None = None) -> Floats:
        """Return latent rows held by column."""
        latent = np.empty((self.components.dim, len(coded)))
        for j, x in enumerate(coded.T[: len(latent)]):
            latent[j] = self.margins.latent(self.components, j, x, log_jacobians)
        return latent

    @cached_property
    def _wide_edges(self) -> list[Floats]:
        return [self.margins.wide_edges(self.components, j) for j in range(self.components.dim)]

    def is_box(self, coded: Array, with_ties: bool) -> Array:
        """Flag the rows that are not points."""
        flags, coded = np.zeros(len(coded), dtype=bool), coded[:, : self.components.dim]
        for column in coded.T if has_missing(coded) else ():
            flags |= np.isnan(column)
        for j, margin in enumerate(self.margins.columns if with_ties else ()):
            if len(margin.wide.indices):
                flags |= self.margins.is_wide(j, coded[:, j])
        return flags

    def _offsets(self, coded: Array) -> Offsets | None:
        return self._coded_categories.offsets(coded[:, self.components.dim :])

    def boxes(self, coded: Array, with_ties: bool, latent: Floats | None = None) -> LatentBoxes:
        latent = self.latent_columns(coded) if latent is None else latent
        lower, upper = (np.where(np.isnan(latent), end, latent) for end in (-np.inf, np.inf))
        for j in range(len(latent) if with_ties else 0):
            at = self.margins.wide_positions(j, coded[:, j])
            lower[j, at >= 0], upper[j, at >= 0] = self._wide_edges[j][:, at[at >= 0]]
        return LatentBoxes(lower, upper, self._offsets(coded))

    def by_kind(
        self,
        coded: Array,
        of_points: Callable[..., Array],
        of_boxes: Callable[[LatentBoxes], Array],
        with_ties: bool,
        log_jacobians: Floats | None = None,
    ) -> Array:
        """Answer for one block of rows, with one function for the points and one for the rest."""
        latent, is_box = self.latent_columns(coded, log_jacobians), self.is_box(coded, with_ties)
        offsets = self._offsets(coded)
        if not is_box.any():
            return of_points(latent, *for_points(offsets, self.components))
        found = of_boxes(self.boxes(coded[is_box], with_ties, latent.compress(is_box, axis=1)))
        result = np.empty((len(coded), *found.shape[1:]), found.dtype)
        own = for_points(offsets and offsets.of_rows(~is_box), self.components)
        result[is_box], result[~is_box] = found, of_points(latent.compress(~is_box, axis=1), *own)
        return result

    def _box_posterior(self, boxes: LatentBoxes) -> Floats:
        return boxes.posterior(self.components)[1]

    def _by_component(self, coded: Array) -> Floats:
        return self.by_kind(coded, self.components.posterior, self._box_posterior, self.fits_boxes)

    def _posterior(self, coded: Array) -> Floats:
        return self.grouping.posterior(self._by_component(coded).T).T

    def _leaves(self, coded: Array) -> Indices:
        found, owners = self._by_component(coded), self.grouping.owners
        assert owners is not None
        leaves = found.argmax(axis=1)
        unsure = np.flatnonzero(found[np.arange(len(found)), leaves] <= 0.5)
        clusters = self.grouping.posterior(found[unsure].T).argmax(axis=0)
        leaves[unsure] = np.where(owners == clusters[:, None], found[unsure], -1).argmax(axis=1)
        return leaves

    def leaves(self, X: Array) -> Array:
        """Return each row's likeliest component within its likeliest cluster."""
        result, width = np.empty(len(X), np.uint8), _CACHED * self.components.n_components
        return _in_blocks(result, self.encoding(X), self._for_labels._leaves, width)

    def _labels(self, coded: Array) -> Indices:
        def of_boxes(boxes: LatentBoxes) -> Indices:
            return boxes.labels(self.components)

        return self.by_kind(coded, self.components.labels, of_boxes, self.fits_boxes)

    def labels(self, X: Array) -> Indices:
        """Return each row's cluster, by its position."""
        own, coded, result = self._for_labels, self.encoding(X), np.empty(len(X), dtype=np.intp)
        if self.grouping.owners is not None:
            width = _CACHED * self.components.n_components
            return _in_blocks(result, coded, lambda x: own._posterior(x).argmax(axis=1), width)
        may_be_coarse = CoarseLevels.pays_for(X) and not self.encoding.categories
        coarse = may_be_coarse and own.margins.coarse(self.components, coded.dtype)
        if not coarse:
            return _in_blocks(result, coded, own._labels)
        _in_blocks(result, coded, coarse.labels)
        for block in row_blocks(*coded.shape):
            result[block][own.is_box(coded[block], self.fits_boxes)] = -1
        open_rows = np.flatnonzero(result < 0)
        for block in row_blocks(len(open_rows), coded.shape[1]):
            result[open_rows[block]] = own._labels(coded[open_rows[block]])
        return result

    def posterior(self, X: Array) -> Floats:
        result = np.empty((len(X), self.n_clusters))
        return _in_blocks(
            result, self.encoding(X), self._for_labels._posterior, self.components.n_components
        )

    def _distinct_posterior(self, X: Array) -> Array:
        distinct, inverse = merge_short_rows(X)
        found = self.posterior(distinct).T.astype(np.float32, order="C")
        return found if inverse is None else found.take(inverse, axis=1)

    def _quick_posterior(self, dtype: np.dtype) -> Callable[[Array], Array | None]:
        """It takes coded rows for points, and gives None if single precision will not do."""
        mixture, grouping = self.components, self.grouping
        if (lines := self.margins.lines) is not None:
            (origins, units), groups = lines, grouping.in_full(mixture.n_components)
            means, factors = origins + units * mixture.means, units[:, None] * mixture.factors
            mixture = Mixture(mixture.weights, means, factors, mixture.df)
            return lambda X: class_posterior(mixture, np.require(X.T, np.float32, "C"), *groups)
        coarse = self.margins.coarse(mixture, dtype)

        def by_levels(X: Array) -> Array | None:
            found = coarse.posterior(X) if coarse else None
            return None if found is None else grouping.posterior(found)

        return by_levels

    def coded_posterior(self, dtype: np.dtype, is_rough: bool) -> Callable[[Array], Array]:
        """Return a `posterior` for coded rows of this type, which gives floats, (clusters, n)."""
        own = self._for_labels
        quickly = own._quick_posterior(dtype) if is_rough else lambda _: None
        if quickly(np.empty((0, self.components.dim), dtype)) is None:
            return own._distinct_posterior

        def roughly(coded: Array) -> Array:
            found = quickly(coded.astype(dtype, copy=False))
            boxes = np.flatnonzero(own.is_box(coded, self.fits_boxes))
            assert found is not None
            if len(boxes):
                distinct, inverse = distinct_rows(coded[boxes])
                found[:, boxes] = own.posterior(distinct).T.astype(np.float32).take(inverse, axis=1)
            return found

        return roughly

    def log_density(self, X: Array) -> Floats:
        def of_boxes(boxes: LatentBoxes) -> Floats:
            return boxes.posterior(self.components)[0]

        def compute(coded: Array) -> Floats:
            logs, with_ties = np.zeros(len(coded)), self.margins.box_use != "never"
            of_points = self.components.joint_log_density
            return self.by_kind(coded, of_points, of_boxes, with_ties, logs) + logs

        return _in_blocks(np.empty(len(X)), self.encoding(X), compute)

    def _cdf(self, coded: Array) -> Floats:
        ranks = self.margins.upper_ranks(self.components, coded)
        return copula_of(self.components).cdf(ranks) if ranks.shape[1] > 1 else ranks[:, 0]

    def cdf(self, X: Array) -> Floats:
        if categories := self.encoding.categories:
            mixture, plain = self.components, self.encoded(categories=Categories())
            shares = mixture.weights * categories.below(self._chances, categories.levels(X))
            for k in range(mixture.n_components if categories.others else 0):
                own = part_of(mixture, np.array([k]))
                shares[:, k] *= replace(plain, components=own).cdf(categories.numbers(X))
            return shares.sum(axis=1)
        return self.encoding.coding.cdf(X, self._cdf) if self.encoding.coding else self._cdf(X)

    def ranks(self, X: Array) -> Floats:
        own = Transform(self.encoding.uncoded or self.margins.columns, self.margins.ties)
        categories = self.shown_categories
        places = (categories.levels(X) + 0.5) / categories.sizes
        return categories.joined(own.ranks(self.encoding.columns(X)), places)

    def latent(self, X: Array) -> Floats:
        """Return it in the units that users see. A value that the others imply gets 0."""
        columns, (origins, units) = self.encoding.columns(X), self.margins.scale
        coded = self.encoding.coded(columns)
        standard = _in_blocks(np.empty(coded.shape), coded, lambda x: self.latent_columns(x).T)
        found = origins + units * standard
        if coding := self.encoding.coding:
            found = np.where(np.isnan(columns), np.nan, np.nan_to_num(coding.widened(found)))
        return self.shown_categories.joined(found, self.shown_categories.levels(X))

    def inverse(self, Z: Array) -> Floats:
        """Undo `latent`."""
        (origins, units), categories = self.margins.scale, self.encoding.categories
        coding, projection = self.encoding.coding, self.encoding.projection
        levels = np.full((len(Z), len(categories)), np.nan) if projection else categories.levels(Z)
        levels = levels.round().clip(0, np.subtract(categories.sizes, 1))
        Z = self.shown_categories.numbers(Z)
        standard = enumerate(((Z[:, self.encoding.kept].astype(np.float64) - origins) / units).T)
        X = np.column_stack([self.margins.inverse(self.components, j, z) for j, z in standard])
        if coding:
            X = np.where(np.isnan(Z), np.nan, self.encoding.decoded(coding.answered(X)))
        return categories.joined(projection.restored(X) if projection else X, levels)

    def values(self, latent: Floats) -> Floats:
        """Map latent rows held by column to coded rows, of values that the columns can take."""
        at = partial(self.margins.values_at, self.components)
        return np.column_stack([at(j, z) for j, z in enumerate(latent)])

    def quantiles(self, scores: Any = 0.0) -> Floats:
        """Return the columns at so many spreads from each component's centre."""
        latent = self.components.means.T + scores * self.components.spreads.T
        return self.encoding.decoded(self.values(latent))
