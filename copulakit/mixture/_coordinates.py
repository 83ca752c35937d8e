"""Unconstrained coordinates around a mixture, in which the likelihood is close to round.

A step (see copulakit.h) is measured in each component's own whitened units. That is not enough
for a copula: moving one component moves every row's latent value, which the others then feel.
The rows' empirical Fisher information captures this, so the coordinates whiten it too.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from copulakit._kernels import Mixture, Trace, ascend, inverse_factor
from copulakit._support.typing import Floats
from copulakit.mixture._family import Family, is_regular
from copulakit.mixture._likelihood import Likelihood, Slopes
from copulakit.mixture._run import Report

# With longer steps, estimating the information costs more iterations than it saves.
_LONGEST_INFORMED_STEP = 400
_INFORMATION_ROWS_PER_PARAMETER = 5
_LEAST_INFORMATION_ROWS = 500
# Some directions carry no information at all, such as shifting every mean alike.
_DAMPING = 0.3
# Keeps the steps of a nearly empty component finite.
_LEAST_MASS = 1e-4
# The iterations between renewals of the coordinates.
_ROUND, _PLAIN_ROUND = 20, 50


class Tilt(NamedTuple):
    """Makes the objective have this value and gradient at the origin; see ck_tilt in solvers.h."""

    value: float
    damping: float
    gradient: Floats


class Chart:
    """Makes coordinates for one likelihood and family."""

    def __init__(self, likelihood: Likelihood, family: Family) -> None:
        self.likelihood, self.family = likelihood, family
        self.positions, self.parameters = family.free_parameters()
        self.size = self.n_free = int(self.parameters.max()) + 1
        self.step_size = family.n_components * family.step_size
        self.by_position = np.full(self.step_size, -1, dtype=np.int64)
        self.by_position[self.positions] = self.parameters
        self._sample = None
        is_informed = self.step_size <= _LONGEST_INFORMED_STEP
        is_informed &= likelihood.warps is None and not family.is_compact
        if is_informed and len(likelihood.table) > self.size:
            n_rows = max(_LEAST_INFORMATION_ROWS, _INFORMATION_ROWS_PER_PARAMETER * self.size)
            self._sample = likelihood.on(likelihood.table.sampled(n_rows))

    @property
    def round_length(self) -> int:
        """Whitened information goes stale. Without it, a long memory has to learn the curvature."""
        return _PLAIN_ROUND if self._sample is None and self.size == self.n_free else _ROUND

    def around(self, base: Mixture) -> "Coordinates":
        return Coordinates(self, base)

    def _information(self, sample: Likelihood, base: Mixture) -> Floats:
        scores = self.family.by_free_step(sample.rows.scores(base, sample.knots))[self.positions]
        if self.size == len(self.positions):
            return scores @ scores.T
        pairs = self.parameters[:, None] * self.size + self.parameters
        information = np.bincount(pairs.ravel(), (scores @ scores.T).ravel())
        return np.asarray(information, dtype=float).reshape(self.size, self.size)

    def basis(self, base: Mixture) -> Floats:
        """Return the step that each coordinate makes, or else a scale for each parameter."""
        prior = self.likelihood.prior
        weights = base.weights + prior.independence + prior.shape + prior.volume + _LEAST_MASS
        masses = np.bincount(self.parameters, weights[self.positions // self.family.step_size])
        if self.family.covariance_type == "proportional":  # a volume moves every column
            is_volume = self.positions % self.family.step_size == 2 + base.dim
            masses[self.parameters[is_volume]] *= base.dim
        if self._sample is not None:
            information = self._information(self._sample, base) + np.diag(_DAMPING * masses)
            with suppress(np.linalg.LinAlgError):
                if np.isfinite(root := np.linalg.cholesky(information)).all():
                    basis = np.zeros((self.step_size, self.size))
                    basis[self.positions] = inverse_factor(root).T[self.parameters]
                    return basis
        return 1 / np.sqrt(masses)


class Coordinates:
    """A vector x stands for the mixture one step from `base`; x = 0 is `base` itself."""

    def __init__(self, chart: Chart, base: Mixture) -> None:
        self._chart, self._base, self._basis = chart, base, chart.basis(base)

    def _free_step(self, x: Floats) -> Floats:
        x = x[: self._chart.n_free]
        if self._basis.ndim == 2:
            return self._basis @ x
        step = np.zeros(self._chart.step_size)
        step[self._chart.positions] = (self._basis * x)[self._chart.parameters]
        return step

    def _by_coordinates(self, by_step: Floats) -> Floats:
        if self._basis.ndim == 2:
            return by_step @ self._basis
        return self._basis * np.bincount(self._chart.parameters, by_step[self._chart.positions])

    def _origin(self, x: Floats) -> Mixture:
        """Return the mixture from which the step is taken."""
        return self._base

    def _by_origin(self, origin: Mixture, moved: Mixture, slopes: Slopes) -> Floats:
        return np.empty(0)

    def _moved(self, x: Floats) -> tuple[Mixture, Floats, Mixture] | None:
        family = self._chart.family
        try:
            origin, step = self._origin(x), family.step_of(self._free_step(x))
            mixture = origin.stepped(step, family.moves_df)
        except ValueError:  # the step overflowed
            return None
        return (origin, step, mixture) if is_regular(mixture) else None

    def value(self, x: Floats) -> tuple[Mixture, float]:
        """Return the mixture at x and its value, or the base and -inf where there is none."""
        if moved := self._moved(x):
            value = self._chart.likelihood.value(moved[2])
            if np.isfinite(value):
                return moved[2], value
        return self._base, -np.inf

    def value_and_gradient(
        self, x: Floats, likelihood: Likelihood | None = None
    ) -> tuple[Mixture, float, Floats]:
        """Take them from the chart's own likelihood, unless another is given."""
        if moved := self._moved(x):
            origin, step, mixture = moved
            slopes = (likelihood or self._chart.likelihood).slopes(mixture)
            by_step = origin.step_gradient(step, mixture, slopes.sums, slopes.by_margin)
            gradient = self._by_coordinates(self._chart.family.by_free_step(by_step, step))
            if len(x) > len(gradient):
                gradient = np.concatenate([gradient, self._by_origin(origin, mixture, slopes)])
            if np.isfinite(slopes.value + gradient @ gradient):
                return mixture, slopes.value, gradient
        return self._base, -np.inf, np.zeros_like(x)

    def ascend(
        self, trace: Trace, n_iterations: int, report: Report, tilt: Tilt | None = None
    ) -> Mixture:
        """Take some steps of L-BFGS from the base, and return the best mixture."""
        chart, limits = self._chart, (trace, n_iterations, tilt)
        kernel = chart.likelihood.compiled(self._base, n_iterations)
        if kernel and chart.family.covariance_type != "proportional":
            family = chart.family.constraints
            x = kernel.ascend(family, self._base, self._basis, chart.by_position, *limits)
            report(trace.best)
        else:
            x = ascend(lambda x: self.value_and_gradient(x)[1:], report, chart.size, *limits)
        moved = self._moved(x) if x.any() else None
        return moved[2] if moved else self._base
