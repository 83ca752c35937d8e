"""Pseudo-EM for the special model, extrapolated towards its fixed point."""

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.typing import Floats, Report
from copulakit.copulas._fitting.search import maximise_scalar
from copulakit.idr._space import Space
from copulakit.mixture._objective import Evaluation, Objective
from copulakit.mixture._solvers import Run

# An extrapolation moves no coordinate further, so it stays on the path of the plain iteration.
_LONGEST_LEAP = 0.25
_SWEEPS = 3


def _best_shape(space: Space, variance: float, covariance: float) -> tuple[float, float]:
    """Return the sigma and rho, within their limits, that best explain these second moments."""
    others, rho = space.dim - 1, covariance / variance
    _, _, sigma, kept_rho = space.clipped([0, 0, np.sqrt(variance), rho])
    if (sigma, kept_rho) == (np.sqrt(variance), rho):
        return sigma, rho
    within, between = others * (variance - covariance), variance + others * covariance

    def likelihood(r: float) -> tuple[float, float]:
        small, large = 1 - r, 1 + others * r
        value = (
            others * np.log(small) + np.log(large) + (within / small + between / large) / sigma**2
        )
        slope = (within / small**2 - others * between / large**2) / sigma**2
        return -value, others / small - others / large - slope

    rho = kept_rho
    for _ in range(_SWEEPS):
        square = (within / (1 - rho) + between / (1 + others * rho)) / space.dim
        sigma = min(max(np.sqrt(square), space.lower[2]), space.upper[2])
        rho = maximise_scalar(likelihood, [space.lower[3], space.upper[3]], rho)
    return sigma, rho


def maximisation_step(space: Space, mixture: Mixture, state: Evaluation) -> Floats:
    """Pool the signal's moments over the replicates. The noise has nothing to estimate."""
    d, parameters = space.dim, space.parameters_of(mixture)
    first, second = state.moments[1, 3 : 3 + d], state.moments[1, 3 + d :].reshape(d, d)
    mass = max(state.masses[1], 1e-300)
    offset = first.mean() / mass
    noise_weight, mu, _, _ = space.clipped([state.masses[0], parameters[1] + offset, 0, 0])
    shift = mu - parameters[1]
    correction, trace = shift * (shift - 2 * offset), np.trace(second)
    variance = max(trace / (d * mass) + correction, 1e-12)
    covariance = (second.sum() - trace) / (d * (d - 1) * mass) + correction
    return np.array([noise_weight, mu, *_best_shape(space, variance, covariance)])


def _leap(space: Space, path: list[Floats]) -> Floats:
    """Extrapolate from three iterates, by Varadhan and Roland's squared method."""
    start, middle, end = map(space.coordinates, path)
    velocity, bend = middle - start, end - 2 * middle + start
    length = np.linalg.norm(velocity) / max(float(np.linalg.norm(bend)), 1e-300)
    length = max(1.0, min(length, _LONGEST_LEAP / 2 / max(np.abs(velocity).max(), 1e-300)))
    return space.parameters_at(start + 2 * length * velocity + length**2 * bend)


def pseudo_em(
    objective: Objective,
    space: Space,
    start: Floats,
    max_iter: int,
    tol: float,
    keeps_best: bool,
    report: Report,
) -> Run:
    """Iterate until the parameters move by less than `tol` in all.

    Returns the iterate with the highest copula likelihood, or else the last one.
    """
    run, path = Run(space.mixture(start), -np.inf), [start]
    while len(run.trace) < max_iter and not run.converged:
        state = objective.evaluate(mixture := space.mixture(path[-1]))
        if not np.isfinite(state.value):
            break
        if state.value > run.value or not keeps_best:
            run.mixture, run.value = mixture, state.value
        run.trace.append(state.value)
        report(run.value)
        path.append(maximisation_step(space, mixture, state))
        run.converged = bool(np.abs(path[-1] - path[-2]).sum() < tol)
        if len(path) == 4:  # the step after a leap only settles it
            path = [_leap(space, path[1:])]
    return run
