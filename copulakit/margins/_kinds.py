"""The kinds of margin, as a fit sees them: levels to latent cells, and the chain rule back.

A new kind subclasses `Margins`, and gets an entry in `KINDS`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from copulakit._kernels import Knots, Mixture
from copulakit._kernels._mixed_rows import MixedRows
from copulakit._support.typing import Floats
from copulakit.margins._normal import normal_scores
from copulakit.margins._rank_warp import LevelSlopes, rank_knots
from copulakit.margins._transforms import Transform, WarpTransform
from copulakit.margins._warp import Warp
from copulakit.margins._warp_space import WarpSpace, anchor

_MARGIN_PARAMETERS = 4  # CK_MARGIN_PARAMETERS in copulakit.h
_LARGEST_UNIT = 1e100
_LOG_PEAK = -np.log(2 * np.pi) / 2  # of the standard normal density


class Density(NamedTuple):
    """What gives a fitted mixture a density on the data's scale."""

    cells: Floats
    log_jacobian: float  # per row
    n_parameters: int
    knots: Sequence[tuple[Floats, Floats]]  # of each column's warp, in standard and latent units
    reaches: Floats  # see `Warp`


@dataclass(frozen=True, eq=False)
class Margins:
    """A level's cell lies at the mixture's quantiles of its ranks, as in the papers."""

    knots: Knots
    space: WarpSpace | None = None  # the levels on the data's scale

    name: ClassVar[str | None] = None
    # Flexible margins can bend any shape towards an ellipse, and they then gain likelihood while
    # they blur the clusters. So they must gain this much per row, however many rows there are.
    handicap: ClassVar[float] = 0.0
    effort: ClassVar[float] = 1.0  # the share of the usual race that a fit gets
    sees_ranks_only: ClassVar[bool] = True  # so scale is lost, and samples may have fewer levels
    has_coefficients: ClassVar[bool] = False  # that solvers move, in the mixture's `warp`

    def on(self, knots: Knots) -> Self:
        """Return the same margins for a table with these levels."""
        return replace(self, knots=knots)

    def cells(self, mixture: Mixture) -> tuple[Any, Floats]:
        """Step 1: return what `terms` needs, and each level's latent cell."""
        return self.knots.latent_cells(mixture)

    def terms(
        self, mixture: Mixture, counts: Floats, state: Any, cell_slopes: Floats | None
    ) -> tuple[float, Floats | None, Floats | None]:
        """Step 3: return the log-Jacobian, and the gradient by components and by coefficients."""
        return *self.knots.margin_terms(mixture, counts, state, cell_slopes), None

    def first_latent(self, ranks: Floats, warps: Sequence[Floats]) -> list[tuple[Any, Floats]]:
        """Return pairs of coefficients and the latent rows that they give, for starts."""
        return [(None, normal_scores(ranks))]

    @property
    def n_parameters(self) -> int:
        return 0

    def density(self, mixture: Mixture, rows: MixedRows, n_rows: float) -> Density | None:
        return None

    def fitted(self, ranks: Transform, density: Density | None) -> Transform:
        """Return the margins that answer for new rows."""
        if density is None:
            return ranks
        assert self.space is not None and self.name is not None  # noqa: PT018
        spans, warps = self.space.spans, []
        for one, (standard, latent), reach in zip(spans, *density[-2:], strict=True):
            # Rounding may leave fewer knots distinct.
            values, first = np.unique(one.values_at(standard), return_index=True)
            latent, first = np.unique(latent[first], return_index=True)
            warps.append(Warp(values[first], latent, float(reach)))
        # Latent values are in the data's units, if their covariances can be.
        units = np.array([one.unit for one in spans])
        keeps = (units > 1 / _LARGEST_UNIT) & (units < _LARGEST_UNIT) & (not self.sees_ranks_only)
        origins = [one.values_at(x) for one, x in zip(spans, anchor(self.space.cuts), strict=True)]
        scale: Any = {"origins": np.where(keeps, origins, 0), "units": np.where(keeps, units, 1)}
        return WarpTransform(ranks.columns, ranks.ties, name=self.name, warps=warps, **scale)


@dataclass(frozen=True, eq=False)
class RankMargins(Margins):
    """They are fitted as in the papers. A warp of few knots then gives them a density."""

    space: WarpSpace
    name, handicap, effort = "ranks", 0.16, 0.7

    @property
    def n_parameters(self) -> int:
        """Until the knots are known, they count as a smooth warp."""
        return SmoothMargins(self.knots, self.space).n_parameters

    def density(self, mixture: Mixture, rows: MixedRows, n_rows: float) -> Density:
        cells, counts = self.cells(mixture)[1], rows.counts
        slopes = rows.sums(mixture, cells, slopes=True)[2]
        penalty, value, all_knots = np.log(n_rows) / n_rows / 2, 0.0, []
        for spans, start in zip(self.space.spans, self.knots.offsets, strict=False):
            own = slice(start, start + len(spans.means))
            levels = LevelSlopes(cells[own], counts[own], slopes[own, 0], -2 * slopes[own, 1])
            all_knots.append(rank_knots(spans, levels, penalty))
            warp, is_thin = Warp(*all_knots[-1], 1.0), ~self.knots.is_wide[own]
            log_slopes = warp.log_slope(spans.means[is_thin])
            variances = np.exp(2 * log_slopes) * spans.variances[is_thin]
            cells[own][is_thin] = np.column_stack([warp(spans.means[is_thin]), variances])
            value += counts[own][is_thin] @ (log_slopes - np.log(spans.unit))
            value += counts[own][~is_thin] @ spans.log_heights
        n_knots = sum(len(x) for x, _ in all_knots)
        return Density(cells, value, n_knots, all_knots, mixture.weights @ mixture.spreads)


