"""A fixed rule for integrals over (0, 1) whose trouble lies at the ends."""

from functools import cache

import numpy as np
from scipy.special import expit

from copulakit._support.typing import Floats


@cache
def tanh_sinh(size: int, reach: float = 3.15) -> tuple[Floats, Floats]:
    """Return nodes and weights. The default reach leaves out 1e-16 at each end."""
    steps = np.linspace(-reach, reach, size)
    logits = np.pi * np.sinh(steps)
    weights = np.cosh(steps) * expit(logits) * expit(-logits)
    return expit(logits), weights / weights.sum()
