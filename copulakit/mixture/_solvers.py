"""The default solver: L-BFGS in C, in coordinates that are renewed as the mixture moves."""

from dataclasses import dataclass, field

import numpy as np

from copulakit._kernels import Mixture, Trace
from copulakit._support.typing import Floats, Report
from copulakit.mixture._coordinates import Coordinates, Correction, Parametrisation
from copulakit.mixture._objective import Objective

# Single iterations gain unevenly, so convergence is judged over this many.
WINDOW = 5
# Far from the origin a correction misleads, most of all where the sample is flat. So the climb is
# damped and short, and shorter after a failure.
_MOST_ITERATIONS, _MOST_UNSAMPLED_ITERATIONS, _DAMPING = 20, 60, 0.01
_CHEAP_PASS = 10  # in passes over the sample
# Theory's sampling error is for a true model. Under a photo's long tails, it is this much larger.
_ERROR_FACTOR = 4
# A proxy whose sampling error is below this share of that of all rows is as good as unsampled.
_NEGLIGIBLE_ERROR = 0.1
# A climb has failed if all rows confirm less than this share of its gain.
_LEAST_CONFIRMED = 0.25


def ignore(value: float) -> None:
    """Report nothing."""


@dataclass(eq=False)
class Run:
    """The best mixture that a solver has seen, and the objective at each of its iterations."""

    mixture: Mixture
    value: float
    trace: list[float] = field(default_factory=list)
    converged: bool = False

    def offer(self, mixture: Mixture, value: float) -> None:
        if value > self.value:
            self.mixture, self.value = mixture, value

    def shift_to(self, value: float) -> None:
        """Take a more exact value of the best mixture, and move the trace with it."""
        self.trace = [value + (old - self.value) for old in self.trace]
        self.value = value

    def end_iteration(self, report: Report) -> None:
        self.trace.append(self.value)
        report(self.value)


def lbfgs(
    space: Parametrisation,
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
    mixture, trace = start, Trace(max_iter, tol, window, to_beat)
    while not trace.is_over:
        n_before = len(trace)
        mixture = space.around(mixture).ascend(trace, min(space.round_length, max_iter), report)
        if len(trace) == n_before:  # not even fresh coordinates offer a step uphill
            return Run(mixture, trace.best, [*trace.tolist(), trace.best], converged=True)
    return Run(mixture, trace.best, trace.tolist(), trace.has_converged)


def by_proxy(
    objective: Objective,
    proxy: Parametrisation,
    start: Mixture,
    max_iter: int,
    tol: float,
    report: Report,
) -> Run:
    """Maximise the objective of many rows in few iterations, each of which is one pass over them.

    A proxy does the climbing. One pass over all rows gives the error of its gradient, which is then
    corrected, as in SVRG (Johnson and Zhang 2013). The two then differ only in curvature.

    The run has converged when the proxy's climb gains less than `tol` per iteration, or less than
    its own sampling error. It ends early, and has not, if larger gains keep proving false.
    """
    quick, origin = objective.in_single_precision(), np.zeros(proxy.size)
    n_sampled = len(proxy.objective.table)
    least_error = proxy.size / 2 / objective.likelihood.n_rows
    error = max(0, proxy.size / 2 / n_sampled - least_error)

    def measured(mixture: Mixture) -> tuple[Coordinates, float, Floats]:
        coordinates = proxy.around(mixture)
        return coordinates, *coordinates.value_and_gradient(origin, quick)[1:]

    coordinates, value, gradient = measured(start)
    is_sampled = error > _NEGLIGIBLE_ERROR * least_error
    length = _MOST_ITERATIONS if is_sampled else _MOST_UNSAMPLED_ITERATIONS
    run = Run(start, value)
    run.end_iteration(report)
    while np.isfinite(run.value) and length > 1 and not run.converged:
        trace = Trace(length, tol, WINDOW)
        top = coordinates.ascend(trace, length, ignore, Correction(run.value, _DAMPING, gradient))
        if trace.best == -np.inf:
            break
        promise, needed = trace.best - run.value, max(tol * max(WINDOW, len(trace)), error)
        # The first correction is as large as the sample's error, and leaves a part of that.
        is_strict = len(run.trace) == 1 and objective.likelihood.n_rows < _CHEAP_PASS * n_sampled
        run.converged = promise < (min(needed, least_error) if is_strict else needed)
        if len(run.trace) >= max_iter:
            break
        if run.converged:  # the last pass needs no gradient, and gives the exact value
            if (value := objective.value(top)) > run.value:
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
    if quick is not objective and np.isfinite(run.value):
        run.shift_to(objective.value(run.mixture))
    return run
