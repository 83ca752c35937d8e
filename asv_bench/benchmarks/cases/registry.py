"""The list of the kernels' cases."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..common import Job


class Kernel(NamedTuple):
    job: Callable[[int], Job]  # for a length; its quality is the error
    usual_length: int
    tolerance: float
    is_rough: bool  # it uses floats or ends at a tolerance, so tiers agree only that closely


KERNELS: dict[str, Kernel] = {}


def kernel(
    variants: Iterable[str] = (), usual: int = 10**6, tolerance: float = 1e-11, rough: bool = False
) -> Callable:
    """Register a function of the length, or of a variant and the length."""

    def register(job: Callable[..., Job]) -> Callable[..., Job]:
        name = job.__name__.replace("_", " ")
        named = {f"{name}, {variant}": partial(job, variant) for variant in variants} or {name: job}
        KERNELS.update({key: Kernel(one, usual, tolerance, rough) for key, one in named.items()})
        return job

    return register


def gap(found: Any, expected: Any) -> float:
    """Return the largest error: relative, or absolute below 1."""
    assert np.shape(found) == np.shape(expected)
    return float(np.max(np.abs(found - expected) / np.maximum(1, np.abs(expected)), initial=0))


def uniforms(*shape: int, low: float = 0.001, high: float = 0.999) -> np.ndarray:
    return np.random.default_rng(0).uniform(low, high, shape)
