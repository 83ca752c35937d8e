"""Fully nested Archimedean copulas."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from copulakit import _kernels
from copulakit._support.typing import Floats
from copulakit.copulas import _box_density
from copulakit.copulas._base import inside_unit_interval
from copulakit.copulas._fitting.nested import NestedModel
from copulakit.copulas._fitting.result import CopulaFit, fit_model
from copulakit.copulas._fitting.sample import Sample
from copulakit.copulas._names import family_of
from copulakit.copulas._parametric import ParametricCopula, TailDependence
from copulakit.copulas._unit_boxes import UnitBoxes

NESTABLE = ("clayton", "frank", "gumbel", "joe", "ali_mikhail_haq")
# Draws lie within this many logits of 1/2: from 2e-16 to 1 - 2e-16.
_LOGIT_REACH = 36.0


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
        return self._family

    @property
    def thetas(self) -> Floats:
        return self._thetas

    @property
    def dim(self) -> int:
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

    def _next_column(self, known: Floats, p: Floats) -> Floats:
        """Invert the distribution of the next coordinate, given those before it."""
        from scipy.optimize import elementwise

        target = np.log(p) + self._log_derivative(known)

        def excess(logit: Floats, rows: Floats) -> Floats:
            index = rows.astype(np.intp)
            points = np.column_stack([known[index], special.expit(logit)])
            return np.exp(self._log_derivative(points, by_last=False) - target[index]) - 1

        with np.errstate(under="ignore"):
            found = elementwise.find_root(
                excess,
                (-_LOGIT_REACH, _LOGIT_REACH),
                args=(np.arange(len(p)),),
                tolerances={"xatol": 1e-11},
            )
        beyond = np.where(found.f_bracket[0] > 0, -_LOGIT_REACH, _LOGIT_REACH)
        return special.expit(np.where(found.success, found.x, beyond))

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
