"""What the parametric copulas add: measures of dependence, and conditional distributions."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from copulakit._kernels import Density
from copulakit._support.checks import check_integer
from copulakit._support.missing import with_nan
from copulakit._support.typing import Floats
from copulakit.copulas._base import Copula, as_uniforms, in_named_order, inside_unit_interval
from copulakit.copulas._unit_boxes import UnitBoxes


class TailDependence(NamedTuple):
    """The limits of P(V <= t | U <= t) as t falls to 0, and of P(V > t | U > t) as it nears 1."""

    lower: Any
    upper: Any


class ParametricCopula(Copula):
    """Measures of dependence describe a pair of coordinates.

    They are numbers where all pairs are alike, and matrices of shape (dim, dim) otherwise.
    """

    @property
    @abstractmethod
    def tau(self) -> Any:
        """Kendall's tau."""

    @property
    @abstractmethod
    def rho(self) -> Any:
        """Spearman's rho."""

    @property
    @abstractmethod
    def tail_dependence(self) -> TailDependence:
        """The coefficients of tail dependence, as (lower, upper)."""

    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """Return what the constructor needs to make this copula again."""

    @abstractmethod
    def _conditional(self, u: Floats, v: Floats) -> Floats:
        """Return P(V <= v | U = u), for u and v strictly inside (0, 1)."""

    @abstractmethod
    def _conditional_inverse(self, u: Floats, p: Floats) -> Floats: ...

    @abstractmethod
    def _log_mean_density(self, boxes: UnitBoxes) -> Floats:
        """Return the log of the mean density over each distinct box."""

    def _marginal_logpdf(self, columns: list[int], values: Floats) -> Floats:
        u = np.full((len(values), self.dim), np.nan)
        u[:, columns] = values
        return self._log_mean_density(UnitBoxes.of_gaps(u, np.ones(len(u))))

    def _transposed(self) -> "ParametricCopula":
        return self

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value!r}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({listed})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self._arguments().values()), {"_names": self._names}

    def _given(self, given: int) -> "ParametricCopula":
        if self.dim != 2:
            raise ValueError(
                f"conditional distributions need 2 dimensions; this has {self.dim}. "
                "`rosenblatt` and `rvs(given=...)` work in any number"
            )
        check_integer("given", given, 0, 1)
        return self._transposed() if given else self

    def _conditionally(
        self, formula: Callable[[Floats, Floats], Floats], u: ArrayLike, given: int
    ) -> Floats:
        array = as_uniforms(in_named_order(u, self._names))
        points = self._points(array)
        known, other = points[:, given], points[:, 1 - given]
        with np.errstate(divide="ignore", over="ignore", under="ignore"):
            result = formula(inside_unit_interval(known), inside_unit_interval(other))
        result = np.where((other == 0) | (other == 1), other, np.clip(result, 0, 1))
        return result.reshape(array.shape[:-1])[()]

    def conditional_cdf(self, u: ArrayLike, given: int = 0) -> Floats:
        """Return the CDF of one coordinate at each point, given that in column `given`."""
        return self._conditionally(self._given(given)._conditional, u, given)

    def conditional_quantile(self, u: ArrayLike, given: int = 0) -> Floats:
        """Invert `conditional_cdf`. The column of `u` that is not given holds probabilities."""
        return self._conditionally(self._given(given)._conditional_inverse, u, given)


class CompiledCopula(ParametricCopula):
    """Its kernel checks the range and handles the faces, which spares two passes over the rows."""

    _kernel: Any

    def _by_kernel(self, function: Callable[..., Floats], u: ArrayLike, *options: int) -> Floats:
        array = np.asarray(with_nan(u), dtype=np.float64)
        points = self._points(array)
        try:
            return function(points, *options).reshape(array.shape[:-1])[()]
        except ValueError:
            as_uniforms(array)
            raise

    def _flipped_logpdf(self, u: ArrayLike, flips: int) -> Floats:
        return self._by_kernel(self._kernel.log_density, u, flips)

    def _density(self) -> tuple[Density, int]:
        return self._kernel, 0


def arguments_of(copula: ParametricCopula) -> dict[str, Any]:
    return copula._arguments()
