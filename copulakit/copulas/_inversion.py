"""Chains conditional CDFs, and inverts those that have no closed inverse."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from copulakit._support.typing import Floats, Indices

# Coordinates lie within this many logits of 1/2: from 2e-16 to 1 - 2e-16.
_LOGIT_REACH = 36.0
_NODES = 200
_SHARES = np.linspace(1e-7, 1 - 1e-7, _NODES)


def by_next_cdfs(
    u: Floats,
    of_second: Callable[[Floats, Floats], Floats],
    of_next: Callable[[Floats], Callable[[Floats, Any], Floats]],
) -> Floats:
    """Put a Rosenblatt transform together from each column's CDF given those before it."""
    later = (of_next(u[:, :j])(u[:, j], slice(None)) for j in range(2, u.shape[1]))
    return np.column_stack([u[:, 0], of_second(u[:, 0], u[:, 1]), *later])


def root_between(
    excess: Callable[[Floats, Indices], Floats], low: Floats, high: Floats, tolerance: float
) -> Floats:
    """Find where a rising function of each row is 0, or the end that is nearest to that."""
    from scipy.optimize import elementwise

    with np.errstate(under="ignore"):
        found = elementwise.find_root(
            lambda x, rows: excess(x, rows.astype(np.intp)),
            (low, high),
            args=(np.arange(len(low)),),
            tolerances={"xatol": tolerance},
        )
    return np.where(found.success, found.x, np.where(found.f_bracket[0] > 0, low, high))


def uniform_quantile(cdf: Callable[[Floats, Indices], Floats], p: Floats) -> Floats:
    """Invert a CDF for each row, searching by logits so that both tails keep their digits."""

    def excess(logits: Floats, rows: Indices) -> Floats:
        return cdf(scipy.special.expit(logits), rows) / p[rows] - 1

    reach = np.full(len(p), _LOGIT_REACH)
    return scipy.special.expit(root_between(excess, -reach, reach, 1e-11))


def quantile_of_density(
    log_density: Callable[[Floats], Floats], p: Floats, hints: Floats
) -> Floats:
    """Invert a CDF that is known only by its density on (0, 1), which maps (rows, m) to the same.

    A grid of logits starts evenly, with the `hints` of where narrow peaks may lie. It then moves
    to where the mass is, and the last one is integrated by trapezoids.
    """
    even = np.broadcast_to(
        np.linspace(-_LOGIT_REACH, _LOGIT_REACH, _NODES // 2), (len(p), _NODES // 2)
    )
    nodes = np.sort(np.hstack([even, scipy.special.logit(hints).clip(-_LOGIT_REACH, _LOGIT_REACH)]))
    for is_last in (False, False, False, True):
        logs = (
            log_density(scipy.special.expit(nodes))
            + scipy.special.log_expit(nodes)
            + scipy.special.log_expit(-nodes)
        )
        heights = np.exp(logs - logs.max(axis=1, keepdims=True))
        # Steps by the root of the mass keep nodes in the tails, and settle in a few rounds.
        masses = (heights[:, 1:] + heights[:, :-1]) * np.diff(nodes)
        masses = masses if is_last else np.sqrt(masses * np.diff(nodes))
        totals = np.pad(masses.cumsum(axis=1), ((0, 0), (1, 0)))
        totals /= totals[:, -1:]
        wanted = p[:, None] if is_last else np.broadcast_to(_SHARES, (len(p), _NODES))
        nodes = np.array([*map(np.interp, wanted, totals, nodes)])
    return scipy.special.expit(nodes[:, 0])
