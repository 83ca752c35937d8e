"""The public face of every Archimedean family."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from copulakit import _kernels
from copulakit._support.checks import check_integer
from copulakit._support.typing import Floats
from copulakit.copulas import _box_density
from copulakit.copulas._base import in_named_order, inside_unit_interval
from copulakit.copulas._families.logs import log_exponential
from copulakit.copulas._fitting.archimedean import ArchimedeanModel
from copulakit.copulas._fitting.result import CopulaFit, fit_model
from copulakit.copulas._fitting.sample import Sample
from copulakit.copulas._inversion import by_next_cdfs, uniform_quantile
from copulakit.copulas._parametric import CompiledCopula
from copulakit.copulas._quadrature import tanh_sinh
from copulakit.copulas._unit_boxes import UnitBoxes

LARGEST_THETA = 1e6
# Closer to independence than this, no draw or conditional probability differs from it.
_NEGLIGIBLE_THETA = 1e-30


class Range(NamedTuple):
    least_for_pairs: float
    least: float  # above two dimensions; this is also the value for independence
    most: float = LARGEST_THETA


class Archimedean(CompiledCopula):
    """A copula psi(phi(u_1) + ... + phi(u_d)) with one parameter."""

    _name: ClassVar[str]
    _range: ClassVar[Range]
    _most_dim: ClassVar[int] = _kernels.MOST_ARCHIMEDEAN_DIM
    _has_independence: ClassVar[bool] = True
    _theta: float
    _dim: int

    def __init__(self, theta: float, dim: int = 2) -> None:
        least, most = self._limits(dim)
        if not isinstance(theta, Real) or not least <= theta <= most:
            raise ValueError(self._outside("theta", theta, dim, lambda value: value))
        self._theta, self._dim = float(theta), int(dim)
        self._kernel = _kernels.Archimedean(self._name, self._dim, self._theta)

    @classmethod
    def _limits(cls, dim: int) -> tuple[float, float]:
        if cls._most_dim == 2 and dim != 2:
            raise ValueError(f"{cls.__name__} exists in 2 dimensions only; got {dim!r}")
        check_integer("dim", dim, 2, cls._most_dim)
        return cls._range.least_for_pairs if dim == 2 else cls._range.least, cls._range.most

    @classmethod
    def _outside(cls, name: str, value: Any, dim: int, of: Callable[[float], float]) -> str:
        (least, most), for_pairs = cls._limits(dim), cls._range.least_for_pairs
        upper = "below 1" if most < 1 and name == "theta" else f"{of(most):.7g}"
        aside = "" if least == for_pairs else f" (from {of(for_pairs):.7g} in 2 dimensions)"
        return (
            f"{name} of a {cls.__name__} copula in {dim} dimensions must be a number in the range "
            f"from {of(least):.7g} to {upper}{aside}; got {value!r}"
        )

    @property
    def theta(self) -> float:
        """The family's parameter."""
        return self._theta

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self._dim

    def _arguments(self) -> dict[str, Any]:
        return {"theta": self._theta, "dim": self._dim}

    @property
    def _is_independent(self) -> bool:
        return self._has_independence and abs(self._theta - self._range.least) < _NEGLIGIBLE_THETA

    def cdf(self, u: ArrayLike) -> Floats:
        """Return the probability that no coordinate exceeds the point's."""
        return self._by_kernel(self._kernel.cdf, in_named_order(u, self._names))

    def _cdf(self, u: Floats) -> Floats:
        return self._kernel.cdf(u)

    def _log_mean_density(self, boxes: UnitBoxes) -> Floats:
        return _box_density.archimedean(type(self), self._theta, boxes)

    @abstractmethod
    def _given_first(self, u: Floats, v: Floats) -> Floats:
        """Return the conditional CDF, away from independence."""

    @abstractmethod
    def _inverse_given_first(self, u: Floats, p: Floats) -> Floats: ...

    def _conditional(self, u: Floats, v: Floats) -> Floats:
        return v if self._is_independent else self._given_first(u, v)

    def _conditional_inverse(self, u: Floats, p: Floats) -> Floats:
        return p if self._is_independent else self._inverse_given_first(u, p)

    def _rvs(self, size: int, rng: np.random.Generator) -> Floats:
        u = inside_unit_interval(rng.random((size, 2)))
        u[:, 1] = self.conditional_quantile(u)
        return u

    def _rosenblatt(self, u: Floats) -> Floats:
        return by_next_cdfs(u, self._conditional, self._next_cdf)

    def _next_cdf(self, known: Floats) -> Callable[[Floats, Any], Floats]:
        """Return the CDF of a further coordinate in some rows, given two or more.

        Its numerator needs the same derivative of psi as the known coordinates' density does, but
        at a larger sum. Replacing the last known one, u, by C(u, v) gives that sum, and the pair's
        conditional CDF undoes the change in the generator's slope.
        """
        margin, pair = type(self)(self._theta, known.shape[1]), type(self)(self._theta)
        log_density = margin._logpdf(known, 0)

        def cdf(v: Floats, rows: Any) -> Floats:
            moved = known[rows].copy()
            given_last = self._conditional(moved[:, -1], v)
            moved[:, -1] = inside_unit_interval(pair._cdf(np.column_stack([moved[:, -1], v])))
            return np.exp(np.log(given_last) + margin._logpdf(moved, 0) - log_density[rows])

        return cdf

    def _inverse_rosenblatt(self, p: Floats, n_known: int = 1) -> Floats:
        """The first `n_known` columns hold coordinates already."""
        u = p.copy()
        for j in range(n_known, self._dim):
            if j == 1 or self._is_independent:
                found = self._conditional_inverse(u[:, 0], p[:, j])
            else:
                found = uniform_quantile(self._next_cdf(u[:, :j]), p[:, j])
            u[:, j] = inside_unit_interval(found)
        return u

    def _rvs_given(self, columns: list[int], values: Floats, rng: np.random.Generator) -> Floats:
        """All columns are alike, so the given ones may as well come first."""
        p = inside_unit_interval(rng.random((len(values), self._dim)))
        p[:, : len(columns)] = values
        order = [*columns, *(j for j in range(self._dim) if j not in columns)]
        return self._inverse_rosenblatt(p, len(columns))[:, np.argsort(order)]

    def _zero_curve(self, u: Floats) -> Floats:
        """Return the v up to which C(u, v) is 0."""
        return np.zeros_like(u)

    def _zero_diagonal(self) -> float:
        """Return where that curve meets the diagonal."""
        return 0.0

    @cached_property
    def rho(self) -> float:
        """Spearman's rho."""
        if self._is_independent:
            return 0.0
        # The CDF is symmetric, and smooth between its zero curve and the diagonal.
        nodes, weights = tanh_sinh(101)
        start = self._zero_diagonal()
        u = inside_unit_interval(start + (1 - start) * nodes[:, None])
        floor = np.minimum(self._zero_curve(u), u)
        points = np.stack(np.broadcast_arrays(u, floor + (u - floor) * nodes), axis=-1)
        cdf = type(self)(self._theta).cdf(inside_unit_interval(points))
        return float(np.clip(24 * (1 - start) * weights @ (cdf * (u - floor)) @ weights - 3, -1, 1))

    @classmethod
    def _theta_of(cls, measure: str, value: float) -> float:
        """Invert "tau" or "rho". A value out of reach gives the nearer end of the range."""
        least, most = cls._limits(2)
        middle = cls._range.least

        def excess(stretched: float) -> float:
            theta = min(max(middle + np.sinh(stretched), least), most)
            return getattr(cls(theta), measure) - value

        if excess(0) == 0:
            return middle
        end = least if excess(0) > 0 else most
        stretched_end = np.arcsinh(end - middle)
        if excess(0) * excess(stretched_end) >= 0:
            return end
        root = scipy.optimize.brentq(excess, 0, stretched_end, xtol=1e-300, rtol=1e-15, disp=False)
        return min(max(middle + float(np.sinh(root)), least), most)

    @classmethod
    def _from_measure(cls, measure: str, value: float, dim: int) -> Self:
        def of(theta: float) -> float:
            return getattr(cls(theta), measure)

        least, most = cls._limits(dim)
        if not isinstance(value, Real) or not of(least) - 1e-13 <= value <= of(most):
            raise ValueError(cls._outside(measure, value, dim, of))
        return cls(min(max(cls._theta_of(measure, float(value)), least), most), dim)

    @classmethod
    def from_tau(cls, tau: float, dim: int = 2) -> Self:
        """Return the copula whose pairs have this Kendall's tau."""
        return cls._from_measure("tau", tau, dim)

    @classmethod
    def from_rho(cls, rho: float, dim: int = 2) -> Self:
        """Return the copula whose pairs have this Spearman's rho."""
        return cls._from_measure("rho", rho, dim)

    @classmethod
    def _model(cls, dim: int) -> ArchimedeanModel:
        return ArchimedeanModel(cls, dim)

    @classmethod
    def fit(
        cls,
        u: ArrayLike,
        method: str = "ml",
        *,
        sample_weight: ArrayLike | None = None,
        likelihood: str = "interval",
    ) -> CopulaFit:
        """Estimate theta.

        Parameters
        ----------
        u : array-like of shape (n_samples, dim)
            Strictly between 0 and 1, as `copulakit.pseudo_observations` gives them. NaN is a
            value that is missing at random.
        method : {"ml", "mpl", "itau", "irho"}, default="ml"
            "ml" and "mpl" both maximise the likelihood; the standard error of "mpl" allows for
            ranked margins. "itau" and "irho" (or "tau" and "rho") invert each pair's rank
            correlation and take the mean.
        sample_weight : array-like of shape (n_samples,), default=None
            How many times each row counts.
        likelihood : {"interval", "point"}, default="interval"
            "interval" lets a heavily tied value cover its interval of ranks. "point" takes every
            value as it is, as R's copula package does, and is biased by ties.
        """
        sample = Sample.checked(u, sample_weight, likelihood)
        return fit_model(cls._model(sample.dim), sample, method)


class FrailtyArchimedean(Archimedean):
    """A family whose psi is the Laplace transform of a positive variable, the frailty."""

    @abstractmethod
    def _log_frailty(self, size: int, rng: np.random.Generator) -> Floats: ...

    @abstractmethod
    def _inverse_generator(self, log_t: Floats) -> Floats: ...

    def _rvs(self, size: int, rng: np.random.Generator) -> Floats:
        if self._is_independent:
            return rng.random((size, self._dim))
        if self._theta < self._range.least:
            return super()._rvs(size, rng)
        # Marshall and Olkin: given the frailty, the generator's values are independent.
        with np.errstate(divide="ignore", over="ignore", under="ignore"):
            log_frailty = self._log_frailty(size, rng)[:, None]
            return self._inverse_generator(log_exponential((size, self._dim), rng) - log_frailty)


def convex_root(step: Callable[[Floats], Floats], start: Floats) -> Floats:
    """Take Newton steps down to the root of a rising convex function, from above it."""
    root = start
    for _ in range(100):
        change = step(root)
        root = root - change
        if (np.abs(change) <= 1e-10 * np.abs(root) + 1e-300).all():
            break
    return root