@dataclass(frozen=True, eq=False)
class SmoothMargins(Margins):
    """Each column has a warp of three coefficients."""

    space: WarpSpace
    name, handicap, effort = "smooth", 0.02, 0.5
    sees_ranks_only, has_coefficients = False, True

    def on(self, knots: Knots) -> Self:
        is_thinned = self.knots.is_wide.any() and not knots.is_wide.any()
        return type(self)(knots, self.space.thinned if is_thinned else self.space)

    def cells(self, mixture: Mixture) -> tuple[Any, Floats]:
        assert mixture.warp is not None
        lines = self.space.kernel.lines(mixture.warp)
        return lines, self.space.kernel.cells(lines)

    def terms(
        self, mixture: Mixture, counts: Floats, state: Any, cell_slopes: Floats | None
    ) -> tuple[float, Floats | None, Floats | None]:
        value, kernel = float(counts @ self.space.log_heights), self.space.kernel
        value += kernel.value(state, counts) if self.has_coefficients else 0
        if cell_slopes is None:
            return value, None, None
        by_warp = kernel.gradient(state, counts, cell_slopes) if self.has_coefficients else None
        return value, np.zeros((mixture.dim, mixture.n_components, _MARGIN_PARAMETERS)), by_warp

    def first_latent(self, ranks: Floats, warps: Sequence[Floats]) -> list[tuple[Any, Floats]]:
        standard = self.space.at_ranks(ranks)
        return [(warp, self.space.latent(warp, standard)) for warp in warps or [self.space.linear]]

    @property
    def n_parameters(self) -> int:
        """With few levels, a column has fewer edges to place than the warp has terms."""
        most = 2 + self.has_coefficients * self.space.linear.shape[1]
        return sum(min(len(one.means) - 1, most) for one in self.space.spans)

    def _warps(self, mixture: Mixture) -> tuple[Sequence[tuple[Floats, Floats]], Floats]:
        assert mixture.warp is not None
        knots = list(zip(self.space.cuts, self.space.knots(mixture.warp), strict=True))
        return knots, mixture.weights @ mixture.spreads

    def density(self, mixture: Mixture, rows: MixedRows, n_rows: float) -> Density:
        lines, cells = self.cells(mixture)
        value = self.terms(mixture, rows.counts, lines, None)[0]
        return Density(cells, value, self.n_parameters, *self._warps(mixture))


class LinearMargins(SmoothMargins):
    """The coefficients stay at 0."""

    name, handicap, has_coefficients = "linear", 0.0, False

    def _warps(self, mixture: Mixture) -> tuple[Sequence[tuple[Floats, Floats]], Floats]:
        ends = np.clip([one.range for one in self.space.spans], -8, 8)
        latent = ends - anchor(self.space.cuts)[:, None]
        return list(zip(ends, latent, strict=True)), np.full(len(ends), np.inf)


class PointMargins(LinearMargins):
    """A plain Gaussian mixture, for a grey photo. No level is wide, however many rows it has."""

    name = "points"


class NoMargins(Margins):
    """For the zeros that stand in for the numbers of a table that has none. They add nothing."""

    name, sees_ranks_only = "linear", False

    def cells(self, mixture: Mixture) -> tuple[Any, Floats]:
        return None, np.zeros((2, 2))

    def terms(
        self, mixture: Mixture, counts: Floats, state: Any, cell_slopes: Floats | None
    ) -> tuple[float, Floats | None, Floats | None]:
        by_margin = np.zeros((1, mixture.n_components, _MARGIN_PARAMETERS))
        return -_LOG_PEAK * counts.sum(), by_margin, None

    def first_latent(self, ranks: Floats, warps: Sequence[Floats]) -> list[tuple[Any, Floats]]:
        return [(None, 0 * ranks)]

    def density(self, mixture: Mixture, rows: MixedRows, n_rows: float) -> Density:
        return Density(self.cells(mixture)[1], -_LOG_PEAK, 0, [], np.empty(0))

    def fitted(self, ranks: Transform, density: Density | None) -> Transform:
        warp = Warp(np.array([0.0, 1.0]), np.array([0.0, np.exp(-_LOG_PEAK)]), np.inf)
        scale: Any = {"origins": np.zeros(1), "units": np.ones(1)}
        return WarpTransform(ranks.columns, box_use="never", name="linear", warps=[warp], **scale)


# Those of `TransformedMixture`, in the order in which they are tried.
KINDS: dict[str, type[Margins]] = {
    "linear": LinearMargins,
    "smooth": SmoothMargins,
    "ranks": RankMargins,
}
