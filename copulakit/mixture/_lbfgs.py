"""Maximum likelihood by L-BFGS, in coordinates that are renewed as the mixture moves."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from copulakit._kernels import Mixture
from copulakit._support.typing import Floats
from copulakit.mixture._coordinates import Chart
from copulakit.mixture._run import Report, Run, ignore

_ITERATIONS_PER_ROUND = 20
# Single iterations gain unevenly, so convergence is judged over this many.
WINDOW = 5
_LONGEST_FIRST_STEP = 0.1


def _has_levelled(trace: list[float], tol: float, window: int) -> bool:
    return len(trace) > window and trace[-1] - trace[-1 - window] < window * tol


def _climb(
    chart: Chart, run: Run, n_iterations: int, is_over: Callable[[], bool], report: Report
) -> None:
    coordinates = chart.around(run.mixture)
    origin = np.zeros(chart.size)
    _, first_value, first_gradient = coordinates.value_and_gradient(origin)
    run.value, gradient = max(run.value, first_value), first_gradient
    # scipy's first step has length 1. In these units that is a Newton step, or a safe part of it.
    unit = min(float(np.linalg.norm(first_gradient)), _LONGEST_FIRST_STEP)
    if unit == 0:
        return

    def loss(x: Floats) -> float:
        nonlocal gradient
        value, gradient = first_value, first_gradient
        if np.count_nonzero(x):
            mixture, value, gradient = coordinates.value_and_gradient(unit * x)
            run.offer(mixture, value)
        # The line search can back away from a finite wall, but not from an infinite one.
        return -value if value > -np.inf else 1 - first_value

    def slopes(_: Floats) -> Floats:
        """scipy asks for them right after the loss. jac=True would compare the points each time."""
        return -unit * gradient

    def end_iteration(_: Floats) -> None:
        run.end_iteration(report)
        if is_over():
            raise StopIteration

    options = {"maxiter": n_iterations, "maxcor": _ITERATIONS_PER_ROUND, "ftol": 0, "gtol": 0}
    minimize(loss, origin, jac=slopes, method="L-BFGS-B", callback=end_iteration, options=options)


def lbfgs(
    chart: Chart,
    start: Mixture,
    max_iter: int,
    tol: float,
    report: Report = ignore,
    *,
    window: int = WINDOW,
    to_beat: float = -np.inf,
) -> Run:
    """Climb until the objective gains less than `tol` per iteration.

    A run that could not reach `to_beat` at its present pace, which mostly slows, is given up.
    """
    run = Run(start, -np.inf)  # the first round fills in the value

    def is_over() -> bool:
        run.converged |= _has_levelled(run.trace, tol, window)
        needed_pace = max(0, to_beat - run.value) / max(1, max_iter - len(run.trace))
        return run.converged or _has_levelled(run.trace, needed_pace, window)

    while not is_over() and len(run.trace) < max_iter:
        n_before = len(run.trace)
        _climb(chart, run, min(_ITERATIONS_PER_ROUND, max_iter - n_before), is_over, report)
        if len(run.trace) == n_before:  # not even fresh coordinates offer a step uphill
            run.end_iteration(report)
            run.converged = True
    return run
