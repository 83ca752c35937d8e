"""Maximises a likelihood of one parameter, given its slope."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import scipy

_STEEP = 1e100


def maximise_scalar(
    function: Callable[[float], tuple[float, float]],
    grid: Sequence[float],
    start: float | None = None,
) -> float:
    """Return the maximiser between the ends of a rising grid, near its best point or the start.

    The value may be minus infinity up to some point, as it is where a row has no density.
    """

    @cache
    def evaluate(x: float) -> tuple[float, float]:
        value, slope = function(x)
        return value, (min(max(slope, -_STEEP), _STEEP) if value > -np.inf else _STEEP)

    here = max(grid, key=lambda x: evaluate(x)[0]) if start is None else start
    is_rising = evaluate(here)[1] > 0
    ahead = [x for x in grid if x > here] if is_rising else [x for x in grid[::-1] if x < here]
    for there in ahead:
        if (evaluate(there)[1] > 0) != is_rising:
            root = scipy.optimize.brentq(
                lambda x: evaluate(x)[1], here, there, xtol=1e-11, rtol=1e-11
            )
            # At the edge of the support, the root may have come out on the empty side.
            if evaluate(root)[0] == -np.inf:
                root += 4e-11 * (1 + abs(root))
            return max(root, here, key=lambda x: evaluate(x)[0] + 1e-9 * (x == root))
        here = there
    return here
