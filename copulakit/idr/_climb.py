"""Maximises the likelihood of the special model, with its gradient or without."""

import numpy as np
import scipy

from copulakit._kernels import Mixture
from copulakit._support.typing import Floats, Report
from copulakit.idr._space import Space
from copulakit.mixture._objective import Objective
from copulakit.mixture._solvers import Run

# scipy's first step has length 1, which from a poor start would overshoot to a corner.
_UNIT = 0.3
_INFORMATION_ROWS = 2000
_DAMPING = 0.003


def lbfgs(
    objective: Objective, space: Space, start: Floats, max_iter: int, tol: float, report: Report
) -> Run:
    run = Run(space.mixture(start), -np.inf)

    def loss(scaled: Floats) -> tuple[float, Floats]:
        mixture = space.mixture(space.parameters_at(_UNIT * scaled))
        steps = space.steps(mixture)
        value, by_step = objective.value_and_gradient(mixture, np.zeros(steps.shape[1]), mixture)
        if not np.isfinite(value + by_step @ by_step):
            return 1e10, np.zeros(4)
        run.offer(mixture, value)
        return -value, -_UNIT * (steps @ by_step)

    result = scipy.optimize.minimize(
        loss,
        space.coordinates(start) / _UNIT,
        jac=True,
        method="L-BFGS-B",
        bounds=np.transpose(space.coordinate_limits()) / _UNIT,
        callback=lambda _: run.end_iteration(report),
        options={"maxiter": max_iter, "ftol": tol / 1000, "gtol": np.sqrt(tol) / 100},
    )
    if not run.trace:
        run.end_iteration(report)
    run.converged = result.status != 1  # any other stop means that no step leads uphill
    return run


class SpecialParametrisation:
    """Coordinates for the direct searches, in which the likelihood is close to round."""

    def __init__(self, objective: Objective, space: Space) -> None:
        self.objective, self.space, self.size = objective, space, int(space.is_free.sum())
        self._sample = objective.on(objective.table.sampled(_INFORMATION_ROWS))

    def around(self, base: Mixture) -> "_SpecialCoordinates":
        space, sample = self.space, self._sample
        scores = space.steps(base)[space.is_free] @ sample.rows.scores(base, sample.knots)
        values, vectors = np.linalg.eigh(np.nan_to_num(scores @ scores.T))
        basis = np.zeros((4, self.size))
        basis[space.is_free] = vectors / np.sqrt(np.maximum(values, 0) + _DAMPING)
        return _SpecialCoordinates(self, space.coordinates(space.parameters_of(base)), basis)


class _SpecialCoordinates:
    def __init__(
        self, parametrisation: SpecialParametrisation, origin: Floats, basis: Floats
    ) -> None:
        self._parametrisation, self._origin, self._basis = parametrisation, origin, basis

    def value(self, x: Floats) -> tuple[Mixture, float]:
        space = self._parametrisation.space
        mixture = space.mixture(space.parameters_at(self._origin + self._basis @ x))
        value = self._parametrisation.objective.value(mixture)
        return mixture, value if np.isfinite(value) else -np.inf
