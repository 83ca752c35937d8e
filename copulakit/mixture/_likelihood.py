"""The log-likelihood of a level table, and its exact gradient."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from copulakit._kernels import MISSING, Knots, Mixture, RankLikelihood
from copulakit._kernels._mixed_rows import MixedRows
from copulakit._support.typing import Array, Floats
from copulakit.margins._levels import Levels, LevelTable
from copulakit.margins._warp_space import WarpSpace
from copulakit.mixture._known_rows import Contrast, KnownRows
from copulakit.mixture._priors import NO_PRIOR, Prior

_CONTRAST_ROWS = 2**14
_MARGIN_PARAMETERS = 4  # CK_MARGIN_PARAMETERS in copulakit.h


class Moments(NamedTuple):
    """Views of each component's sums over the rows, about its own mean; see copulakit.h."""

    mass: Floats  # (K,)
    pull: Floats  # (K,)
    log_excess: Floats  # (K,)
    first: Floats  # (K, d)
    second: Floats  # (K, d, d), or (K, 1, d) for a compact mixture

    @classmethod
    def unpack(cls, sums: Floats, dim: int) -> "Moments":
        second = sums[:, 3 + dim :].reshape(len(sums), -1, dim)
        return cls(sums[:, 0], sums[:, 1], sums[:, 2], sums[:, 3 : 3 + dim], second)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The likelihood at one mixture, with what pseudo-EM needs for its next step."""

    mixture: Mixture
    value: float
    latent_value: float  # the latent mixture's own log-likelihood per row
    sums: Floats

    @property
    def moments(self) -> Moments:
        return Moments.unpack(self.sums, self.mixture.dim)


class Terms(NamedTuple):
    """All that the rows contribute. Each field adds up over blocks, threads and machines."""

    joint: float
    margins: float
    sums: Floats
    margin_gradient: Floats


def added(*parts: Terms) -> Terms:
    return Terms._make(map(sum, zip(*parts, strict=True)))


class Slopes(NamedTuple):
    """The objective, and the parts from which its gradient is made."""

    value: float
    sums: Floats
    by_margin: Floats
    by_warp: Floats | None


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
    levels, classes = levels[: len(sizes)], levels[len(sizes) :]
    indices = np.add(
        levels, knots.offsets[:-1, None].astype(np.int32), dtype=np.int32, casting="unsafe"
    )
    if (levels.max(axis=1, initial=0) == sizes).any():
        indices[levels == sizes[:, None]] = MISSING
    if classes.any():
        return KnownRows(indices, weights, knots.is_wide, is_rough, classes[0].astype(np.intp) - 1)
    return MixedRows(indices, weights, knots.is_wide, is_rough)


def row_terms(
    mixture: Mixture,
    knots: Knots | WarpSpace,
    rows: MixedRows | Contrast,
    counts: Floats,
    moments: bool,
    gradient: bool,
    allows_single: bool = False,
) -> Terms:
    latent, cells = knots.latent_cells(mixture)
    joint, sums, slopes = rows.sums(mixture, cells, moments, gradient, allows_single)
    margins, by_margin = knots.margin_terms(mixture, counts, latent, slopes if gradient else None)
    return Terms(joint, margins, sums, by_margin)


class Likelihood:
    """The objective per row. Only `_terms` visits the rows.

    It is that of the copula, unless there are `warps`. Then it is on the data's scale, and a
    mixture brings their coefficients with it.
    """

    EMPTY_SHARE_OF_A_ROW = 0.1

    def __init__(
        self,
        table: LevelTable,
        interval: bool,
        prior: Prior = NO_PRIOR,
        is_rough: bool = False,
    ) -> None:
        self.table, self.prior, self._allows_single = table, prior, is_rough and interval
        self.warps: WarpSpace | None = None
        self._contrast: Contrast | None = None
        self.n_rows = len(table)  # that a pass visits
        self.knots = knots_of(table.columns, interval)
        self.rows = rows_at(self.knots, table.rows, table.weights / table.total, is_rough)

    @cached_property
    def counts(self) -> Floats:
        return self.rows.counts(len(self.knots.u))

    @cached_property
    def empty_mass(self) -> float:
        """A component with less mass than this counts as empty."""
        return self.EMPTY_SHARE_OF_A_ROW * float(self.rows.weights.min())

    def on(self, table: LevelTable, is_rough: bool = False) -> "Likelihood":
        """Return the same kind of likelihood for another table. A rough one is quicker."""
        if table is self.table and (not is_rough or self.rows.boxes is None):
            return self.in_single_precision() if is_rough else self
        return self._on(table, is_rough)

    def _on(self, table: LevelTable, is_rough: bool) -> "Likelihood":
        other = Likelihood(table, self.knots.interval, self.prior, is_rough)
        other.warps = self.warps
        if self.warps and self.warps.is_wide.any() and not other.knots.is_wide.any():
            other.warps = self.warps.thinned()
        return other

    def under(self, warps: WarpSpace | None, prior: Prior) -> "Likelihood":
        """Return the likelihood of the same rows under other margins."""
        _ = self.counts
        other = copy(self)
        other.warps, other.prior = warps, prior
        return other

    def in_single_precision(self) -> "Likelihood":
        """Return one that uses floats for the mixtures that they suit."""
        other = self.under(self.warps, self.prior)
        other._allows_single = self.knots.interval
        return other

    def heeding_known(self, mixture: Mixture) -> "Likelihood":
        """Add the log-probability of the known labels, as far as this mixture can believe them."""
        if self.table.known is None:
            return self
        rows = self.on(self.table.sampled(_CONTRAST_ROWS)).rows
        other = self.under(self.warps, self.prior)
        if isinstance(rows, KnownRows):
            other._contrast = rows.contrast(mixture, self.cells(mixture))
        return other

    def cells(self, mixture: Mixture) -> Floats:
        return (self.warps or self.knots).latent_cells(mixture)[1]

    @property
    def has_plain_rows(self) -> bool:
        """Say whether no row is a box or has a known component."""
        return self.rows.boxes is None and self.table.known is None

    def compiled(self, mixture: Mixture, n_passes: int) -> RankLikelihood | None:
        """Return it as one kernel, if it is one and so many passes would not hold up Ctrl-C."""
        if self.warps or self._contrast or type(self.rows) is not MixedRows:
            return None
        parts = self.knots, self.rows.thin, self.rows.boxes, self.counts
        kernel = RankLikelihood(*parts, self.prior.shares, self._allows_single)
        return kernel if kernel.is_short(mixture, n_passes) else None

    def _terms(self, mixture: Mixture, moments: bool = False, gradient: bool = False) -> Terms:
        if kernel := self.compiled(mixture, 1):
            return Terms(*kernel.terms(mixture, moments, gradient))
        margins = self.warps or self.knots
        return row_terms(
            mixture, margins, self.rows, self.counts, moments, gradient, self._allows_single
        )

    def _all_terms(self, mixture: Mixture, moments: bool = False, gradient: bool = False) -> Terms:
        terms = self._terms(mixture, moments, gradient)
        if self._contrast is None:
            return terms
        margins, no_counts = self.warps or self.knots, np.zeros(len(self.knots.u))
        return added(
            terms, row_terms(mixture, margins, self._contrast, no_counts, moments, gradient)
        )

    def value(self, mixture: Mixture) -> float:
        joint, margins, _, _ = self._all_terms(mixture)
        return joint + margins - self.prior.penalty(mixture)

    def evaluate(self, mixture: Mixture) -> Evaluation:
        joint, margins, sums, _ = self._all_terms(mixture, moments=True)
        value = joint + margins - self.prior.penalty(mixture)
        return Evaluation(mixture, value, joint, sums)

    def slopes(self, mixture: Mixture) -> Slopes:
        joint, margins, sums, by_margin = self._all_terms(mixture, gradient=True)
        by_warp = None
        if mixture.warp is not None:
            by_warp = by_margin - self.prior.by_warp(mixture.warp)
            by_margin = np.zeros((mixture.dim, mixture.n_components, _MARGIN_PARAMETERS))
        penalty = self.prior.add_gradient(mixture, sums)
        return Slopes(joint + margins - penalty, sums, by_margin, by_warp)

    def value_and_gradient(
        self, base: Mixture, step: Floats, moved: Mixture
    ) -> tuple[float, Floats]:
        """Return the value at `moved`, and the gradient by the step that led there from `base`."""
        value, sums, by_margin, _ = self.slopes(moved)
        return value, base.step_gradient(step, moved, sums, by_margin)
