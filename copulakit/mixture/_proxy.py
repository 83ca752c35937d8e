"""Maximises the likelihood of many rows with few passes over them.

A proxy does the climbing: a sample of the rows, on fewer levels. One pass over all rows gives the
error of its gradient, which is then added to it as a tilt, as in SVRG (Johnson and Zhang 2013).
The tilted proxy and the likelihood differ only in curvature, so their maxima are close.
"""

import numpy as np

from copulakit._kernels import Mixture, Trace
from copulakit._support.typing import Floats
from copulakit.mixture._coordinates import Chart, Coordinates, Tilt
from copulakit.mixture._lbfgs import WINDOW
from copulakit.mixture._likelihood import Likelihood
from copulakit.mixture._run import Report, Run, ignore

# Far from the origin a tilt misleads, most of all where the sample is flat. So the climb is damped
# and short, and shorter after a failure.
_MOST_ITERATIONS, _DAMPING = 20, 0.01


def by_proxy(
    likelihood: Likelihood, proxy: Chart, start: Mixture, max_iter: int, tol: float, report: Report
) -> Run:
    """An iteration is one pass. The run has converged when the proxy sees little left to gain.

    It ends early, and has not, if the proxy keeps promising gains that all rows do not show.
    """
    quick, origin = likelihood.in_single_precision(), np.zeros(proxy.size)

    def measured(mixture: Mixture) -> tuple[Coordinates, float, Floats]:
        coordinates = proxy.around(mixture)
        return coordinates, *coordinates.value_and_gradient(origin, quick)[1:]

    (coordinates, value, gradient), length = measured(start), _MOST_ITERATIONS
    run = Run(start, value)
    run.end_iteration(report)
    while np.isfinite(run.value) and length > 1 and not run.converged:
        trace = Trace(length, tol, WINDOW)
        top = coordinates.ascend(trace, length, ignore, Tilt(run.value, _DAMPING, gradient))
        promise, needed = trace.best - run.value, tol * max(WINDOW, len(trace))
        run.converged = -np.inf < promise < needed
        if promise < needed or len(run.trace) >= max_iter:
            break
        there, value, slopes = measured(top)
        gain = value - run.value
        if gain > 0:
            coordinates, gradient, run.converged = there, slopes, promise / 4 < gain < needed
            run.offer(top, value)
        if not gain > promise / 4:
            length = len(trace) // 2
        run.end_iteration(report)
    if quick is not likelihood and np.isfinite(run.value):
        run.shift_to(likelihood.value(run.mixture))
    return run
