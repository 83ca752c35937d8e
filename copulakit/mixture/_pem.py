"""Pseudo-EM: EM steps for the latent mixture, with the latent values recomputed after each."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from copulakit._kernels import Mixture, Trace
from copulakit._support.typing import Report
from copulakit.mixture._family import Family
from copulakit.mixture._moves import reseeded
from copulakit.mixture._objective import Objective
from copulakit.mixture._solvers import Run, ignore


class _Iterate(NamedTuple):
    mixture: Mixture
    found: Any  # its `Evaluation`


def _parameter_change(before: _Iterate, after: _Iterate) -> float:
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
STOPPING_RULES: dict[str, Callable[[_Iterate, _Iterate], float]] = {
    "likelihood": lambda old, new: abs(new.found.value - old.found.value),
    "increase": lambda old, new: new.found.value - old.found.value,
    "latent": lambda old, new: abs(new.found.latent_value - old.found.latent_value),
    "parameters": _parameter_change,
}


def pseudo_em(
    objective: Objective,
    family: Family,
    start: Mixture,
    max_iter: int,
    tol: float,
    report: Report = ignore,
    rule: str = "likelihood",
) -> Run:
    """Iterate, and return the best iterate: the copula likelihood may fall along the way."""
    if rule == "likelihood" and (kernel := objective.compiled(start, max_iter)):
        trace = Trace(max_iter, tol)
        if best := kernel.pseudo_em(family.constraints, start, objective.empty_mass, trace):
            report(trace.best)
            return Run(best, trace.best, trace.tolist(), trace.has_converged)
    run, state = Run(start, -np.inf), _Iterate(start, objective.evaluate(start))
    run.offer(start, state.found.value)
    while len(run.trace) < max_iter and not run.converged:
        mixture = reseeded(*state, family, objective)
        mixture = mixture or family.maximised(state.mixture, state.found, objective.prior)
        if mixture is None:
            break
        before, state = state, _Iterate(mixture, objective.evaluate(mixture))
        if not np.isfinite(state.found.value):
            break
        run.offer(mixture, state.found.value)
        run.trace.append(state.found.value)
        report(run.value)
        run.converged = bool(STOPPING_RULES[rule](before, state) < tol)
    return run
