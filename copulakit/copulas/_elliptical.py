"""The Gaussian and Student-t copulas."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from copulakit import _kernels
from copulakit._support.checks import check_number
from copulakit._support.typing import Floats
from copulakit.copulas import _box_density, _student
from copulakit.copulas._correlation import Correlation
from copulakit.copulas._elliptical_cdf import elliptical_cdf
from copulakit.copulas._fitting.elliptical import EllipticalModel
from copulakit.copulas._fitting.result import CopulaFit, fit_model
from copulakit.copulas._fitting.sample import Sample
from copulakit.copulas._latent import standard_mixture
from copulakit.copulas._latent_rosenblatt import latent_rosenblatt
from copulakit.copulas._latent_sampling import draw_latent
from copulakit.copulas._parametric import CompiledCopula, TailDependence
from copulakit.copulas._unit_boxes import UnitBoxes


def _rank_correlations(name: str, values: ArrayLike) -> Floats:
    array = np.asarray(values, dtype=np.float64)
    if not (np.abs(array) <= 1).all():
        raise ValueError(f"{name} must lie between -1 and 1; got {values!r}")
    return array


class Elliptical(CompiledCopula):
    """The copula of a standard normal or Student vector."""

    _correlation: Correlation
    _df: float | None

    def _compile(self, log_peak_ratio: float, margin: _kernels.Mixture | None) -> None:
        correlation = self._correlation
        form = correlation.whitening if correlation.common is None else correlation.common
        log_peak = log_peak_ratio - correlation.log_determinant / 2
        self._kernel = _kernels.Elliptical(self.dim, form, log_peak, margin)

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self._correlation.dim

    @property
    def corr(self) -> Floats:
        """The correlation matrix, of shape (dim, dim) even if it was given as one number."""
        return self._correlation.matrix

    @abstractmethod
    def _latent(self, u: Floats) -> Floats: ...

    @abstractmethod
    def _uniform(self, z: Floats) -> Floats: ...

    def _as_mixture(self) -> _kernels.Mixture:
        return standard_mixture(self._correlation.factor, self._df)

    def _rosenblatt(self, u: Floats) -> Floats:
        return latent_rosenblatt(self._as_mixture(), self._latent(u), inverts=False)

    def _inverse_rosenblatt(self, p: Floats) -> Floats:
        return self._uniform(latent_rosenblatt(self._as_mixture(), p, inverts=True))

    def _rvs_given(self, columns: list[int], values: Floats, rng: np.random.Generator) -> Floats:
        given = dict(zip(columns, self._latent(values).T, strict=True))
        return self._uniform(draw_latent(self._as_mixture(), len(values), given, rng)[0].T)

    def _cdf(self, u: Floats) -> Floats:
        return elliptical_cdf(self._latent(u), self.corr, self._df)

    def _log_mean_density(self, boxes: UnitBoxes) -> Floats:
        return _box_density.elliptical(self._correlation.factor, self._df, boxes)

    def _normal_draws(self, size: int, rng: np.random.Generator) -> Floats:
        return rng.standard_normal((size, self.dim)) @ self._correlation.factor.T

    def _by_pair(self, measure: Callable[[Any], Any]) -> Any:
        if self._correlation.is_one_number:
            return float(measure(self._correlation.common))
        return np.where(np.eye(self.dim), 1.0, measure(self.corr))

    @property
    def tau(self) -> Any:
        """Kendall's tau."""
        return self._by_pair(lambda r: np.arcsin(r) * (2 / np.pi))

    @classmethod
    def _corr_of(cls, measure: str, values: Any, df: float | None) -> Any:
        if measure == "tau":
            return np.sin(np.pi / 2 * values)
        return 2 * np.sin(np.pi / 6 * values) if df is None else _student.corr_of_rho(values, df)


class Gaussian(Elliptical):
    """The copula of a normal vector.

    Parameters
    ----------
    corr : float or array-like of shape (dim, dim)
        A positive definite correlation matrix, or one correlation for every pair.
    dim : int, default=None
        The size of the matrix, or 2 with one number.

    Examples
    --------
    >>> from copulakit import copulas
    >>> print(round(copulas.Gaussian(0.5, dim=4).cdf([0.5, 0.5, 0.5, 0.5]), 9))
    0.2
    """

    _df = None

    def __init__(self, corr: ArrayLike, dim: int | None = None) -> None:
        self._correlation = Correlation(corr, dim)
        self._compile(0.0, None)

    def _arguments(self) -> dict[str, Any]:
        return {"corr": self._correlation.as_given, "dim": self.dim}

    def _latent(self, u: Floats) -> Floats:
        return scipy.special.ndtri(u)

    def _uniform(self, z: Floats) -> Floats:
        return scipy.special.ndtr(z)

    def _rvs(self, size: int, rng: np.random.Generator) -> Floats:
        return scipy.special.ndtr(self._normal_draws(size, rng))

    def _conditional(self, u: Floats, v: Floats) -> Floats:
        r, spread = self.corr[0, 1], self._correlation.factor[1, 1]
        return scipy.special.ndtr((scipy.special.ndtri(v) - r * scipy.special.ndtri(u)) / spread)

    def _conditional_inverse(self, u: Floats, p: Floats) -> Floats:
        r, spread = self.corr[0, 1], self._correlation.factor[1, 1]
        return scipy.special.ndtr(r * scipy.special.ndtri(u) + spread * scipy.special.ndtri(p))

    @property
    def rho(self) -> Any:
        """Spearman's rho."""
        return self._by_pair(lambda r: np.arcsin(r / 2) * (6 / np.pi))

    @property
    def tail_dependence(self) -> TailDependence:
        """The coefficients of tail dependence, as (lower, upper)."""
        return TailDependence(self._by_pair(np.zeros_like), self._by_pair(np.zeros_like))

    @classmethod
    def from_tau(cls, tau: ArrayLike, dim: int | None = None) -> Self:
        """Return the copula with this Kendall's tau: one number, or a matrix."""
        return cls(cls._corr_of("tau", _rank_correlations("tau", tau), None), dim)

    @classmethod
    def from_rho(cls, rho: ArrayLike, dim: int | None = None) -> Self:
        """Return the copula with this Spearman's rho: one number, or a matrix."""
        return cls(cls._corr_of("rho", _rank_correlations("rho", rho), None), dim)

    @classmethod
    def _model(cls, dim: int, structure: str = "full") -> EllipticalModel:
        return EllipticalModel(cls, dim, structure, is_student=False, df=None)

    @classmethod
    def fit(
        cls,
        u: ArrayLike,
        method: str = "ml",
        *,
        structure: str = "full",
        sample_weight: ArrayLike | None = None,
        likelihood: str = "interval",
    ) -> CopulaFit:
        """Estimate the correlations; see `Clayton.fit` for the other arguments.

        Parameters
        ----------
        structure : {"full", "exchangeable"}, default="full"
            A correlation for each pair, or one for all.
        """
        sample = Sample.checked(u, sample_weight, likelihood)
        return fit_model(cls._model(sample.dim, structure), sample, method)


