"""The likeliest Gaussian or Student-t copula for boxes, with the kernels' own gradient."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
import scipy

from copulakit._kernels import FITTED_DF_RANGE
from copulakit._support.blas import single_threaded_blas
from copulakit._support.typing import Floats
from copulakit.copulas._box_density import latent_cells
from copulakit.copulas._correlation import row_squares
from copulakit.copulas._fitting.correlations import positive_definite
from copulakit.copulas._fitting.elliptical import EllipticalModel
from copulakit.copulas._fitting.sample import Sample
from copulakit.copulas._latent import standard_mixture
from copulakit.copulas._unit_boxes import UnitBoxes

_STARTING_DF = 10.0
_DF_STEP = 1e-5
# scipy's first step has length 1, which would leave the neighbourhood of a good start.
_UNIT = 0.1
# A start comes from EM, which only needs a gain and will call again.
_ITERATIONS, _ITERATIONS_FROM_A_START = 200, 4


class _Factors:
    """A step is a triangular T, and leads to start's factor times T, with its rows normalised.

    These are the coordinates of csrc/solvers/correlations.c, whose search cannot take boxes.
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


def _terms(
    factor: Floats, df: float | None, boxes: UnitBoxes, cells_at: Callable[[float | None], Any]
) -> tuple[float, Floats, float]:
    """Return the value per row, and its derivatives by the matrix and by df."""
    dim, total, counts = len(factor), boxes.weights.sum(), boxes.rows.counts
    # The kernels would give an exactly diagonal matrix no gradient off the diagonal.
    mixture = standard_mixture(factor + 1e-100 * np.tri(dim, k=-1), df)
    cells, log_margins = cells_at(df)
    joint, (moments,), slopes, _ = boxes.rows.sums(mixture, cells, slopes=True)
    (mass, t_weight, log_excess), second = moments[:3], moments[3 + dim :].reshape(dim, dim)
    precision, by_df = mixture.precision[0], 0.0
    if df is not None:
        by_df = (
            mass * (1 + scipy.special.digamma((df + dim) / 2) - scipy.special.digamma(df / 2))
            - t_weight
            - log_excess
        ) / 2
        above, below = (cells_at(df * (1 + h)) for h in (_DF_STEP, -_DF_STEP))
        change = (slopes * (above[0] - below[0])).sum() - counts @ (above[1] - below[1])
        by_df += change / (2 * _DF_STEP * df)
    by_matrix = (precision @ second @ precision - mass * precision) / 2
    return (joint - counts @ log_margins) / total, by_matrix / total, by_df / total


def mean_score(model: EllipticalModel, x: Floats, boxes: UnitBoxes) -> Floats:
    _, by_matrix, by_df = _terms(
        np.linalg.cholesky(model._matrix(x)), model._df(x), boxes, partial(latent_cells, boxes)
    )
    by_pair = 2 * by_matrix[model.rows, model.columns]
    return np.append(by_pair if model.is_full else by_pair.sum(), [by_df] * model.has_free_df)


def maximise(
    model: EllipticalModel, sample: Sample, boxes: UnitBoxes, start: Floats | None
) -> Floats:
    """The search runs over steps of `_Factors`, or over one correlation, and then over log df."""
    n_iterations = _ITERATIONS if start is None else _ITERATIONS_FROM_A_START
    if start is None:
        pairs = 0.95 * sample.normal_score_correlations[model.rows, model.columns]
        start = np.append(
            pairs if model.is_full else pairs.mean(), [_STARTING_DF] * model.has_free_df
        )
    factors = _Factors(positive_definite(model._matrix(start)))
    size = len(factors.origin) if model.is_full else 1
    first = np.append(
        factors.origin if model.is_full else np.arctanh(start[0]),
        np.log(start[model.n_correlations :]),
    )
    bounds: list[Any] = (
        [(-30, 30)] * size if model.is_full else [np.arctanh([model.lower[0], model.upper[0]])]
    )
    bounds += [np.log(FITTED_DF_RANGE)] * model.has_free_df

    cells_at = lru_cache(3)(partial(latent_cells, boxes))  # with a fixed df they never change

    def loss(scaled: Floats) -> tuple[float, Floats]:
        y = _UNIT * scaled
        df = float(np.exp(y[-1])) if model.has_free_df else model.fixed_df
        try:
            if model.is_full:
                factor, by_step = factors.at(y[:size])
                value, by_matrix, by_df = _terms(factor, df, boxes, cells_at)
                gradient = by_step(2 * by_matrix @ factor)
            else:
                factor = np.linalg.cholesky(model._matrix(np.tanh(y)))
                value, by_matrix, by_df = _terms(factor, df, boxes, cells_at)
                gradient = (by_matrix.sum() - by_matrix.trace()) / np.cosh(y[:1]) ** 2
        except ValueError:  # the matrix is singular
            return 1e10, np.zeros_like(y)
        gradient = np.append(gradient, [by_df * (df or 0)] * model.has_free_df)
        return (-value, -_UNIT * gradient) if value > -1e10 else (1e10, np.zeros_like(y))

    options = {"ftol": 1e-10, "gtol": 1e-7, "maxiter": n_iterations}
    limits: dict[str, Any] = {"bounds": np.divide(bounds, _UNIT), "options": options}
    with single_threaded_blas(), np.errstate(all="ignore"):
        found = scipy.optimize.minimize(loss, first / _UNIT, jac=True, method="L-BFGS-B", **limits)
    y = _UNIT * found.x
    pairs = np.tanh(y[:1])
    if model.is_full:
        factor = factors.at(y[:size])[0]
        pairs = positive_definite(factor @ factor.T)[model.rows, model.columns]
    return np.clip(np.append(pairs, np.exp(y[size:])), model.lower, model.upper)
