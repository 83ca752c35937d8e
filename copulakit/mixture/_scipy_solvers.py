"""Solvers that hand the objective to scipy: the reference for L-BFGS, and the papers' searches.

The direct searches also take IDR's `space`, which has `objective`, `size` and `around`.
"""

from typing import Any

import numpy as np
import scipy

from copulakit._kernels import Mixture
from copulakit._support.typing import Floats, Report
from copulakit.mixture._coordinates import Parametrisation
from copulakit.mixture._solvers import Run

# Lengths are in the coordinates' units, where a step of r near the optimum loses about r^2 / 2.
_SIMPLEX_EDGE = 0.1
_SIMPLEX_ITERATIONS_PER_PARAMETER = 60
_FIRST_ANNEALING_RADIUS = 0.5
_ANNEALING_ITERATIONS_PER_ROUND = 10


class _Loss:
    """Minus the objective around the run's best mixture so far, which it keeps up to date."""

    def __init__(self, space: Any, run: Run) -> None:
        self._coordinates, self._run = space.around(run.mixture), run
        self._wall = 1e6 - run.value

    def __call__(self, x: Floats) -> float:
        mixture, value = self._coordinates.value(x)
        self._run.offer(mixture, value)
        return min(-value, self._wall)

    def with_gradient(self, x: Floats) -> tuple[float, Floats]:
        mixture, value, gradient = self._coordinates.value_and_gradient(x)
        self._run.offer(mixture, value)
        return min(-value, self._wall), -gradient


def reference_lbfgs(
    space: Parametrisation, start: Mixture, max_iter: int, tol: float, report: Report
) -> Run:
    """Hand the objective to scipy's L-BFGS-B, in new coordinates until that gains no more."""
    run = Run(start, space.objective.value(start))
    while len(run.trace) < max_iter and not run.converged and np.isfinite(run.value):
        before, n_before = run.value, len(run.trace)
        scipy.optimize.minimize(
            _Loss(space, run).with_gradient,
            np.zeros(space.size),
            jac=True,
            method="L-BFGS-B",
            callback=lambda _: run.end_iteration(report),
            options={"maxiter": min(space.round_length, max_iter - n_before), "ftol": tol / 100},
        )
        if len(run.trace) == n_before:
            run.end_iteration(report)
        run.converged = run.value - before <= tol and len(run.trace) < max_iter
    return run


def nelder_mead(space: Any, start: Mixture, max_iter: int, tol: float, report: Report) -> Run:
    """Restart the simplex, which tends to flatten, until a whole round gains less than `tol`."""
    run = Run(start, space.objective.value(start))
    simplex = _SIMPLEX_EDGE * np.eye(space.size + 1, space.size, k=-1)
    round_length = _SIMPLEX_ITERATIONS_PER_PARAMETER * space.size
    while len(run.trace) < max_iter and not run.converged and np.isfinite(run.value):
        before, n_left = run.value, max_iter - len(run.trace)
        options = {
            "initial_simplex": simplex,
            "adaptive": True,
            "maxiter": min(round_length, n_left) + 1,  # scipy counts the first simplex as one
            "fatol": tol / 10,
            "xatol": np.inf,
        }
        n_before = len(run.trace)
        scipy.optimize.minimize(
            _Loss(space, run),
            simplex[0],
            method="Nelder-Mead",
            callback=lambda _: run.end_iteration(report),
            options=options,
        )
        if len(run.trace) == n_before:
            run.end_iteration(report)
        run.converged = run.value - before <= tol and len(run.trace) < max_iter
    return run


def annealing(
    space: Any,
    start: Mixture,
    max_iter: int,
    tol: float,
    report: Report,
    rng: np.random.Generator,
) -> Run:
    """Anneal in a box around the best mixture, and halve the box whenever that gains little.

    An iteration is one round of scipy's annealing. The search has converged when the whole box
    could hide a gain of no more than `tol`.
    """
    run = Run(start, space.objective.value(start))
    radius = _FIRST_ANNEALING_RADIUS
    while len(run.trace) < max_iter and not run.converged and np.isfinite(run.value):
        before, loss = run.value, _Loss(space, run)
        # In these units the box is a unit box and the loss varies by about 1 along its edges.
        scipy.optimize.dual_annealing(
            lambda x, loss=loss, radius=radius: loss(radius * x) / radius**2,
            [(-1, 1)] * space.size,
            x0=np.zeros(space.size),
            maxiter=_ANNEALING_ITERATIONS_PER_ROUND,
            initial_temp=1.0,
            no_local_search=True,
            rng=rng,
        )
        run.end_iteration(report)
        if run.value - before < radius**2 / 4:
            radius /= 2
        run.converged = space.size * radius**2 / 2 < tol
    return run
