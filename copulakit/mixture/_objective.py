"""What a fit maximises: a sum of terms, each with its value and its exact gradient."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property, partial, reduce
from operator import sub
from typing import Any, NamedTuple

import numpy as np

from copulakit._kernels import MISSING, Knots, Mixture, RankLikelihood
from copulakit._kernels._mixed_rows import MixedRows, Offsets, Sums
from copulakit._support.typing import Array, Floats, Indices
from copulakit.margins._kinds import Margins
from copulakit.margins._levels import Levels, LevelTable

_EMPTY_SHARE_OF_A_ROW = 0.1
# Clusters are never quite elliptical, and then the unknown rows pull the components away from the
# classes. So the known rows' own classification counts this many times as much as those rows.
_EMPHASIS, _MOST_EMPHASIS_OF_A_ROW, _EMPHASISED_ROWS = 6.0, 1000.0, 2**14
# A label that the mixture finds less probable than this is more likely a mistake.
_LEAST_CREDIBLE = 1e-6


class Want(IntEnum):
    VALUE = 0
    MOMENTS = 1  # for pseudo-EM
    GRADIENT = 2


class Evaluation(NamedTuple):
    """A term at one mixture. Its fields add up over terms, blocks, threads and machines."""

    value: float
    latent_value: float | None = None  # the latent mixture's own log-likelihood
    moments: Any = None  # for each component, about its own mean; see copulakit.h
    by_margin: Any = None
    by_warp: Any = None
    level_masses: Any = None  # of the categories, for each component

    def plus(self, other: "Evaluation") -> "Evaluation":
        pairs = zip(self, other, strict=True)
        return Evaluation._make([a if b is None else b if a is None else a + b for a, b in pairs])

    @property
    def masses(self) -> Floats:
        return self.moments[:, 0]


Term = Callable[[Margins, Mixture, Want], Evaluation]


def added(*parts: Evaluation) -> Evaluation:
    return reduce(Evaluation.plus, parts)


@dataclass(frozen=True, eq=False)
class Prior:
    """Each component also has to explain imaginary rows, of these shares of all the rows."""

    independence: float = 0.0  # they have its own variances, and no correlation
    shape: float = 0.0  # they have its own volume, and the shape that the components share
    volume: float = 0.0  # they have its own shape, and the components' typical volume
    warp: tuple[float, ...] = ()  # the precisions of a normal prior on a warp's coefficients
    categories: float = 0.0  # they have each category's levels in these `level_shares`
    level_shares: Floats | None = None

    @property
    def shares(self) -> tuple[float, float, float]:
        return self.independence, self.shape, self.volume

    def __call__(self, margins: Margins | None, mixture: Mixture, want: Want) -> Evaluation:
        penalty, moments, by_warp = 0.0, None, None
        if any(self.shares):
            penalty, excess = mixture.prior(*self.shares, want == Want.GRADIENT)
            if want == Want.GRADIENT:  # it acts through the second moments, which come last
                moments = np.zeros((len(excess), 3 + mixture.dim + excess.shape[1]))
                moments[:, 3 + mixture.dim :] = excess
        if mixture.warp is not None and self.warp:
            by_warp = -mixture.warp * self.warp
            penalty -= 0.5 * float(np.vdot(mixture.warp, by_warp))
        if mixture.chances is None or self.level_shares is None:
            return Evaluation(-penalty, None, moments, None, by_warp)
        masses = self.categories * self.level_shares
        penalty -= float((np.log(mixture.chances / self.level_shares) @ masses).sum())
        return Evaluation(-penalty, None, moments, None, by_warp, masses if want else None)

    def penalty(self, mixture: Mixture) -> float:
        return -self(None, mixture, Want.VALUE).value


NO_PRIOR = Prior()


def knots_of(columns: list[Levels], interval: bool) -> Knots:
    ranks = [levels.edges if interval else levels.ranks for levels in columns]
    offsets = np.cumsum([0, *map(len, ranks)], dtype=np.int64)
    is_wide = np.zeros(offsets[-1], dtype=bool)
    for offset, levels in zip(offsets, columns if interval else [], strict=False):
        is_wide[offset + levels.wide] = True
    return Knots(offsets, np.concatenate(ranks), interval, is_wide)


def _offsets(codes: Array, known: Indices | None) -> Offsets | None:
    """A known row has its own component alone. The last column stands for those of no class."""
    codes = np.ascontiguousarray(codes, np.int32)
    if known is None:
        return Offsets(codes) if len(codes) else None
    size = int(known.max()) + 2
    table = np.where(np.eye(size, k=-1, dtype=bool), 0, -np.inf)
    table[0] = 0
    lines = np.where(codes > 0, codes + (size - 1), 0), known[None] + 1
    return Offsets(np.vstack(lines, dtype=np.int32), table)


def rows_at(
    knots: Knots, levels: Array, weights: Floats, known: Indices | None, is_rough: bool = False
) -> MixedRows:
    """Turn a table's levels into indices of the knots."""
    sizes, starts = np.diff(knots.offsets) - knots.interval, knots.offsets[:-1, None]
    levels, offsets = levels[: len(sizes)], _offsets(levels[len(sizes) :], known)
    indices = np.add(levels, starts.astype(np.int32), dtype=np.int32, casting="unsafe")
    if (levels.max(axis=1, initial=0) == sizes).any():
        indices[levels == sizes[:, None]] = MISSING
    return MixedRows(indices, weights, knots.is_wide, is_rough, offsets)


