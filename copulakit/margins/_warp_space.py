"""The smooth warps that a fit may choose from, as the likelihood needs them.

A warp's log-slope combines log(1 + x^2) of the standardised column with the logs of the distances
from two poles, one on each side of the data. That covers logs, roots, logits and heavy tails, and
with no coefficients it is linear.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulakit._kernels import ENDLESS, Mixture, Warps
from copulakit._support.typing import Floats
from copulakit.margins._spans import Spans

N_TERMS = 3
_PIECES = 128
# The poles lie this share of the distance from the median beyond the data.
_CLEARANCE = 0.1
_STEPS = np.linspace(0, 1, 200)


def _poles(spans: Spans) -> tuple[float, float]:
    """Return the points beyond the data on the side of its shorter tail, and of its longer one."""
    ends, zero = spans.range, -spans.center / spans.unit
    poles = []
    for side, end in zip((-1, 1), ends, strict=True):
        # Values that come near 0 without reaching it are most often powers or exponentials.
        is_near_zero = 0 < side * (zero - end) < side * end
        clearance = side * (zero - end) if is_near_zero else _CLEARANCE * max(abs(end), 0.1)
        poles.append(end + side * max(clearance, 1e-9 * abs(end)))
    return (poles[0], poles[1]) if -ends[0] <= ends[1] else (poles[1], poles[0])


def _basis(x: Floats, near: float, far: float) -> Floats:
    return np.stack([np.log1p(-x / near), np.log1p(-x / far), np.log1p(x * x) / 2], axis=-1)


def _cuts(spans: Spans, poles: tuple[float, float]) -> Floats:
    """Cut each side of the median into pieces over which the basis changes alike."""
    sides = []
    for end, pole in zip(spans.range, sorted(poles), strict=True):
        end = end or pole * 1e-3
        near_pole = pole * (1 - (1 - end / pole) ** _STEPS)
        x = np.sort(np.abs(np.append(np.sinh(np.arcsinh(end) * _STEPS), near_pole))) * np.sign(end)
        length = np.cumsum(np.abs(np.diff(_basis(x, *poles), axis=0, prepend=0)).sum(axis=1))
        sides.append(np.interp(np.linspace(0, length[-1], _PIECES // 2 + 1), length, x))
    cuts = np.append(sides[0][:0:-1], sides[1])
    for lower, upper in spans.edges.T:  # a wide level must lie in one piece
        is_inside = (lower < cuts) & (cuts < upper)
        cuts[is_inside] = np.where(cuts[is_inside] < (lower + upper) / 2, lower, upper)
    return cuts


def anchor(cuts: Floats) -> Floats:
    """Return the standard value that each column's warps take to 0.

    It is the median, or else the nearer edge of the wide level that holds the median.
    """
    return cuts[:, _PIECES // 2]


@dataclass(frozen=True, eq=False)
class WarpSpace:
    """Each column's levels, placed on the straight pieces of its warps."""

    spans: Sequence[Spans]
    cuts: Floats  # (d, pieces + 1), in standard units
    kernel: Warps
    log_heights: Floats  # what each level adds to the log-density on the data's scale

    @classmethod
    def of(cls, spans: Sequence[Spans], boxes: bool = True) -> "WarpSpace":
        all_cuts, bases, pieces, cells, are_wide, log_heights = [], [], [], [], [], []
        for j, one in enumerate(spans):
            poles, wide = _poles(one), one.levels.wide
            cuts = _cuts(one, poles)
            # As with knots, a column has one more entry than levels.
            means, variances = np.append(one.means, 0), np.append(one.variances, 0)
            piece = np.searchsorted(cuts[1:-1], means, "right")
            cell = np.column_stack([means - cuts[piece], variances])
            is_wide, heights = np.zeros(len(means), bool), np.full(len(means), -np.log(one.unit))
            if boxes:
                is_end = np.column_stack([wide == 0, wide == len(one.means) - 1])
                cell[wide] = np.where(
                    is_end, [-ENDLESS, ENDLESS], (one.edges - cuts[piece[wide]]).T
                )
                is_wide[wide], heights[wide] = True, one.log_heights
            else:
                cell[wide, 1] = np.diff(one.edges, axis=0)[0] ** 2 / 12
            all_cuts.append(cuts)
            bases.append(_basis(cuts[:-1] / 2 + cuts[1:] / 2, *poles))
            pieces.append(piece.astype(np.int32) + j * _PIECES)
            cells.append(cell)
            are_wide.append(is_wide)
            log_heights.append(heights)
        by_level = map(np.concatenate, (pieces, cells, are_wide))
        kernel = Warps(np.diff(all_cuts), np.array(bases), *by_level)
        return cls(spans, np.array(all_cuts), kernel, np.concatenate(log_heights))

    @cached_property
    def thinned(self) -> "WarpSpace":
        return self.of(self.spans, boxes=False)

    @property
    def linear(self) -> Floats:
        """The coefficients that change nothing."""
        return np.zeros((len(self.spans), N_TERMS))

    def effects(self, mixture: Mixture, nodes: Floats) -> tuple[Floats, Floats]:
        """Return how each coefficient moves the latent values and their log-slope, at so many
        spreads from each component's mean: (d, K, nodes, coefficients)."""
        assert mixture.warp is not None
        knots, basis = self.knots(mixture.warp), self.kernel.basis
        at_knots = np.cumsum(np.diff(knots)[:, :, None] * basis, axis=1)
        at_knots -= at_knots[:, basis.shape[1] // 2 - 1, None].copy()
        z = mixture.means.T[:, :, None] + mixture.spreads.T[:, :, None] * nodes
        pieces = np.array([np.searchsorted(a[1:-1], b) for a, b in zip(knots, z, strict=True)])
        own = np.arange(mixture.dim)[:, None, None], pieces
        return at_knots[own] + (z - knots[:, 1:][own])[..., None] * basis[own], basis[own]

    def knots(self, coefficients: Floats) -> Floats:
        """Return the latent value at each cut."""
        starts, slopes, _ = self.kernel.lines(coefficients).T.reshape(3, len(self.cuts), -1)
        return np.c_[starts, starts[:, -1] + slopes[:, -1] * self.kernel.widths[:, -1]]

    def latent(self, coefficients: Floats, standard: Floats) -> Floats:
        """Map rows in standard units, which lie within the data's range."""
        parts = zip(standard.T, self.cuts, self.knots(coefficients), strict=True)
        return np.column_stack([np.interp(*part) for part in parts])

    def at_ranks(self, ranks: Floats) -> Floats:
        """Return the rows in standard units that have these ranks."""
        pairs = zip(ranks.T, self.spans, strict=True)
        return np.column_stack([np.interp(u, one.levels.ranks, one.means) for u, one in pairs])
