"""A correlation matrix, with closed forms where all pairs share one value."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from copulakit._kernels import inverse_factor
from copulakit._support.checks import check_integer
from copulakit._support.typing import Floats

_MOST_DIM = 10_000


def row_squares(z: Floats) -> Floats:
    return np.einsum("ij,ij->i", z, z)


def split_squares(z: Floats) -> tuple[Floats, Floats]:
    """Return each row's sum of squares about its own mean, and the rest of its sum of squares."""
    dim = z.shape[1]
    mean = np.einsum("ij->i", z) / dim
    return row_squares(z - mean[:, None]), dim * mean * mean


def unit_diagonal(matrix: Floats) -> Floats:
    """Scale one matrix, or a stack of them."""
    spreads = np.sqrt(matrix.diagonal(0, -2, -1))
    return matrix / (spreads[..., None, :] * spreads[..., None])


def _checked_matrix(matrix: Floats, dim: int | None) -> Floats:
    if matrix.ndim != 2 or len(matrix) < 2 or matrix.shape != (dim or len(matrix),) * 2:
        size = "at least 2" if dim is None else dim
        raise ValueError(
            f"corr must be one number or a square matrix of size {size}; got shape {matrix.shape}"
        )
    if not np.isfinite(matrix).all():
        raise ValueError("corr must be finite")
    if np.abs(matrix.diagonal() - 1).max() > 1e-6 or np.abs(matrix - matrix.T).max() > 1e-6:
        raise ValueError("corr must be symmetric, with ones on its diagonal")
    matrix = np.where(np.eye(len(matrix)), 1.0, (matrix + matrix.T) / 2)
    matrix.flags.writeable = False
    return matrix


class Correlation:
    def __init__(self, corr: ArrayLike, dim: int | None) -> None:
        if dim is not None:
            check_integer("dim", dim, 2, _MOST_DIM)
        array = np.asarray(corr, dtype=np.float64)
        self.common: float | None
        if array.ndim == 0:
            self.dim, self.common = int(dim or 2), float(array)
        else:
            self.matrix = _checked_matrix(array, dim)
            self.dim, first = len(array), float(self.matrix[0, 1])
            off_diagonal = self.matrix.ravel()[1:].reshape(self.dim - 1, -1)[:, :-1]
            self.common = first if (off_diagonal == first).all() else None
        self.is_one_number = array.ndim == 0 or self.dim == 2

        if self.common is None:
            self.log_determinant = 2 * np.log(self.factor.diagonal()).sum()
            return
        r, others = self.common, self.dim - 1
        if not (r < 1 and others * r > -1):
            raise ValueError(
                f"corr is not positive definite: in {self.dim} dimensions a common correlation "
                f"must be in the range above {-1 / others:.4g} and below 1; got {r!r}"
            )
        self.log_determinant = others * np.log1p(-r) + np.log1p(others * r)

    @property
    def as_given(self) -> Any:
        return self.common if self.is_one_number else self.matrix

    @cached_property
    def matrix(self) -> Floats:
        matrix = np.full((self.dim, self.dim), self.common)
        np.fill_diagonal(matrix, 1)
        matrix.flags.writeable = False
        return matrix

    @cached_property
    def factor(self) -> Floats:
        try:
            return np.linalg.cholesky(self.matrix)
        except np.linalg.LinAlgError:
            raise ValueError("corr is not positive definite") from None

    @cached_property
    def whitening(self) -> Floats:
        return inverse_factor(self.factor)

    def quadratic_form(self, z: Floats) -> Floats:
        if self.common is None:
            return row_squares(z @ self.whitening.T)
        within, between = split_squares(z)
        return within / (1 - self.common) + between / (1 + (self.dim - 1) * self.common)