class StudentT(Elliptical):
    """The copula of a Student-t vector, dependent in both tails.

    Parameters
    ----------
    corr : float or array-like of shape (dim, dim)
        A positive definite correlation matrix, or one correlation for every pair.
    df : float
        Degrees of freedom, from 0.1 to 1e6.
    dim : int, default=None
        The size of the matrix, or 2 with one number.

    Examples
    --------
    >>> from copulakit import copulas
    >>> u = copulas.StudentT(0.6, df=3).rvs(50_000, random_state=0)
    >>> copulas.StudentT.fit(u).parameters.round(1)
    array([0.6, 3. ])
    """

    _df: float

    def __init__(self, corr: ArrayLike, df: float, dim: int | None = None) -> None:
        self._correlation = Correlation(corr, dim)
        check_number("df", df, *_student.DF_RANGE)
        self._df = float(df)
        self._margin = _student.StudentMargin(self._df)
        self._compile(_student.log_peak_ratio(self._df, self.dim), self._margin.kernel)

    @property
    def df(self) -> float:
        """The degrees of freedom."""
        return self._df

    def _arguments(self) -> dict[str, Any]:
        return {"corr": self._correlation.as_given, "df": self._df, "dim": self.dim}

    def _latent(self, u: Floats) -> Floats:
        return self._margin.quantile(u)

    def _uniform(self, z: Floats) -> Floats:
        return self._margin.cdf(z)

    def _rvs(self, size: int, rng: np.random.Generator) -> Floats:
        radius = np.sqrt(np.maximum(rng.chisquare(self._df, (size, 1)), 1e-290) / self._df)
        return self._margin.cdf(self._normal_draws(size, rng) / radius)

    def _given_first(self, u: Floats) -> tuple[Floats, Floats, _student.StudentMargin]:
        """Return the centre, the spread and the shape of the second latent value."""
        df, z = self._df, self._latent(u)
        spread = self._correlation.factor[1, 1] * np.sqrt((df + z**2) / (df + 1))
        return (
            self.corr[0, 1] * z,
            spread,
            _student.StudentMargin(min(df + 1, _student.DF_RANGE[1])),
        )

    def _conditional(self, u: Floats, v: Floats) -> Floats:
        centre, spread, shape = self._given_first(u)
        return shape.cdf((self._latent(v) - centre) / spread)

    def _conditional_inverse(self, u: Floats, p: Floats) -> Floats:
        centre, spread, shape = self._given_first(u)
        return self._margin.cdf(centre + spread * shape.quantile(p))

    @property
    def rho(self) -> Any:
        """Spearman's rho."""
        return self._by_pair(lambda r: _student.rho_of_corr(r, self._df))

    @property
    def tail_dependence(self) -> TailDependence:
        """The coefficients of tail dependence, as (lower, upper)."""
        df = self._df + 1
        both = self._by_pair(
            lambda r: 2 * scipy.special.stdtr(df, -np.sqrt(df * (1 - r) / (1 + r)))
        )
        return TailDependence(both, both)

    @classmethod
    def from_tau(cls, tau: ArrayLike, dim: int | None = None, df: float = 4) -> Self:
        """Return the copula with this Kendall's tau: one number, or a matrix."""
        return cls(cls._corr_of("tau", _rank_correlations("tau", tau), df), df, dim)

    @classmethod
    def from_rho(cls, rho: ArrayLike, dim: int | None = None, df: float = 4) -> Self:
        """Return the copula with this Spearman's rho: one number, or a matrix."""
        check_number("df", df, *_student.DF_RANGE)
        return cls(cls._corr_of("rho", _rank_correlations("rho", rho), df), df, dim)

    @classmethod
    def _model(cls, dim: int, structure: str = "full", df: float | None = None) -> EllipticalModel:
        return EllipticalModel(cls, dim, structure, is_student=True, df=df)

    @classmethod
    def fit(
        cls,
        u: ArrayLike,
        method: str = "ml",
        *,
        structure: str = "full",
        df: float | None = None,
        sample_weight: ArrayLike | None = None,
        likelihood: str = "interval",
    ) -> CopulaFit:
        """Estimate the parameters; see `Gaussian.fit` for the other arguments.

        Parameters
        ----------
        df : float, default=None
            None estimates it by likelihood, whatever the method, between 0.25 and 1000.
        """
        sample = Sample.checked(u, sample_weight, likelihood)
        return fit_model(cls._model(sample.dim, structure, df), sample, method)
