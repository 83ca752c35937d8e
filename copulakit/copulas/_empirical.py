"""The empirical copula of a sample."""

import numpy as np
from numpy.typing import ArrayLike

from copulakit import _kernels
from copulakit._support.checks import check_integer, random_generator
from copulakit._support.names import names_of
from copulakit._support.typing import Floats, Seed
from copulakit.copulas._base import as_points, as_uniforms, in_named_order


def share_below(sample: Floats, points: Floats) -> Floats:
    """Return the share of the sample's rows that exceed each point in no column."""
    columns, points = np.ascontiguousarray(sample.T), np.ascontiguousarray(points)
    return _kernels.pair_sums(columns, points, False) / len(sample)


class Empirical:
    """The distribution that gives each row of a sample the same probability. It has no density.

    Parameters
    ----------
    u : array-like of shape (n_samples, dim)
        From 0 to 1, as `copulakit.pseudo_observations` gives them. With `ties="max"` there, the
        CDF's margins are right at tied values too.

    Examples
    --------
    >>> from copulakit import copulas
    >>> print(copulas.Empirical([[0.2, 0.4], [0.4, 0.2], [0.6, 0.8], [0.8, 0.6]]).cdf([0.5, 0.7]))
    0.5
    """

    def __init__(self, u: ArrayLike) -> None:
        self._u, self._names = as_uniforms(u).copy(), names_of(u)
        if self._u.ndim != 2 or not self._u.size:
            raise ValueError(f"u must have shape (n_samples, dim); got {self._u.shape}")

    def __repr__(self) -> str:
        return f"<Empirical copula of {len(self._u):,} rows in {self.dim} dimensions>"

    @property
    def dim(self) -> int:
        """The number of coordinates."""
        return self._u.shape[1]

    def cdf(self, u: ArrayLike) -> Floats:
        """Return the share of rows that exceed each point in no coordinate."""
        array = as_uniforms(in_named_order(u, self._names))
        points = as_points(array, self.dim)
        return share_below(self._u, points).reshape(array.shape[:-1])[()]

    def rvs(self, size: int, random_state: Seed = None) -> Floats:
        """Draw rows of the sample, with replacement."""
        check_integer("size", size, 0)
        return random_generator(random_state).choice(self._u, size)
