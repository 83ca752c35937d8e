"""Pseudo-EM: EM steps for the latent mixture, with the latent values recomputed after each."""

from collections.abc import Callable

import numpy as np
from scipy.special import digamma, zeta

from copulakit._kernels import FITTED_DF_RANGE, Mixture
from copulakit._support.typing import Floats
from copulakit.mixture._family import Family
from copulakit.mixture._likelihood import Evaluation, Likelihood, Moments
from copulakit.mixture._moves import reseeded
from copulakit.mixture._priors import NO_PRIOR, Prior
from copulakit.mixture._run import Report, Run, ignore

# Keeps a component that sits on a few tied rows positive definite.
_RIDGE = 1e-9


def _updated_df(mixture: Mixture, moments: Moments) -> Floats:
    """Solve log(df / 2) - digamma(df / 2) = target for each component."""
    assert mixture.df is not None
    power = (mixture.df + mixture.dim) / 2
    mean_log_pull = digamma(power) - np.log(mixture.df / 2) - moments.log_excess / moments.mass
    target = np.maximum(moments.pull / moments.mass - mean_log_pull - 1, 1e-6)
    # The left side is convex and above 1 / df, so Newton's method rises from here to the root.
    half = 0.5 / target
    for _ in range(6):
        half -= (np.log(half) - digamma(half) - target) / (1 / half - zeta(2, half))
    return np.clip(2 * half, *FITTED_DF_RANGE)


def maximisation_step(
    family: Family, mixture: Mixture, moments: Moments, prior: Prior = NO_PRIOR
) -> Mixture | None:
    """Return the mixture that best fits these moments, or None if there is no regular one."""
    shifts = moments.first / moments.pull[:, None]
    scatter = moments.second - moments.first[:, :, None] * shifts[:, None, :]
    masses, prior_mass = moments.mass, prior.independence
    if prior.pools:
        imaginary = prior.pooled_rows(mixture)
        masses, scatter = masses + imaginary.masses, scatter + imaginary.scatter
    scales = scatter / masses[:, None, None]
    variances = np.einsum("kii->ki", scales)
    kept_variances = variances + _RIDGE * np.maximum(variances, mixture.spreads**2)
    if prior_mass:
        mass = moments.mass.mean() if family.shares_shape else moments.mass
        scales *= np.reshape(mass / (mass + prior_mass), (-1, 1, 1))
    variances[...] = kept_variances
    df = _updated_df(mixture, moments) if family.moves_df else None
    if mixture.warp is not None:
        return family.mixture(moments.mass, mixture.means + shifts, scales, df, mixture.warp)
    # Each step shifts and shrinks the latent scale, which would keep the parameters moving forever.
    means, unit = mixture.means + shifts, np.sqrt(kept_variances[0])
    return family.mixture(
        moments.mass, (means - means[0]) / unit, scales / unit / unit[:, None], df
    )


def _parameter_change(before: Evaluation, after: Evaluation) -> float:
    old, new = before.mixture, after.mixture
    changes = [
        new.weights - old.weights,
        (new.means - old.means) / old.spreads,
        old.whitening @ (new.factors - old.factors),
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
    run = Run(start, -np.inf)
    state = likelihood.evaluate(start)
    run.offer(start, state.value)
    while len(run.trace) < max_iter and not run.converged:
        mixture = reseeded(state, family, likelihood) or maximisation_step(
            family, state.mixture, state.moments, likelihood.prior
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
