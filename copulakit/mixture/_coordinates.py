"""Unconstrained coordinates around a mixture, in which the objective is close to round.

A step (see copulakit.h) is measured in each component's own whitened units. That is not enough
for a copula: moving one component moves every row's latent value, which the others then feel.
The rows' empirical Fisher information captures this, so the coordinates whiten it too.

A change of warp mostly moves and stretches each cluster, which its component could undo. So the
components are carried along with it, and the coordinates whiten the information that is left.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from copulakit._kernels import Mixture, Trace, ascend, inverse_factor
from copulakit._support.typing import Floats, Report
from copulakit.mixture._family import Family, is_regular
from copulakit.mixture._objective import Evaluation, Objective, Want

# With longer steps, estimating the information costs more iterations than it saves.
_LONGEST_INFORMED_STEP = 400
_INFORMATION_ROWS_PER_PARAMETER, _LEAST_INFORMATION_ROWS = 5, 500
# Some directions carry no information at all, such as shifting every mean alike.
_DAMPING, _WARP_DAMPING = 0.3, 1e-4
# Keeps the steps of a nearly empty component finite.
_LEAST_MASS, _LEAST_LEVEL_ROWS = 1e-4, 0.1
# The iterations between renewals of the coordinates.
_ROUND, _PLAIN_ROUND = 20, 50
_NODES, _NODE_WEIGHTS = hermegauss(5)
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()


class Correction(NamedTuple):
    """Gives the objective this value and gradient at the origin; see ck_correction in solvers.h."""

    value: float
    damping: float
    gradient: Floats


class Parametrisation:
    """Makes coordinates for one objective and family. Those of the warps follow, and then those
    of the categories."""

    def __init__(self, objective: Objective, family: Family) -> None:
        self.objective, self.family, margins = objective, family, objective.margins
        self.positions, self.parameters = family.free_parameters()
        self.size = self.n_free = int(self.parameters.max()) + 1
        self.step_size = family.n_components * family.step_size
        self.by_position = np.full(self.step_size, -1, dtype=np.int64)
        self.by_position[self.positions] = self.parameters
        self.warps = margins.space if margins.has_coefficients else None
        self.size += self.warps.linear.size if self.warps else 0
        self.n_for_numbers = self.size
        self.size += family.n_components * len(family.levels.counts) if family.levels else 0
        self._sample = None
        is_informed = self.step_size <= _LONGEST_INFORMED_STEP and not family.is_compact
        if is_informed and margins.sees_ranks_only and len(objective.table) > self.n_free:
            n_rows = max(_LEAST_INFORMATION_ROWS, _INFORMATION_ROWS_PER_PARAMETER * self.n_free)
            self._sample = objective.on(objective.table.sampled(n_rows), is_rough=True)

    @property
    def round_length(self) -> int:
        """Whitened information goes stale. Without it, a long memory has to learn the curvature."""
        return _ROUND if self._sample or self.size > self.n_free else _PLAIN_ROUND

    def around(self, base: Mixture) -> "Coordinates":
        return Coordinates(self, base)

    def _information(self, sample: Objective, base: Mixture) -> Floats:
        scores = self.family.by_free_step(sample.rows.scores(base, sample.knots))[self.positions]
        if self.n_free == len(self.positions):
            return scores @ scores.T
        pairs = self.parameters[:, None] * self.n_free + self.parameters
        information = np.bincount(pairs.ravel(), (scores @ scores.T).ravel())
        return np.asarray(information, dtype=float).reshape(self.n_free, self.n_free)

    def basis(self, base: Mixture) -> Floats:
        """Return the step that each coordinate makes, or else a scale for each parameter."""
        prior = self.objective.prior
        weights = base.weights + prior.independence + prior.shape + prior.volume + _LEAST_MASS
        masses = np.bincount(self.parameters, weights[self.positions // self.family.step_size])
        if self.family.covariance_type == "proportional":  # a volume moves every column
            is_volume = self.positions % self.family.step_size == 2 + base.dim
            masses[self.parameters[is_volume]] *= base.dim
        if self._sample is not None:
            information = self._information(self._sample, base) + np.diag(_DAMPING * masses)
            with suppress(np.linalg.LinAlgError):
                if np.isfinite(root := np.linalg.cholesky(information)).all():
                    basis = np.zeros((self.step_size, self.n_free))
                    basis[self.positions] = inverse_factor(root).T[self.parameters]
                    return basis
        return 1 / np.sqrt(masses)

    def warp_basis(self, base: Mixture) -> tuple[Floats, Floats, Floats] | None:
        """Return, for each coordinate of each column, the change in its coefficients (d, p, p),
        and those in the components' means and log-spreads (d, K, p)."""
        if self.warps is None:
            return None
        (moves, bends), spreads = self.warps.effects(base, _NODES), base.spreads.T[:, :, None]
        shifts, stretches = _NODE_WEIGHTS @ moves, (_NODE_WEIGHTS * _NODES) @ moves / spreads
        if self.family.shares_shape:
            stretches[:] = (base.weights @ stretches)[:, None]
        moves -= shifts[:, :, None] + (stretches * spreads)[:, :, None] * _NODES[:, None]
        moves *= np.sqrt(base.precision.diagonal(0, 1, 2).T)[:, :, None, None]
        left = np.concatenate([moves, bends - stretches[:, :, None]], axis=2)
        left *= np.sqrt(np.outer(base.weights, np.tile(_NODE_WEIGHTS, 2)))[:, :, None]
        left = np.nan_to_num(left).clip(-1e50, 1e50).reshape(base.dim, -1, left.shape[-1])
        prior = np.eye(left.shape[-1]) * (self.objective.prior.warp or 0.0)
        information, axes = np.linalg.eigh(left.mT @ left + prior)
        units = axes / np.sqrt(information.clip(0) + _WARP_DAMPING)[:, None]
        return units, shifts @ units, stretches @ units

    def level_scales(self, base: Mixture) -> Floats:
        """Return the change in a level's log-chance that its coordinate makes."""
        if base.chances is None or self.family.levels is None:
            return np.empty(0)
        imaginary = self.objective.prior.categories * self.family.levels.shares
        least = _LEAST_LEVEL_ROWS / self.objective.table.total
        return (base.weights[:, None] * base.chances + imaginary + least).ravel() ** -0.5


