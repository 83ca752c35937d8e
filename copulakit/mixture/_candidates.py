"""Fits under each kind of margin, and scores on the data's scale by which to compare them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from copulakit._kernels import Mixture
from copulakit._support.typing import Floats
from copulakit.margins._rank_warp import Pulls, rank_knots
from copulakit.margins._spans import Spans
from copulakit.margins._warp import Warp
from copulakit.margins._warp_space import WarpSpace, anchor
from copulakit.mixture._criteria import Scores, criteria
from copulakit.mixture._family import Family
from copulakit.mixture._likelihood import Likelihood
from copulakit.mixture._priors import NO_PRIOR, Prior
from copulakit.mixture._warp_coordinates import plain_margins
from copulakit.mixture._warped import Warping

KINDS = ("linear", "smooth", "ranks")

# Per row, for a power, its mirror image and a change of tails. Only the first comes cheap.
WARP_PRECISIONS = (0.02, 0.2, 2.0)
_FREE_PRECISIONS = (1e-3, 1e-3, 1e-3)
_SCORED_ROWS = 2**14
# Flexible margins can bend any shape towards an ellipse, and they then gain likelihood while they
# blur the clusters. So they must gain this much per row, however many rows there are.
_HANDICAPS = {"linear": 0.0, "smooth": 0.02, "ranks": 0.16}
_KNOTTED_HANDICAP = 0.2  # more, for each column, if only their own knots give ranks their margins
_STARVED_HANDICAP = 0.5
_LARGEST_UNIT = 1e100


def _reaches(mixture: Mixture) -> Floats:
    return mixture.weights @ mixture.spreads


def _rising(spans: Spans, standard: Floats, latent: Floats, reach: float) -> Warp:
    """Make a warp of the knots that rounding leaves distinct."""
    values, first = np.unique(spans.values_at(standard), return_index=True)
    latent, first = np.unique(latent[first], return_index=True)
    return Warp(values[first], latent, reach)


@dataclass(frozen=True, eq=False)
class Margins:
    """One table under every kind of margin."""

    spans: Sequence[Spans]
    base: Likelihood

    @cached_property
    def _smooth(self) -> WarpSpace:
        return WarpSpace.of(self.spans)

    def space(self, kind: str) -> WarpSpace | None:
        return None if kind == "ranks" else replace(self._smooth, is_smooth=kind == "smooth")

    def likelihood(self, kind: str, prior: Prior) -> Likelihood:
        return self.base.under(self.space(kind), prior)

    @cached_property
    def _sample(self) -> Likelihood:
        return self.base.on(self.base.table.sampled(_SCORED_ROWS))

    @cached_property
    def _n_rows(self) -> float:
        return self.base.table.total

    @cached_property
    def _nearly_plain(self) -> Mixture | None:
        return plain_margins(self._sample, self._smooth, WARP_PRECISIONS)

    @property
    def starting_warps(self) -> list[Floats]:
        """The coefficients that suit one cluster, and those that change nothing."""
        plain = self._nearly_plain
        return [*([] if plain is None or plain.warp is None else [plain.warp]), self._smooth.linear]

    @cached_property
    def _plain_value(self) -> float:
        """The log-density per row of margins with one mode: normal ones after a smooth warp."""
        plain = plain_margins(self._sample, self._smooth, _FREE_PRECISIONS, self._nearly_plain)
        if plain is None:
            return -np.inf
        table = self._sample.table.without_known()
        return self._sample.on(table).under(self._smooth, NO_PRIOR).value(plain)

    def value_needed(self, kind: str, family: Family, criterion: float) -> float:
        """Return the objective below which a fit cannot score as low as this."""
        n = self._n_rows
        n_parameters = family.n_parameters + (self.space(kind) or self._smooth).n_parameters
        needed = (n_parameters * np.log(n) - criterion) / n / 2 + _HANDICAPS[kind]
        if kind != "ranks":
            return needed
        return needed - self._plain_value if np.isfinite(self._plain_value) else -np.inf

    def _rank_warps(self, mixture: Mixture) -> tuple[list[tuple[Floats, Floats]], float]:
        """Return each column's knots, and the log-density per row that they give."""
        sample = self._sample
        cells, counts = sample.cells(mixture), sample.counts
        slopes = sample.rows.sums(mixture, cells, slopes=True)[2]
        penalty, value, all_knots = np.log(self._n_rows) / self._n_rows / 2, 0.0, []
        for spans, start in zip(self.spans, sample.knots.offsets, strict=False):
            own = slice(start, start + len(spans.means))
            pulls = Pulls(cells[own], counts[own], slopes[own, 0], -2 * slopes[own, 1])
            all_knots.append(rank_knots(spans, pulls, penalty))
            warp, is_thin = Warp(*all_knots[-1], 1.0), ~sample.knots.is_wide[own]
            log_slopes = warp.log_slope(spans.means[is_thin])
            variances = np.exp(2 * log_slopes) * spans.variances[is_thin]
            cells[own][is_thin] = np.column_stack([warp(spans.means[is_thin]), variances])
            value += counts[own][is_thin] @ (log_slopes - np.log(spans.unit))
            value += counts[own][~is_thin] @ spans.log_heights
        return all_knots, value + sample.rows.sums(mixture, cells)[0]

    def scores(self, kind: str, family: Family, mixture: Mixture, criterion: str) -> Scores:
        """Return a line of the table of candidates."""
        sample, n = self._sample.under(self.space(kind), NO_PRIOR), self._n_rows
        posterior = sample.rows.posterior(mixture, sample.cells(mixture))[1]
        value = merit = sample.value(mixture)
        n_parameters = family.n_parameters + (sample.warps or self._smooth).n_parameters
        cost = np.log(n) / n / 2
        merit -= cost * n_parameters
        if kind == "ranks":
            all_knots, value = self._rank_warps(mixture)
            n_parameters = family.n_parameters + sum(len(x) for x, _ in all_knots)
            knotted = value - cost * n_parameters - _KNOTTED_HANDICAP * family.dim
            merit = max(merit + self._plain_value, knotted)
        if criterion == "icl":
            merit -= sample.rows.weights @ scipy.special.entr(posterior).sum(axis=1)
        # A component that holds a few wild values is no cluster, and ranks would not need it.
        if mixture.weights.min() * n < 1.5 + min(family.dim, n / 100) and family.n_components > 1:
            merit -= _STARVED_HANDICAP + _KNOTTED_HANDICAP * family.dim
        doubt = -sample.rows.weights @ np.log(posterior.max(axis=1))
        return {
            "n_components": family.n_components,
            "margins": kind,
            "covariance_type": family.covariance_type,
            "log_likelihood": float(value),
            "n_parameters": n_parameters,
            **criteria(float(value), n, n_parameters, float(doubt)),
            "criterion": float(-2 * n * (merit - _HANDICAPS[kind])),
        }

    def warping(self, kind: str, mixture: Mixture) -> Warping:
        units = np.array([one.unit for one in self.spans])
        anchors = np.array([*map(anchor, self.spans)])
        reaches = _reaches(mixture)
        if kind == "ranks":
            all_knots = self._rank_warps(mixture)[0]
        elif kind == "linear":
            ends = np.clip([one.range for one in self.spans], -8, 8)
            all_knots = list(zip(ends, ends - anchors[:, None], strict=True))
            reaches = np.full(len(units), np.inf)
        else:
            assert mixture.warp is not None
            all_knots = list(zip(self._smooth.cuts, self._smooth.knots(mixture.warp), strict=True))
        parts = zip(self.spans, all_knots, reaches.tolist(), strict=True)
        warps = [_rising(spans, *knots, reach) for spans, knots, reach in parts]
        # Latent values are in the data's units, if their covariances can be.
        keeps = (kind != "ranks") & (units > 1 / _LARGEST_UNIT) & (units < _LARGEST_UNIT)
        origins = [one.values_at(at) for one, at in zip(self.spans, anchors, strict=True)]
        return Warping(kind, warps, np.where(keeps, origins, 0), np.where(keeps, units, 1))
