"""What every copula shares: checking the uniforms, and the shapes of results."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from copulakit._kernels import Density
from copulakit._support.checks import check_integer, checked_given, random_generator
from copulakit._support.missing import with_nan
from copulakit._support.names import names_of
from copulakit._support.typing import Floats, Seed

# Which coordinates a rotation replaces by 1 - u; as in csrc/copulakit.h.
FLIP_FIRST, FLIP_OTHERS, FLIP_ALL = 1, 2, 3


def as_uniforms(u: ArrayLike) -> Floats:
    array = np.asarray(with_nan(u), dtype=np.float64)
    if array.size and not (array.min() >= 0 and array.max() <= 1):
        if np.isnan(array).any():
            raise ValueError("u contains NaN") from None
        raise ValueError(
            f"u must lie in [0, 1], but runs from {array.min():g} to {array.max():g}. "
            "copulakit.pseudo_observations(X) turns data into uniforms."
        ) from None
    return array


def as_points(array: Floats, dim: int) -> Floats:
    if array.ndim == 0 or array.shape[-1] != dim:
        raise ValueError(f"the last axis must have length {dim}; got shape {array.shape}")
    return array.reshape(-1, dim)


def in_named_order(u: Any, names: Sequence[str] | None) -> Any:
    """Take a DataFrame's columns by name, unless it has none of these names."""
    own = None if names is None else names_of(u)
    if names is None or own is None or own == list(names) or not {*own} & {*names}:
        return u
    if absent := [name for name in names if name not in own]:
        raise ValueError(f"u lacks the column {absent[0]!r}, to which the copula was fitted")
    return u[list(names)]


def inside_unit_interval(u: Floats) -> Floats:
    """Move values that rounding put at 0 or 1 to the nearest doubles inside."""
    return np.clip(u, np.finfo(float).tiny, 1 - np.finfo(float).epsneg)


def flipped_columns(flips: int, dim: int) -> list[bool]:
    return [bool(flips & FLIP_FIRST)] + [bool(flips & FLIP_OTHERS)] * (dim - 1)


def flipped(u: Floats, flips: int) -> Floats:
    return np.where(flipped_columns(flips, u.shape[1]), 1 - u, u) if flips else u


class Copula(ABC):
    """A distribution on the unit cube with uniform margins.

    Methods take points along the last axis of `u`, so one point of shape (dim,) gives a scalar.
    A copula that was fitted to a DataFrame takes another's columns by name.
    """

    _names: list[str] | None = None

    @property
    @abstractmethod
    def dim(self) -> int:
        """The number of coordinates."""

    @abstractmethod
    def _density(self) -> tuple[Density, int]:
        """Return the kernel of the log-density, and the coordinates that it must flip."""

    def _logpdf(self, u: Floats, flips: int) -> Floats:
        """Return the log-density of rows that lie strictly inside the cube, once flipped."""
        kernel, own_flips = self._density()
        return kernel.log_density(u, flips ^ own_flips)

    @abstractmethod
    def _cdf(self, u: Floats) -> Floats:
        """Return the CDF of rows with no coordinate at 0."""

    @abstractmethod
    def _rvs(self, size: int, rng: np.random.Generator) -> Floats: ...

    @abstractmethod
    def _rosenblatt(self, u: Floats) -> Floats:
        """These take rows that lie strictly inside the cube."""

    @abstractmethod
    def _inverse_rosenblatt(self, p: Floats) -> Floats: ...

    @abstractmethod
    def _rvs_given(self, columns: list[int], values: Floats, rng: np.random.Generator) -> Floats:
        """Draw a row for each row of `values`, which are those of some rising `columns`."""

    @abstractmethod
    def _marginal_logpdf(self, columns: list[int], values: Floats) -> Floats:
        """Return the log-density of two or more rising columns alone."""

    def _points(self, array: Floats) -> Floats:
        return as_points(array, self.dim)

    def _pointwise(
        self, u: ArrayLike, formula: Callable[[Floats], Floats], limit: float, up_to: float
    ) -> Floats:
        """Apply the formula where every coordinate is in (0, up_to); elsewhere give the limit."""
        array = np.asarray(with_nan(u), dtype=np.float64)
        points = self._points(array)
        if len(points) and points.min() > 0 and points.max() < 1:
            result = formula(points)
        else:
            is_inside = ((as_uniforms(points) > 0) & (points < up_to)).all(axis=1)
            result = np.full(len(points), limit)
            result[is_inside] = formula(points[is_inside])
        return result.reshape(array.shape[:-1])[()]

    def _flipped_logpdf(self, u: ArrayLike, flips: int) -> Floats:
        return self._pointwise(u, lambda points: self._logpdf(points, flips), -np.inf, up_to=1)

    def logpdf(self, u: ArrayLike) -> Floats:
        """Return the log-density at each point; on a face of the cube, its limit or -inf."""
        return self._flipped_logpdf(in_named_order(u, self._names), 0)

    def pdf(self, u: ArrayLike) -> Floats:
        """Return the density at each point."""
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(self.logpdf(u))

    def cdf(self, u: ArrayLike) -> Floats:
        """Return the probability that no coordinate exceeds the point's."""

        def within_frechet_bounds(points: Floats) -> Floats:
            lowest = np.maximum(1 - (1 - points).sum(axis=1), 0)
            return np.minimum(np.maximum(self._cdf(points), lowest), points.min(axis=1))

        return self._pointwise(
            in_named_order(u, self._names), within_frechet_bounds, 0.0, up_to=np.inf
        )

    def _mapped(self, function: Callable[[Floats], Floats], u: ArrayLike) -> Floats:
        array = as_uniforms(in_named_order(u, self._names))
        points = inside_unit_interval(self._points(array))
        with np.errstate(divide="ignore", over="ignore", under="ignore"):
            return (function(points).clip(0, 1) if len(points) else points).reshape(array.shape)

    def rosenblatt(self, u: ArrayLike) -> Floats:
        """Replace each coordinate by its CDF given those before it.

        Points that follow this copula become independent uniforms.
        """
        return self._mapped(self._rosenblatt, u)

    def inverse_rosenblatt(self, e: ArrayLike) -> Floats:
        """Invert `rosenblatt`: independent uniforms become points that follow this copula."""
        return self._mapped(self._inverse_rosenblatt, e)

    def rvs(
        self, size: int, random_state: Seed = None, given: Mapping[int, ArrayLike] | None = None
    ) -> Floats:
        """Return random points of shape (size, dim), strictly inside the cube.

        `given` maps columns to their values: one number, or one for each point. The other columns
        are drawn conditionally on these.
        """
        check_integer("size", size, 0)
        known, rng = checked_given(given, size, self.dim, None), random_generator(random_state)
        if not known or not size:
            return inside_unit_interval(self._rvs(size, rng))
        columns = sorted(known)
        values = np.column_stack([known[j] for j in columns])
        if not ((values > 0) & (values < 1)).all():
            raise ValueError("the given values must lie strictly between 0 and 1")
        with np.errstate(divide="ignore", over="ignore", under="ignore"):
            u = inside_unit_interval(self._rvs_given(columns, values, rng))
        u[:, columns] = values
        return u


_AnyCopula = TypeVar("_AnyCopula", bound=Copula)


def with_names(copula: _AnyCopula, names: Any) -> _AnyCopula:
    """Give a new copula the names of its columns, if each has one of its own."""
    is_named = names is not None and all(isinstance(name, str) for name in names)
    if is_named and len({*names}) == len(names) == copula.dim:
        copula._names = list(names)
    return copula


def column_names_of(copula: Copula) -> list[str] | None:
    return copula._names
