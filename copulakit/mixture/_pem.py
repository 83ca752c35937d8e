"""Pseudo-EM: EM steps for the latent mixture, with the latent values recomputed after each."""

from collections.abc import Callable

import numpy as np

from copulakit._kernels import Mixture, Trace
from copulakit.mixture._family import Family
from copulakit.mixture._likelihood import Evaluation, Likelihood
from copulakit.mixture._moves import reseeded
from copulakit.mixture._run import Report, Run, ignore


def _parameter_change(before: Evaluation, after: Evaluation) -> float:
    old, new = before.mixture, after.mixture
    changes = [
        new.weights - old.weights,
        (new.means - old.means) / old.spreads,
        (np.multiply if old.is_compact else np.matmul)(old.whitening, new.factors - old.factors),
    ]
    if old.df is not None and new.df is not None:
        changes.append(1 / new.df - 1 / old.df)
    return max(np.abs(change).max() for change in changes)


# Pseudo-EM stops when the chosen one of these falls below the tolerance.
STOPPING_RULES: dict[str, Callable[[Evaluation, Evaluation], float]] = {
    "likelihood": lambda before, after: abs(after.value - before.value),
    "increase": lambda before, after: after.value - before.value,
    "latent": lambda before, after: abs(after.latent_value - before.latent_value),
    "parameters": _parameter_change,
}


def pseudo_em(
    likelihood: Likelihood,
    family: Family,
    start: Mixture,
    max_iter: int,
    tol: float,
    rule: str = "likelihood",
    report: Report = ignore,
) -> Run:
    """Iterate, and return the best iterate: the copula likelihood may fall along the way."""
    if rule == "likelihood" and (kernel := likelihood.compiled(start, max_iter)):
        trace = Trace(max_iter, tol)
        if best := kernel.pseudo_em(family.constraints, start, likelihood.empty_mass, trace):
            report(trace.best)
            return Run(best, trace.best, trace.tolist(), trace.has_converged)
    run = Run(start, -np.inf)
    state = likelihood.evaluate(start)
    run.offer(start, state.value)
    while len(run.trace) < max_iter and not run.converged:
        mixture = reseeded(state, family, likelihood) or family.maximised(
            state.mixture, state.sums, likelihood.prior
        )
        if mixture is None:
            break
        before, state = state, likelihood.evaluate(mixture)
        if not np.isfinite(state.value):
            break
        run.offer(mixture, state.value)
        run.trace.append(state.value)
        report(run.value)
        run.converged = bool(STOPPING_RULES[rule](before, state) < tol)
    return run
