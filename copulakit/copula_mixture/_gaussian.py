"""Gaussian copulas of several clusters at once, straight from the margins' normal scores.

Their log-density is quadratic in the scores. So its mean over a row's points needs only the mean
and the variance of each score, and a normal margin keeps its digits however far out a row lies.
"""

import numpy as np

from copulakit._kernels import inverse_factor
from copulakit._support.typing import Floats
from copulakit.copula_mixture._margins import MarginValues
from copulakit.copulas._correlation import unit_diagonal
from copulakit.copulas._fitting.correlations import best_for_scatter

_TOL, _ROUGH_TOL = 1e-9, 1e-5


def _scatters(values: MarginValues, weights: Floats) -> Floats:
    (z, variances), shares = values.scores, weights / weights.sum(axis=1, keepdims=True)
    scatters = (z * shares[:, None]) @ z.transpose(0, 2, 1)
    diagonals = np.einsum("kjj->kj", scatters)
    diagonals += 1e-100
    if variances is not None:
        diagonals += (variances @ shares[..., None])[..., 0]
    return scatters


def best_matrices(values: MarginValues, weights: Floats, is_rough: bool) -> Floats:
    scatters, tol = _scatters(values, weights), _ROUGH_TOL if is_rough else _TOL
    starts = np.clip(unit_diagonal(scatters), -1, 1)
    least_eigenvalues = np.linalg.eigvalsh(starts)[:, 0]
    triples = zip(scatters, starts, least_eigenvalues, strict=True)
    return np.array([best_for_scatter(*own, tol) for own in triples])


def _excess_precisions(matrices: Floats) -> tuple[Floats, Floats]:
    """Return each inverse less the identity, and half of each log-determinant."""
    factors = np.linalg.cholesky(matrices)
    whitening = np.array([inverse_factor(factor) for factor in factors])
    excess = whitening.transpose(0, 2, 1) @ whitening - np.eye(matrices.shape[1])
    return excess, np.log(np.einsum("kjj->kj", factors)).sum(axis=1)


def log_densities(values: MarginValues, matrices: Floats) -> Floats:
    (z, variances), (excess, half_logs) = values.scores, _excess_precisions(matrices)
    squares = np.einsum("kji,kji->ki", z, excess @ z)
    if variances is not None:
        squares += (np.einsum("kjj->kj", excess)[:, None] @ variances)[:, 0]
    return -0.5 * squares - half_logs[:, None]


def changes(values: MarginValues, moved: MarginValues, matrix: Floats) -> Floats:
    """Return what one cluster's log-density gains at each row if only column j moves, (d, n)."""
    excess = _excess_precisions(matrix[None])[0][0]
    (z, variances), (new_z, new_variances) = values.scores, moved.scores
    shifts = (new_z - z)[0]
    squares = shifts * shifts
    if variances is not None and new_variances is not None:
        squares += (new_variances - variances)[0]
    return -shifts * (excess @ z[0]) - 0.5 * excess.diagonal()[:, None] * squares


def correlation_scores(values: MarginValues, matrix: Floats) -> Floats:
    """Return the derivatives of one cluster's log-density by each correlation, (pairs, n)."""
    precision, (z, variances) = np.linalg.inv(matrix), values.scores
    first, second = np.triu_indices(len(matrix), 1)
    gradients = precision @ z[0]
    scores = gradients[first] * gradients[second] - precision[first, second, None]
    if variances is not None:
        scores += (precision[first] * precision[second]) @ variances[0]
    return scores
