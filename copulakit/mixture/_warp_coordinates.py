"""Coordinates for a mixture together with its smooth warps.

A change of warp mostly moves and stretches each cluster, which its component could undo. So the
components are carried along with it, and the coordinates whiten the information that is left.
"""

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from copulakit._kernels import Mixture
from copulakit._support.typing import Floats
from copulakit.margins._warp_space import WarpSpace
from copulakit.mixture._coordinates import Chart, Coordinates
from copulakit.mixture._family import Family
from copulakit.mixture._lbfgs import lbfgs
from copulakit.mixture._likelihood import Likelihood, Moments, Slopes
from copulakit.mixture._priors import Prior
from copulakit.mixture._starts import of_one_cluster

_NODES, _NODE_WEIGHTS = hermegauss(5)
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()
_DAMPING = 1e-4
_PLAIN_ROWS, _PLAIN_ITERATIONS, _PLAIN_TOL = 1000, 40, 1e-3


def chart_of(likelihood: Likelihood, family: Family) -> Chart:
    is_smooth = likelihood.warps is not None and likelihood.warps.is_smooth
    return (WarpChart if is_smooth else Chart)(likelihood, family)


class WarpChart(Chart):
    def __init__(self, likelihood: Likelihood, family: Family) -> None:
        super().__init__(likelihood, family)
        assert likelihood.warps is not None
        self.warps = likelihood.warps
        self.size += self.warps.linear.size

    def around(self, base: Mixture) -> Coordinates:
        return WarpCoordinates(self, base)

    def _changes_at_nodes(self, base: Mixture) -> tuple[Floats, Floats]:
        """How each coefficient moves the latent values and their log-slope, (d, K, nodes, p)."""
        assert base.warp is not None
        knots, basis = self.warps.knots(base.warp), self.warps.kernel.basis
        at_knots = np.cumsum(np.diff(knots)[:, :, None] * basis, axis=1)
        at_knots -= at_knots[:, basis.shape[1] // 2 - 1, None].copy()
        z = base.means.T[:, :, None] + base.spreads.T[:, :, None] * _NODES
        pieces = np.array([np.searchsorted(a[1:-1], b) for a, b in zip(knots, z, strict=True)])
        own = np.arange(base.dim)[:, None, None], pieces
        return at_knots[own] + (z - knots[:, 1:][own])[..., None] * basis[own], basis[own]

    def carriage(self, base: Mixture) -> tuple[Floats, Floats, Floats]:
        """Return, for each coordinate of each column, the change in its coefficients (d, p, p),
        and those in the components' means and log-spreads (d, K, p)."""
        moves, bends = self._changes_at_nodes(base)
        spreads = base.spreads.T[:, :, None]
        shifts, stretches = _NODE_WEIGHTS @ moves, (_NODE_WEIGHTS * _NODES) @ moves / spreads
        if self.family.shares_shape:
            stretches[:] = (base.weights @ stretches)[:, None]
        moves -= shifts[:, :, None] + (stretches * spreads)[:, :, None] * _NODES[:, None]
        moves *= np.sqrt(base.precision.diagonal(0, 1, 2).T)[:, :, None, None]
        left = np.concatenate([moves, bends - stretches[:, :, None]], axis=2)
        left *= np.sqrt(np.outer(base.weights, np.tile(_NODE_WEIGHTS, 2)))[:, :, None]
        left = np.nan_to_num(left).clip(-1e50, 1e50).reshape(base.dim, -1, left.shape[-1])
        prior = self.likelihood.prior.by_warp(np.eye(left.shape[-1]))
        information, axes = np.linalg.eigh(left.mT @ left + prior)
        units = axes / np.sqrt(information.clip(0) + _DAMPING)[:, None]
        return units, shifts @ units, stretches @ units


class WarpCoordinates(Coordinates):
    """The mixture's own coordinates come first, and those of the warps after them."""

    def __init__(self, chart: WarpChart, base: Mixture) -> None:
        super().__init__(chart, base)
        self._units, self._shifts, self._stretches = chart.carriage(base)

    def _origin(self, x: Floats) -> Mixture:
        base, change = self._base, x[self._chart.n_free :].reshape(self._base.dim, -1, 1)
        means = base.means + (self._shifts @ change)[..., 0].T
        factors = base.factors * np.exp(self._stretches @ change).transpose(1, 0, 2)
        assert base.warp is not None
        warp = base.warp + (self._units @ change)[..., 0]
        return Mixture(base.weights, means, factors, base.df, warp)

    def _by_origin(self, origin: Mixture, moved: Mixture, slopes: Slopes) -> Floats:
        assert slopes.by_warp is not None
        moments = Moments.unpack(slopes.sums, moved.dim)
        by_mean = (moved.precision @ moments.first[..., None])[..., 0]
        by_stretch = (moved.precision * moments.second).sum(axis=2) - moments.mass[:, None]
        by_stretch += by_mean * (moved.means - origin.means)
        carried = by_mean.T[:, None] @ self._shifts + by_stretch.T[:, None] @ self._stretches
        return (carried + slopes.by_warp[:, None] @ self._units).ravel()


def plain_margins(
    likelihood: Likelihood,
    space: WarpSpace,
    precisions: tuple[float, ...],
    start: Mixture | None = None,
) -> Mixture | None:
    """Fit the warps that make each column as normal as they can."""
    table = likelihood.table.without_known().sampled(_PLAIN_ROWS)
    sample = likelihood.on(table, is_rough=True).under(space, Prior(warp=precisions))
    family = Family(1, table.dim, "diag")
    with np.errstate(all="ignore"):
        if (start := start or of_one_cluster(table, family, space)) is None:
            return None
        chart = WarpChart(sample, family)
        return lbfgs(chart, start, _PLAIN_ITERATIONS, _PLAIN_TOL, window=2).mixture
