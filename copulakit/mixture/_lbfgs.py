"""Maximum likelihood by L-BFGS, in coordinates that are renewed as the mixture moves."""

import numpy as np

from copulakit._kernels import Mixture, Trace
from copulakit.mixture._coordinates import Chart
from copulakit.mixture._run import Report, Run, ignore

# Single iterations gain unevenly, so convergence is judged over this many.
WINDOW = 5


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
    mixture, trace = start, Trace(max_iter, tol, window, to_beat)
    while not trace.is_over:
        n_before = len(trace)
        mixture = chart.around(mixture).ascend(trace, min(chart.round_length, max_iter), report)
        if len(trace) == n_before:  # not even fresh coordinates offer a step uphill
            return Run(mixture, trace.best, [*trace.tolist(), trace.best], converged=True)
    return Run(mixture, trace.best, trace.tolist(), trace.has_converged)