class Coordinates:
    """A vector x stands for the mixture one step from `base`; x = 0 is `base` itself."""

    def __init__(self, space: Parametrisation, base: Mixture) -> None:
        self._space, self._base = space, base
        self._basis, self._warp_basis = space.basis(base), space.warp_basis(base)
        self._level_scales = space.level_scales(base)

    def _free_step(self, x: Floats) -> Floats:
        if self._basis.ndim == 2:
            return self._basis @ x
        step = np.zeros(self._space.step_size)
        step[self._space.positions] = (self._basis * x)[self._space.parameters]
        return step

    def _by_coordinates(self, by_step: Floats) -> Floats:
        if self._basis.ndim == 2:
            return by_step @ self._basis
        return self._basis * np.bincount(self._space.parameters, by_step[self._space.positions])

    def _origin(self, x: Floats) -> Mixture:
        """Return the mixture from which the step is taken: the base, with new warps and chances."""
        space, base = self._space, self._base
        if space.size == space.n_free:
            return base
        means, factors, warp, chances = base.means, base.factors, base.warp, base.chances
        if self._warp_basis is not None and warp is not None:
            own = x[space.n_free : space.n_for_numbers].reshape(base.dim, -1, 1)
            units, shifts, stretches = (one @ own for one in self._warp_basis)
            means, warp = means + shifts[..., 0].T, warp + units[..., 0]
            factors = factors * np.exp(stretches).swapaxes(0, 1)
        if (levels := space.family.levels) and chances is not None:
            chances = levels.stepped(chances, self._level_scales * x[space.n_for_numbers :])
        return Mixture(base.weights, means, factors, base.df, warp, chances)

    def _by_warp(self, origin: Mixture, moved: Mixture, found: Evaluation) -> Floats:
        assert self._warp_basis is not None
        (units, shifts, stretches), dim = self._warp_basis, moved.dim
        first, second = found.moments[:, 3 : 3 + dim], found.moments[:, 3 + dim :]
        by_mean = (moved.precision @ first[..., None])[..., 0]
        by_stretch = (moved.precision * second.reshape(-1, dim, dim)).sum(axis=2)
        by_stretch -= found.masses[:, None]
        by_stretch += by_mean * (moved.means - origin.means)
        carried = by_mean.T[:, None] @ shifts + by_stretch.T[:, None] @ stretches
        return (carried + found.by_warp[:, None] @ units).ravel()

    def _moved(self, x: Floats) -> tuple[Mixture, Floats, Mixture] | None:
        family, n_free = self._space.family, self._space.n_free
        try:
            origin, step = self._origin(x), family.step_of(self._free_step(x[:n_free]))
            mixture = origin.stepped(step, family.moves_df)
        except ValueError:  # the step overflowed
            return None
        return (origin, step, mixture) if is_regular(mixture) else None

    def value(self, x: Floats) -> tuple[Mixture, float]:
        """Return the mixture at x and its value, or the base and -inf where there is none."""
        if (moved := self._moved(x)) and np.isfinite(
            value := self._space.objective.value(moved[2])
        ):
            return moved[2], value
        return self._base, -np.inf

    def value_and_gradient(
        self, x: Floats, objective: Objective | None = None
    ) -> tuple[Mixture, float, Floats]:
        """Take them from their own objective, unless another is given."""
        if moved := self._moved(x):
            origin, step, mixture = moved
            found = (objective or self._space.objective).evaluate(mixture, Want.GRADIENT)
            by_step = origin.step_gradient(step, mixture, found.moments, found.by_margin)
            gradient = self._by_coordinates(self._space.family.by_free_step(by_step, step))
            if self._warp_basis:
                gradient = np.concatenate([gradient, self._by_warp(origin, mixture, found)])
            if (levels := self._space.family.levels) and mixture.chances is not None:
                by_logs = levels.gradient(mixture.chances, found.level_masses)
                gradient = np.concatenate([gradient, self._level_scales * by_logs])
            if np.isfinite(found.value + gradient @ gradient):
                return mixture, found.value, gradient
        return self._base, -np.inf, np.zeros_like(x)

    def ascend(
        self, trace: Trace, n_iterations: int, report: Report, correction: Correction | None = None
    ) -> Mixture:
        """Take some steps of L-BFGS from the base, and return the best mixture."""
        space, limits = self._space, (trace, n_iterations, correction)
        kernel = space.objective.compiled(self._base, n_iterations)
        if kernel and space.family.covariance_type != "proportional":
            family = space.family.constraints
            x = kernel.ascend(family, self._base, self._basis, space.by_position, *limits)
            report(trace.best)
        else:
            x = ascend(lambda x: self.value_and_gradient(x)[1:], report, space.size, *limits)
        moved = self._moved(x) if x.any() else None
        return moved[2] if moved else self._base
