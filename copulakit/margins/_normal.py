"""Normal scores, without the time that scipy.special takes to load."""

from copulakit._kernels import apply_function
from copulakit._support.typing import Floats


def normal_scores(u: Floats) -> Floats:
    """`u` lies strictly between 0 and 1."""
    return apply_function("normal quantile", u.ravel()).reshape(u.shape)
