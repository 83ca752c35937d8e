"""The warp of few knots that best stands in for a column's ranks, and so gives them a density."""

from typing import NamedTuple

import numpy as np

from copulakit._support.typing import Floats, Indices
from copulakit.margins._empirical import bin_bounds, running_total
from copulakit.margins._spans import Spans

_EVEN_CANDIDATES = 40
_GAP_CANDIDATES = 8


class LevelSlopes(NamedTuple):
    """A column's levels under a fit of ranks. Moving a thin one's centre by e gains about
    slope * e - stiffness * e^2 / 2, in the units of `counts`."""

    cells: Floats
    counts: Floats
    slopes: Floats
    stiffness: Floats


def _candidates(x: Floats, z: Floats, counts: Floats) -> Indices:
    """List points at even steps of rank, and those on both sides of the largest gaps."""
    steps = [np.diff(values) / np.ptp(values) for values in (x, z)]
    gaps = np.concatenate([np.argsort(-step, kind="stable")[:_GAP_CANDIDATES] for step in steps])
    even = bin_bounds(running_total(counts), _EVEN_CANDIDATES).clip(0, len(x) - 1)
    return np.unique(np.concatenate([even, gaps, gaps + 1]))


def _piece_gains(
    x: Floats, z: Floats, at: Indices, variances: Floats, levels: LevelSlopes
) -> Floats:
    """Return what the rows from each candidate up to each later one gain from a straight line."""
    firsts, own = at[:-1], np.searchsorted(at[1:-1], np.arange(len(x)), "right")
    dx, dz, g, p = x - x[firsts][own], z - z[firsts][own], levels.slopes, levels.stiffness
    terms = (
        levels.counts,
        g,
        g * dx,
        g * dz,
        p,
        p * dx,
        p * dz,
        p * (dx**2 + variances),
        p * dx * dz,
        p * dz**2,
    )
    n, g, gx, gz, p, px, pz, pxx, pxz, pzz = np.add.reduceat(terms, firsts, axis=1)
    # Every sum starts at the piece's own first point, so that a huge tail costs no digits.
    a, b = x[at] - x[firsts, None], z[at] - z[firsts, None]
    slope, a, b = b[:, 1:] / a[:, 1:], a[:, :-1], b[:, :-1]
    about_first = [
        np.broadcast_to(n, a.shape),
        gx + a * g + pxz + a * pz + b * px + a * b * p,
        pxx + 2 * a * px + a * a * p,
        gz + b * g + 0.5 * (pzz + 2 * b * pz + b * b * p),
    ]
    n, linear, square, constant = np.cumsum(np.triu(about_first), axis=2)
    gains = n * np.log(slope) + slope * (linear - 0.5 * slope * square) - constant
    return np.where(np.isfinite(gains) & (slope > 0), gains, -np.inf)


def rank_knots(spans: Spans, levels: LevelSlopes, penalty: float) -> tuple[Floats, Floats]:
    """Return the knots, in standard units and as latent values, if each costs `penalty`."""
    wide, size = spans.levels.wide, len(spans.means)
    thin = np.delete(np.arange(size), wide)
    is_inner = np.array([wide > 0, wide < size - 1])
    x = np.concatenate([spans.means[thin], spans.edges[is_inner]])
    z = np.concatenate([levels.cells[thin, 0], levels.cells[wide].T[is_inner]])
    x, first, own = np.unique(x, return_index=True, return_inverse=True)
    z, is_edge = z[first], np.bincount(own[len(thin) :], minlength=len(x)) > 0
    if len(x) < 2:  # two levels have one edge
        return x + np.arange(-1, 2), z + np.arange(-1, 2)
    variances, *sums = (
        np.bincount(own[: len(thin)], y[thin], len(x)).astype(np.float64)
        for y in (spans.variances, *levels[1:])
    )
    at = np.union1d(_candidates(x, z, sums[0] + 1e-9), np.flatnonzero(is_edge))
    with np.errstate(all="ignore"):
        gains = _piece_gains(x, z, at, variances, LevelSlopes(levels.cells, *sums))
    best, before, earliest = np.zeros(len(at)), np.zeros(len(at), np.intp), 0
    for end in range(1, len(at)):
        totals = best[earliest:end] + gains[earliest:end, end - 1]
        before[end], best[end] = earliest + totals.argmax(), totals.max() - penalty
        if is_edge[at[end]]:  # a wide level keeps its probability, so no piece passes its edge
            earliest = end
    kept = [len(at) - 1]
    while kept[-1]:
        kept.append(before[kept[-1]])
    return x[at[kept[::-1]]], z[at[kept[::-1]]]
