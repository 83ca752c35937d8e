"""Arithmetic and random numbers on the log scale, which strong dependence needs."""

import numpy as np

from copulakit._support.typing import Floats


def log1mexp(x: Floats) -> Floats:
    """Return log(1 - exp(-x)) for x >= 0."""
    return np.where(x < np.log(2), np.log(-np.expm1(-x)), np.log1p(-np.exp(-x)))


def log_expm1(x: Floats) -> Floats:
    return x + np.log(-np.expm1(-x))


def softplus(x: Floats) -> Floats:
    return np.logaddexp(0, x)


def log1mexp_of_log(log_x: Floats) -> Floats:
    """Return log(1 - exp(-x)), also where x itself would underflow."""
    return np.where(log_x < -40, log_x, log1mexp(np.exp(log_x)))


def log_exponential(shape: int | tuple[int, int], rng: np.random.Generator) -> Floats:
    return np.log(np.maximum(rng.standard_exponential(shape), 1e-300))


def log_gamma(shape: float, size: int, rng: np.random.Generator) -> Floats:
    """Draw the logs of gamma variables, which underflow themselves when the shape is small."""
    return np.log(rng.standard_gamma(shape + 1, size)) - rng.standard_exponential(size) / shape


def log_geometric(log_success: Floats, rng: np.random.Generator) -> Floats:
    """Draw the log of the number of trials up to the first success."""
    log_rate = np.where(log_success < -40, log_success, np.log(-log1mexp(-log_success)))
    log_wait = log_exponential(len(log_success), rng) - log_rate
    return np.where(log_wait > 40, log_wait, np.log1p(np.floor(np.exp(log_wait))))
