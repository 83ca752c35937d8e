"""Fully nested Archimedean copulas."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from copulakit import _kernels
from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Floats
from copulakit.copulas import _box_density
from copulakit.copulas._base import inside_unit_interval
from copulakit.copulas._fitting.nested import NestedModel
from copulakit.copulas._fitting.result import CopulaFit, fit_model
from copulakit.copulas._fitting.sample import Sample
from copulakit.copulas._inversion import by_next_cdfs, quantile_of_density, uniform_quantile
from copulakit.copulas._names import family_of
from copulakit.copulas._parametric import ParametricCopula, TailDependence
from copulakit.copulas._unit_boxes import UnitBoxes

NESTABLE = ("clayton", "frank", "gumbel", "joe", "ali_mikhail_haq")


def _one_per_level(name: str, values: ArrayLike) -> Floats:
    array = np.array(values, dtype=np.float64)
    if array.ndim != 1 or not 1 <= len(array) < _kernels.MOST_NESTED_DIM:
        raise ValueError(
            f"{name} must list one number for each level, from 1 to "
            f"{_kernels.MOST_NESTED_DIM - 1} of them; got shape {array.shape}"
        )
    if (np.diff(array) > 0).any():
        raise ValueError(
            f"dependence must weaken outwards for this to be a copula: {name} run from the "
            f"innermost pair, and none may exceed the one before; got {array.tolist()}"
        )
    return array


class Nested(ParametricCopula):
    """The copula C_k(... C_2(C_1(u_1, u_2), u_3) ..., u_d), each C of the same family.

    Parameters
    ----------
    family : class or name
        Clayton, Frank, Gumbel, Joe or AliMikhailHaq.
    thetas : array-like of shape (dim - 1,)
        From the innermost pair outwards. None may exceed the one before, or be negative.

    Examples
    --------
    >>> from copulakit import copulas
    >>> copulas.Nested(copulas.Gumbel, [4, 2]).tau
    array([[1.  , 0.75, 0.5 ],
           [0.75, 1.  , 0.5 ],
           [0.5 , 0.5 , 1.  ]])
    """

    def __init__(self, family: Any, thetas: ArrayLike) -> None:
        self._family = family_of("family", family, NESTABLE)
        self._thetas = _one_per_level("thetas", thetas)
        self._thetas.flags.writeable = False
        least, most = self._family._limits(3)
        if not (least <= self._thetas.min() and self._thetas.max() <= most):
            upper = "below 1" if most < 1 else f"{most:g}"
            raise ValueError(
                f"thetas of a nested {self._family.__name__} copula must be in the range from "
                f"{least:g} to {upper}; got {self._thetas.tolist()}"
            )

    @property
    def family(self) -> Any:
        """The Archimedean family of every level, as a class."""
        return self._family

    @property
    def thetas(self) -> Floats:
        """Each level's parameter, from the innermost pair outwards."""
        return self._thetas

    @property
    def dim(self) -> int:
        """The number of variables."""
        return len(self._thetas) + 1

    def _arguments(self) -> dict[str, Any]:
        return {"family": self._family._name, "thetas": self._thetas.tolist()}

    def _log_derivative(self, u: Floats, by_last: bool = True) -> Floats:
        """Differentiate the copula of as many leading coordinates as u has."""
        thetas = self._thetas[: u.shape[1] - 1]
        return _kernels.Nested(self._family._name, thetas, by_last).log_density(u)

    def _density(self) -> tuple[_kernels.Density, int]:
        return _kernels.Nested(self._family._name, self._thetas), 0

    def _cdf(self, u: Floats) -> Floats:
        inner = u[:, 0]
        for theta, column in zip(self._thetas, u.T[1:], strict=True):
            inner = self._family(theta).cdf(np.column_stack([inner, column]))
        return inner

    def _log_mean_density(self, boxes: UnitBoxes) -> Floats:
        return _box_density.nested(self, boxes)

    def _next_cdf(self, known: Floats) -> Callable[[Floats, Any], Floats]:
        """Return the CDF of the next coordinate in some rows, given two or more before it."""
        log_density = self._log_derivative(known)

        def cdf(v: Floats, rows: Any) -> Floats:
            points = np.column_stack([known[rows], v])
            return np.exp(self._log_derivative(points, by_last=False) - log_density[rows])

        return cdf

    def _next_column(self, known: Floats, p: Floats) -> Floats:
        if known.shape[1] < 2:
            return self._conditional_inverse(known[:, 0], p) if known.shape[1] else p
        return uniform_quantile(self._next_cdf(known), p)

    def _rosenblatt(self, u: Floats) -> Floats:
        return by_next_cdfs(u, self._conditional, self._next_cdf)

    def _inverse_rosenblatt(self, p: Floats) -> Floats:
        u = p.copy()
        for j in range(1, self.dim):
            u[:, j] = inside_unit_interval(self._next_column(u[:, :j], p[:, j]))
        return u

    def _marginal_logpdf(self, columns: list[int], values: Floats) -> Floats:
        """Some columns alone are nested too, each at the level where it joins."""
        thetas = self._thetas[[j - 1 for j in columns[1:]]]
        return _kernels.Nested(self._family._name, thetas).log_density(values)

    def _inner_column(self, u: Floats, j: int, later: list[int], p: Floats) -> Floats:
        """Invert the CDF of column j, given those before it and some after it."""
        columns = [*range(j + 1), *later]
        known = u[:, columns]

        def log_density(nodes: Floats) -> Floats:
            points = known.repeat(nodes.shape[1], axis=0)
            points[:, j] = inside_unit_interval(nodes.ravel())
            return self._marginal_logpdf(columns, points).reshape(nodes.shape)

        return quantile_of_density(log_density, p, np.delete(known, j, axis=1))

    def _rvs_given(self, columns: list[int], values: Floats, rng: np.random.Generator) -> Floats:
        u = inside_unit_interval(rng.random((len(values), self.dim)))
        u[:, columns] = values
        for j in (j for j in range(self.dim) if j not in columns):
            later = [k for k in columns if k > j]
            if not later:
                u[:, j] = self._next_column(u[:, :j], u[:, j])
            elif j == 0 and len(later) == 1:
                pair = self._family(self._thetas[later[0] - 1])
                u[:, 0] = pair._conditional_inverse(u[:, later[0]], u[:, 0])
            else:
                for rows in row_blocks(len(u), 500 * self.dim):
                    u[rows, j] = self._inner_column(u[rows], j, later, u[rows, j])
            u[:, j] = inside_unit_interval(u[:, j])
        return u

    def _rvs(self, size: int, rng: np.random.Generator) -> Floats:
        u = inside_unit_interval(rng.random((size, self.dim)))
        u[:, :2] = self._family(self._thetas[0]).rvs(size, rng)
        for j in range(2, self.dim if size else 0):
            u[:, j] = self._next_column(u[:, :j], u[:, j])
        return u

    def _conditional(self, u: Floats, v: Floats) -> Floats:
        return self._family(self._thetas[0])._conditional(u, v)

    def _conditional_inverse(self, u: Floats, p: Floats) -> Floats:
        return self._family(self._thetas[0])._conditional_inverse(u, p)

    def _by_pair(self, measure: Callable[[Any], float]) -> Any:
        """A pair of coordinates has the copula of the level at which the later one joins."""
        by_level = np.array([1.0] + [measure(self._family(theta)) for theta in self._thetas])
        if self.dim == 2:
            return float(by_level[1])
        index = np.arange(self.dim)
        return np.where(np.eye(self.dim), 1.0, by_level[np.maximum.outer(index, index)])

    @property
    def tau(self) -> Any:
        """Kendall's tau."""
        return self._by_pair(lambda pair: pair.tau)

    @property
    def rho(self) -> Any:
        """Spearman's rho."""
        return self._by_pair(lambda pair: pair.rho)

    @property
    def tail_dependence(self) -> TailDependence:
        """The coefficients of tail dependence, as (lower, upper)."""
        lower = self._by_pair(lambda pair: pair.tail_dependence.lower)
        return TailDependence(lower, self._by_pair(lambda pair: pair.tail_dependence.upper))

    @classmethod
    def _from_measure(cls, measure: str, values: ArrayLike, family: Any) -> Self:
        family, listed = family_of("family", family, NESTABLE), _one_per_level(measure, values)
        thetas = [family._from_measure(measure, value, 3).theta for value in listed.tolist()]
        return cls(family, np.minimum.accumulate(thetas))

    @classmethod
    def from_tau(cls, tau: ArrayLike, *, family: Any) -> Self:
        """Return the copula whose levels have these Kendall's taus, from the innermost."""
        return cls._from_measure("tau", tau, family)

    @classmethod
    def from_rho(cls, rho: ArrayLike, *, family: Any) -> Self:
        """Return the copula whose levels have these Spearman's rhos, from the innermost."""
        return cls._from_measure("rho", rho, family)

    @classmethod
    def _model(cls, dim: int, family: Any) -> NestedModel:
        return NestedModel(cls, family_of("family", family, NESTABLE), dim)

    @classmethod
    def fit(
        cls,
        u: ArrayLike,
        method: str = "ml",
        *,
        family: Any,
        sample_weight: ArrayLike | None = None,
        likelihood: str = "interval",
    ) -> CopulaFit:
        """Estimate the thetas of a family, nesting the columns in order; see `Clayton.fit`."""
        sample = Sample.checked(u, sample_weight, likelihood)
        return fit_model(cls._model(sample.dim, family), sample, method)
