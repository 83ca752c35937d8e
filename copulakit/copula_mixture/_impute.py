"""Fills in missing values from their distribution given the rest of the row.

Within a cluster, that distribution is the copula's density along one coordinate, which a grid of
normal scores holds for any family.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, softmax

from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Floats
from copulakit.copula_mixture._component import Component, log_copula_density
from copulakit.copulas._base import inside_unit_interval

_SCORES, _STEP = np.linspace(-5, 5, 81, retstep=True)


def _masses(components: list[Component], posterior: Floats, X: Floats, j: int) -> Floats:
    """Return the probability of each cluster and cell of the grid, (n, K x cells)."""
    masses = []
    for component, share in zip(components, posterior.T, strict=True):
        jumps = np.array([m._jumps(x) for m, x in zip(component.margins, X.T, strict=True)]).T
        u = inside_unit_interval(component.uniforms(X) - jumps / 2)[:, None].repeat(len(_SCORES), 1)
        u[..., j] = ndtr(_SCORES)
        logs = log_copula_density(component.copula, u.reshape(-1, X.shape[1])).reshape(u.shape[:2])
        masses.append(share[:, None] * softmax(logs - _SCORES**2 / 2, axis=1))
    return np.hstack(masses)


def _quantiles(components: list[Component], masses: Floats, j: int, p: Floats) -> Floats:
    order = np.argsort(_grid_values(components, j), kind="stable")
    totals = masses[:, order].cumsum(axis=1)
    rows, at = np.arange(len(p)), (totals[:, :-1] < p[:, None]).sum(axis=1)
    within = (totals[rows, at] - p) / np.maximum(masses[rows, order[at]], 1e-300)
    clusters, cells = np.divmod(order[at], len(_SCORES))
    u, values = ndtr(_SCORES[cells] + _STEP * (0.5 - within.clip(0, 1))), np.empty(len(p))
    for k, component in enumerate(components):
        values[clusters == k] = component.margins[j].ppf(u[clusters == k])
    return values


def _grid_values(components: list[Component], j: int) -> Floats:
    return np.concatenate([component.margins[j].ppf(ndtr(_SCORES)) for component in components])


def imputed(
    components: list[Component],
    posterior_of: Callable[[Floats], Floats],
    X: Floats,
    columns: list[int],
    method: str,
    rng: np.random.Generator,
) -> Floats:
    """Fill these columns. Each draw is conditional on the draws before it."""
    result = X.copy()
    known = result if method == "draw" else X
    for j in columns:
        missing = np.flatnonzero(np.isnan(X[:, j]))
        for block in row_blocks(len(missing), len(_SCORES) * X.shape[1]):
            rows = missing[block]
            masses = _masses(components, posterior_of(known[rows]), known[rows], j)
            if method == "mean":
                result[rows, j] = masses @ _grid_values(components, j)
            else:
                p = rng.random(len(rows)) if method == "draw" else np.full(len(rows), 0.5)
                result[rows, j] = _quantiles(components, masses, j, p)
    return result