def row_term(
    sums: Callable[..., Sums],
    counts: Floats,
    margins: Margins,
    mixture: Mixture,
    want: Want,
) -> Evaluation:
    """The three steps of docs/architecture.md. `sums` is as in `MixedRows`."""
    state, cells = margins.cells(mixture)
    joint, moments, slopes, masses = sums(mixture, cells, want > Want.VALUE, want == Want.GRADIENT)
    value, by_margin, by_warp = margins.terms(
        mixture, counts, state, slopes if len(slopes) else None
    )
    by_level = masses if masses.size else None
    return Evaluation(joint + value, joint, moments, by_margin, by_warp, by_level)


@dataclass(frozen=True, eq=False)
class RowTerm:
    """The log-likelihood per row of rows in memory."""

    rows: MixedRows
    allows_single: bool = False  # precision, for the mixtures that it suits

    @property
    def n_rows(self) -> int:
        return len(self.rows.weights)

    @cached_property
    def lightest(self) -> float:
        return float(self.rows.weights.min())

    @property
    def has_boxes(self) -> bool:
        return self.rows.boxes is not None

    def in_single_precision(self) -> "RowTerm":
        return replace(self, allows_single=True)

    def compiled(
        self, margins: Margins, prior: Prior, mixture: Mixture, n_passes: int
    ) -> RankLikelihood | None:
        """Return it as one kernel, if there is one and so many passes would not hold up Ctrl-C."""
        if not margins.sees_ranks_only or mixture.chances is not None:
            return None
        parts = margins.knots, self.rows.thin, self.rows.boxes, self.rows.counts
        table = self.rows.table(mixture)
        kernel = RankLikelihood(*parts, prior.shares, self.allows_single, mixture, table)
        return kernel if kernel.is_short(mixture, n_passes) else None

    def __call__(self, margins: Margins, mixture: Mixture, want: Want) -> Evaluation:
        if kernel := self.compiled(margins, NO_PRIOR, mixture, 1):
            joint, value, *rest = kernel.terms(mixture, want > Want.VALUE, want == Want.GRADIENT)
            return Evaluation(joint + value, joint, *rest)
        sums = partial(self.rows.sums, allows_single=self.allows_single)
        return row_term(sums, self.rows.counts, margins, mixture, want)


def _difference(first: MixedRows, second: MixedRows, *arguments: Any) -> Sums:
    return Sums(*map(sub, first.sums(*arguments), second.sums(*arguments)))


