"""A fixed rule for integrals over (0, 1) whose trouble lies at the ends."""

from functools import cache

import numpy as np
import scipy

from copulakit._support.typing import Floats


@cache
def tanh_sinh(size: int, reach: float = 3.15) -> tuple[Floats, Floats]:
    """Return nodes and weights. The default reach leaves out 1e-16 at each end."""
    steps = np.linspace(-reach, reach, size)
    logits = np.pi * np.sinh(steps)
    weights = np.cosh(steps) * scipy.special.expit(logits) * scipy.special.expit(-logits)
    return scipy.special.expit(logits), weights / weights.sum()
