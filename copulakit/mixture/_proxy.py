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
_MOST_ITERATIONS, _MOST_UNSAMPLED_ITERATIONS, _DAMPING = 20, 60, 0.01
_CHEAP_PASS = 10  # in passes over the sample
# Theory's sampling error is for a true model. Under a photo's long tails, it is this much larger.
_ERROR_FACTOR = 4
# A proxy whose sampling error is below this share of that of all rows is as good as unsampled.
_NEGLIGIBLE_ERROR = 0.1
# A climb has failed if all rows confirm less than this share of its gain.
_LEAST_CONFIRMED = 0.25


def by_proxy(
    likelihood: Likelihood, proxy: Chart, start: Mixture, max_iter: int, tol: float, report: Report
) -> Run:
    """An iteration is one pass over all rows.

    The run has converged when the proxy's climb gains less than `tol` per iteration, or less than
    its own sampling error. It ends early, and has not, if larger gains keep proving false.
    """
    quick, origin = likelihood.in_single_precision(), np.zeros(proxy.size)
    n_sampled = len(proxy.likelihood.table)
    least_error = proxy.size / 2 / likelihood.n_rows
    error = max(0, proxy.size / 2 / n_sampled - least_error)

    def measured(mixture: Mixture) -> tuple[Coordinates, float, Floats]:
        coordinates = proxy.around(mixture)
        return coordinates, *coordinates.value_and_gradient(origin, quick)[1:]

    coordinates, value, gradient = measured(start)
    length = (
        _MOST_ITERATIONS if error > _NEGLIGIBLE_ERROR * least_error else _MOST_UNSAMPLED_ITERATIONS
    )
    run = Run(start, value)
    run.end_iteration(report)
    while np.isfinite(run.value) and length > 1 and not run.converged:
        trace = Trace(length, tol, WINDOW)
        top = coordinates.ascend(trace, length, ignore, Tilt(run.value, _DAMPING, gradient))
        if trace.best == -np.inf:
            break
        promise, needed = trace.best - run.value, max(tol * max(WINDOW, len(trace)), error)
        # The first correction is as large as the sample's error, and leaves a part of that.
        is_strict = len(run.trace) == 1 and likelihood.n_rows < _CHEAP_PASS * n_sampled
        run.converged = promise < (min(needed, least_error) if is_strict else needed)
        if len(run.trace) >= max_iter:
            break
        if run.converged:  # the last pass needs no gradient, and gives the exact value
            if (value := likelihood.value(top)) > run.value:
                run.offer(top, value)
                run.end_iteration(report)
                return run
            break
        there, value, slopes = measured(top)
        gain = value - run.value
        if gain > 0:
            coordinates, gradient = there, slopes
            run.offer(top, value)
        if not gain > _LEAST_CONFIRMED * promise:
            length = len(trace) // 2
            run.converged = promise < max(needed, _ERROR_FACTOR * error)
        run.end_iteration(report)
    if quick is not likelihood and np.isfinite(run.value):
        run.shift_to(likelihood.value(run.mixture))
    return run