@dataclass(frozen=True, eq=False)
class Objective:
    """Per row. It is that of the copula if the margins see ranks only, and else of the data."""

    table: LevelTable  # all rows, or a sample of those that are not in memory
    margins: Margins
    likelihood: RowTerm
    prior: Prior = NO_PRIOR
    further: tuple[Term, ...] = ()

    @classmethod
    def of(cls, table: LevelTable, interval: bool, prior: Prior = NO_PRIOR) -> "Objective":
        """Its margins are the papers'."""
        knots = knots_of(table.columns, interval)
        rows = rows_at(knots, table.rows, table.weights / table.total, table.known)
        return cls(table, Margins(knots), RowTerm(rows), prior)

    @property
    def rows(self) -> MixedRows:
        return self.likelihood.rows

    @property
    def knots(self) -> Knots:
        return self.margins.knots

    @property
    def empty_mass(self) -> float:
        """A component with less mass than this counts as empty."""
        return _EMPTY_SHARE_OF_A_ROW * self.likelihood.lightest

    def on(self, table: LevelTable, is_rough: bool = False) -> "Objective":
        """Return the same margins and prior on another table. A rough one is quicker."""
        margins, rows = self.margins, self.rows
        if table is not self.table or (is_rough and rows.boxes is not None):
            margins = margins.on(knots_of(table.columns, self.knots.interval))
            weights = table.weights / table.total
            rows = rows_at(margins.knots, table.rows, weights, table.known, is_rough)
        likelihood = RowTerm(rows, is_rough and self.knots.interval)
        return Objective(table, margins, likelihood, self.prior)

    def in_single_precision(self) -> "Objective":
        quick = self.likelihood.in_single_precision() if self.knots.interval else self.likelihood
        return self if quick is self.likelihood else replace(self, likelihood=quick)

    def with_class_term(self, mixture: Mixture) -> "Objective":
        """Add the log-probability of the known labels, as far as this mixture can believe them."""
        sample = self.table.sampled(_EMPHASISED_ROWS)
        if sample.known is None or not (is_known := sample.known >= 0).any():
            return self
        levels, known = sample.rows[:, is_known], sample.known[is_known]
        weights = sample.weights[is_known] / sample.total
        emphasis = _EMPHASIS * sample.weights[~is_known].sum() / sample.total / weights.sum()
        emphasis = min(emphasis, _MOST_EMPHASIS_OF_A_ROW)
        unlabelled = rows_at(self.knots, np.ascontiguousarray(levels), weights, None)
        posterior = unlabelled.posterior(mixture, self.margins.cells(mixture)[1])[1]
        kept = posterior[np.arange(len(known)), known] > _LEAST_CREDIBLE
        # With one class only, nothing would stop it from growing.
        if not (emphasis and known.max() and kept.any()):
            return self
        parts = self.knots, levels.compress(kept, axis=1), emphasis * weights[kept]
        sums = partial(_difference, rows_at(*parts, known[kept]), rows_at(*parts, None))
        return replace(self, further=(partial(row_term, sums, np.zeros(len(self.knots.u))),))

    def compiled(self, mixture: Mixture, n_passes: int) -> RankLikelihood | None:
        if self.further:
            return None
        return self.likelihood.compiled(self.margins, self.prior, mixture, n_passes)

    def evaluate(self, mixture: Mixture, want: Want = Want.MOMENTS) -> Evaluation:
        terms: list[Term] = [self.likelihood, *self.further, self.prior]
        return added(*[term(self.margins, mixture, want) for term in terms])

    def value(self, mixture: Mixture) -> float:
        return self.evaluate(mixture, Want.VALUE).value

    def value_and_gradient(
        self, base: Mixture, step: Floats, moved: Mixture
    ) -> tuple[float, Floats]:
        """Return the value at `moved`, and the gradient by the step that led there from `base`."""
        found = self.evaluate(moved, Want.GRADIENT)
        return found.value, base.step_gradient(step, moved, found.moments, found.by_margin)
