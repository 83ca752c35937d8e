"""The correlations of highest likelihood for latent normal or Student rows."""

import numpy as np

from copulakit._kernels import Rows, best_correlations, inverse_factor
from copulakit._support.typing import Floats
from copulakit.copulas._correlation import split_squares, unit_diagonal
from copulakit.copulas._fitting.model import STRONGEST_TAU
from copulakit.copulas._fitting.search import maximise_scalar
from copulakit.copulas._latent import standard_mixture

STRONGEST = float(np.sin(np.pi / 2 * STRONGEST_TAU))
# No fitted matrix has an eigenvalue below this, which is that of the strongest pair.
LEAST_EIGENVALUE = 1 - STRONGEST
_MOST_ROUNDS, _MOST_EM_STEPS = 40, 200
# A nearly singular matrix never settles, and more steps would only press it against the limit.
_SINGULAR_ROUNDS, _SINGULAR_EM_STEPS = 2, 20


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
        surprise, t_weight = _surprise(within / small + between / large, others + 1, df)
        slope = shares @ (t_weight * (within / small**2 - others * between / large**2))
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


def best_for_scatter(scatter: Floats, start: Floats, least_eigenvalue: float, tol: float) -> Floats:
    """Return the best correlations for normal rows. The eigenvalue is that of `start`."""
    rounds = _MOST_ROUNDS
    if least_eigenvalue < 2 * LEAST_EIGENVALUE:  # a ridge gives singular data a maximum
        scatter, rounds = scatter + LEAST_EIGENVALUE * np.eye(len(start)), _SINGULAR_ROUNDS
        start = positive_definite(start)
    factor = best_correlations(scatter, np.linalg.cholesky(start), tol, rounds)
    is_safe = (inverse_factor(factor) ** 2).sum() < 1 / LEAST_EIGENVALUE
    return factor @ factor.T if is_safe else positive_definite(factor @ factor.T)


def best_matrix(z: Floats, shares: Floats, df: float | None, start: Floats, tol: float) -> Floats:
    """`tol` is about how much of the likelihood for each row may be left."""
    (n, dim), matrix, least = z.shape, start, np.linalg.eigvalsh(start)[0]
    if df is None:
        return best_for_scatter((z.T * shares) @ z, start, least, tol)
    cells = np.zeros((z.size, 2))
    cells[:, 0] = z.ravel()
    rows = Rows(np.arange(z.size, dtype=np.int32).reshape(n, dim).T.copy(), shares, z.size)
    # EM: a row counts in the scatter by the expected precision of its scale.
    for _ in range(_MOST_EM_STEPS if least >= 2 * LEAST_EIGENVALUE else _SINGULAR_EM_STEPS):
        # The kernel would skip the products of a diagonal matrix.
        factor = np.linalg.cholesky(matrix) + 1e-300 * np.tri(dim)
        moments = rows.sums(standard_mixture(factor, df), cells, moments=True)[1][0]
        scatter, whitening = moments[3 + dim :].reshape(dim, dim), inverse_factor(factor)
        before, matrix = matrix, best_for_scatter(scatter, matrix, least, tol / 100)
        if ((whitening @ (matrix - before) @ whitening.T) ** 2).sum() < tol:
            break
    return matrix
