"""The correlations of highest likelihood for latent normal or Student rows."""

from collections.abc import Callable

import numpy as np
import scipy
from scipy.linalg import solve_triangular

from copulakit._support.typing import Floats
from copulakit.copulas._correlation import row_squares, split_squares, unit_diagonal
from copulakit.copulas._fitting.model import STRONGEST_TAU
from copulakit.copulas._fitting.search import maximise_scalar

STRONGEST = float(np.sin(np.pi / 2 * STRONGEST_TAU))
# No fitted matrix has an eigenvalue below this, which is that of the strongest pair.
LEAST_EIGENVALUE = 1 - STRONGEST


def common_range(dim: int) -> tuple[float, float]:
    return -STRONGEST / (dim - 1), STRONGEST


def _surprise(q: Floats, dim: int, df: float | None) -> tuple[Floats, Floats | float]:
    """Return minus twice the log-density's kernel at a quadratic form, and its derivative."""
    return (q, 1.0) if df is None else ((df + dim) * np.log1p(q / df), (df + dim) / (df + q))


def best_common(z: Floats, shares: Floats, df: float | None, start: float | None = None) -> float:
    others = z.shape[1] - 1
    within, between = split_squares(z)
    if df is None:
        within, between, shares = shares @ within[:, None], shares @ between[:, None], np.ones(1)

    def likelihood(r: float) -> tuple[float, float]:
        small, large = 1 - r, 1 + others * r
        surprise, pull = _surprise(within / small + between / large, others + 1, df)
        slope = shares @ (pull * (within / small**2 - others * between / large**2))
        value = shares @ surprise + others * np.log(small) + np.log(large)
        return -value, others / small - others / large - slope

    least, most = common_range(others + 1)
    grid = [least, 0.9 * least, 0.5 * least, 0.0, 0.2, 0.5, 0.8, 0.97, most]
    return maximise_scalar(likelihood, grid, start)


def positive_definite(matrix: Floats) -> Floats:
    """Raise the eigenvalues that are too small, and restore the diagonal."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] >= LEAST_EIGENVALUE:
        return matrix
    # A negative eigenvalue shows how large the noise in the small ones is.
    floor = max(-values[0], LEAST_EIGENVALUE)
    return unit_diagonal((vectors * np.maximum(values, floor)) @ vectors.T)


class Factors:
    """A step is a triangular T, and leads to start's factor times T, with its rows normalised.

    Near the start a likelihood is close to a sphere in T, however ill-conditioned the matrix is.
    """

    def __init__(self, start: Floats) -> None:
        self._base, self._lower = np.linalg.cholesky(start), np.tril_indices(len(start))
        self.origin = np.zeros(len(self._lower[0]))

    def at(self, step: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """Return the factor, and a function from a gradient by it to the gradient by the step."""
        triangle = np.zeros_like(self._base)
        triangle[self._lower] = step
        diagonal = np.exp(np.clip(triangle.diagonal(), -10, 10))
        np.fill_diagonal(triangle, diagonal)
        factor = self._base @ triangle
        norms = np.sqrt(row_squares(factor))[:, None]
        factor /= norms

        def by_step(by_factor: Floats) -> Floats:
            by_factor = by_factor - factor * (by_factor * factor).sum(axis=1, keepdims=True)
            by_triangle = self._base.T @ (by_factor / norms)
            by_triangle[np.diag_indices(len(factor))] *= diagonal
            return by_triangle[self._lower]

        return factor, by_step


def best_matrix(z: Floats, shares: Floats, df: float | None, start: Floats) -> Floats:
    dim = z.shape[1]
    factors, identity = Factors(start), np.eye(dim)
    rows = z * np.sqrt(shares)[:, None]
    if df is None and len(z) > dim:
        rows = np.asarray(np.linalg.qr(rows, mode="r"))
    # With singular data the likelihood has no maximum; a ridge gives it one.
    ridge = LEAST_EIGENVALUE if np.linalg.eigvalsh(start)[0] < 2 * LEAST_EIGENVALUE else 0.0

    def loss(step: Floats) -> tuple[float, Floats]:
        factor, by_step = factors.at(step)
        inverse = solve_triangular(factor, identity, lower=True)
        white = rows @ inverse.T
        if df is None:
            surprise, scatter = (white**2).sum(), white.T @ white
        else:
            by_row, pull = _surprise(row_squares(white) / shares, dim, df)
            surprise, scatter = shares @ by_row, (white.T * pull) @ white
        value = np.log(factor.diagonal()).sum() + (surprise + ridge * (inverse**2).sum()) / 2
        return value, by_step(inverse.T @ (identity - scatter - ridge * inverse @ inverse.T))

    if np.abs(loss(factors.origin)[1]).max() < 1e-8:  # so it is for standardised rows
        return start
    options = {"ftol": 1e-14, "gtol": 1e-8, "maxiter": 50 if ridge else 1000}
    step = scipy.optimize.minimize(
        loss, factors.origin, jac=True, method="L-BFGS-B", options=options
    ).x
    factor = factors.at(step)[0]
    return positive_definite(factor @ factor.T)
