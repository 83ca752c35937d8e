"""The correlations of highest likelihood for latent normal or Student rows."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import scipy

from copulakit._kernels import Mixture, Rows, inverse_factor
from copulakit._support.typing import Floats
from copulakit.copulas._correlation import row_squares, split_squares, unit_diagonal
from copulakit.copulas._fitting.model import STRONGEST_TAU
from copulakit.copulas._fitting.search import maximise_scalar

STRONGEST = float(np.sin(np.pi / 2 * STRONGEST_TAU))
# No fitted matrix has an eigenvalue below this, which is that of the strongest pair.
LEAST_EIGENVALUE = 1 - STRONGEST
_MOST_SCORING_STEPS, _SCORING_TOL = 30, 1e-8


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


def _scatter_at(z: Floats, shares: Floats, df: float | None) -> Callable[[Floats], tuple[float, Floats]]:
    """Return a function from a factor to the rows' mean surprise and their scatter.

    Each row counts by its pull, which is the surprise's derivative.
    """
    n, dim = z.shape
    if df is None:
        scatter = (z.T * shares) @ z
        return lambda factor: (np.trace(scipy.linalg.cho_solve((factor, True), scatter, check_finite=False)), scatter)
    cells = np.zeros((z.size, 2))
    cells[:, 0] = z.ravel()
    rows = Rows(np.arange(z.size, dtype=np.int32).reshape(n, dim).T.copy(), shares, z.size)

    def at(factor: Floats) -> tuple[float, Floats]:
        factor = factor + 1e-300 * np.tri(dim)  # the kernel skips a diagonal matrix's products
        law = Mixture(np.ones(1), np.zeros((1, dim)), factor[None], np.array([df], float))
        sums = rows.sums(law, cells, moments=True)[1][0]  # see the moments in copulakit.h
        return (df + dim) * sums[2], sums[3 + dim :].reshape(dim, dim)

    return at


def _by_scoring(scatter_at: Callable[[Floats], tuple[float, Floats]], start: Floats) -> Floats | None:
    """Iterate R = S + R D R, with the diagonal D that keeps R's at 1.

    It is quick while the rows are nearly standard. None if it does not settle.
    """
    matrix, last_change = start, np.inf
    with suppress(np.linalg.LinAlgError, ValueError):
        for _ in range(_MOST_SCORING_STEPS):
            factor = np.linalg.cholesky(matrix)
            scatter = scatter_at(factor)[1]
            pulls = np.linalg.solve(matrix * matrix, 1 - scatter.diagonal())
            before, matrix = matrix, scatter + (matrix * pulls) @ matrix
            change = np.abs(matrix - before).max() / factor.diagonal().min() ** 2
            if change < _SCORING_TOL:
                return unit_diagonal((matrix + matrix.T) / 2)
            if not change < last_change:
                break
            last_change = change
    return None


def best_matrix(z: Floats, shares: Floats, df: float | None, start: Floats) -> Floats:
    factors, identity = Factors(start), np.eye(z.shape[1])
    scatter_at = _scatter_at(z, shares, df)
    # With singular data the likelihood has no maximum; a ridge gives it one.
    ridge = LEAST_EIGENVALUE if np.linalg.eigvalsh(start)[0] < 2 * LEAST_EIGENVALUE else 0.0
    if df is None and not ridge and (found := _by_scoring(scatter_at, start)) is not None:
        return positive_definite(found)

    def loss(step: Floats) -> tuple[float, Floats]:
        factor, by_step = factors.at(step)
        inverse, (surprise, scatter) = inverse_factor(factor), scatter_at(factor)
        white = inverse @ (scatter + ridge * identity) @ inverse.T
        value = np.log(factor.diagonal()).sum() + (surprise + ridge * (inverse**2).sum()) / 2
        return value, by_step(inverse.T @ (identity - white))

    if np.abs(loss(factors.origin)[1]).max() < 1e-8:  # so it is for standardised rows
        return start
    options = {"ftol": 1e-14, "gtol": 1e-8, "maxiter": 50 if ridge else 1000}
    step = scipy.optimize.minimize(
        loss, factors.origin, jac=True, method="L-BFGS-B", options=options
    ).x
    factor = factors.at(step)[0]
    return positive_definite(factor @ factor.T)
