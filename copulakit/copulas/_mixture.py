"""The copulas of Gaussian and Student mixtures, with fixed parameters."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from copulakit._kernels import Density, Mixture, MixtureCopula
from copulakit._support.checks import check_df, check_integer, random_generator
from copulakit._support.missing import with_nan
from copulakit._support.typing import Floats, Indices, Seed
from copulakit.copulas import _mixture_measures as measures
from copulakit.copulas._base import Copula, as_uniforms, flipped, inside_unit_interval
from copulakit.copulas._elliptical_cdf import elliptical_cdf
from copulakit.copulas._latent import columns_of
from copulakit.copulas._latent_rosenblatt import latent_rosenblatt
from copulakit.copulas._latent_sampling import draw_latent
from copulakit.copulas._parametric import TailDependence
from copulakit.margins._transforms import finite_quantiles


def _frozen(name: str, values: ArrayLike, ndim: int) -> Floats:
    array = np.array(values, dtype=np.float64, order="C")
    if array.ndim != ndim or not np.isfinite(array).all():
        raise ValueError(f"{name} must be a finite array with {ndim} axes; got shape {array.shape}")
    array.flags.writeable = False
    return array


def _cholesky_factors(name: str, matrices: Floats) -> Floats:
    factors = np.zeros(matrices.shape)
    for k, matrix in enumerate(matrices):
        if np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal() > 0) == len(matrix):
            np.fill_diagonal(factors[k], np.sqrt(matrix.diagonal()))
            continue
        try:
            factors[k] = np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            raise ValueError(f"{name}[{k}] is not positive definite") from None
        spreads = np.sqrt(matrix.diagonal())
        if (np.abs(matrix - matrix.T) > 1e-6 * np.outer(spreads, spreads)).any():
            raise ValueError(f"{name}[{k}] is not symmetric")
    return factors


def _as_latent(z: ArrayLike) -> Floats:
    array = np.asarray(with_nan(z), dtype=np.float64)
    if np.isnan(array).any():
        raise ValueError("z contains NaN")
    return array


class BaseMixture(Copula):
    """The copula of a latent mixture of elliptical components."""

    def __init__(
        self,
        weights: ArrayLike,
        means: ArrayLike,
        matrices: ArrayLike,
        name: str,
        df: ArrayLike | None,
    ) -> None:
        weights, means = _frozen("weights", weights, 1), _frozen("means", means, 2)
        self._matrices = _frozen(name, matrices, 3)
        K, d = means.shape
        if d < 2 or weights.shape != (K,) or self._matrices.shape != (K, d, d):
            raise ValueError(
                f"weights, means and {name} must have shapes (K,), (K, d) and (K, d, d) with "
                f"d at least 2; got {weights.shape}, {means.shape} and {self._matrices.shape}"
            )
        if not (weights > 0).all() or abs(weights.sum() - 1) > 1e-6:
            raise ValueError(f"weights must be positive and sum to 1; got {weights}")
        if abs(weights.sum() - 1) > K * np.finfo(float).eps:
            weights = _frozen("weights", weights / weights.sum(), 1)
        factors = _cholesky_factors(name, self._matrices)
        df = None if df is None else _frozen("df", check_df(df, K), 1)
        self._latent = Mixture(weights, means, factors, df)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.n_components} components in {self.dim} dimensions>"

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self._latent.dim

    @property
    def n_components(self) -> int:
        """The number of components."""
        return self._latent.n_components

    @property
    def weights(self) -> Floats:
        """The components' weights, which sum to 1."""
        return self._latent.weights

    @property
    def means(self) -> Floats:
        """The latent means, of shape (n_components, dim)."""
        return self._latent.means

    def _by_column(
        self, function: Callable[[int, Floats], Floats], x: Floats, column: int | None
    ) -> Floats:
        if column is not None:
            check_integer("column", column, 0, self.dim - 1)
            return function(column, x.ravel()).reshape(x.shape)[()]
        columns = [function(j, values.ravel()) for j, values in enumerate(self._points(x).T)]
        return np.column_stack(columns).reshape(x.shape)

    def marginal_cdf(self, z: ArrayLike, column: int | None = None) -> Floats:
        """Return the latent margins' CDFs along the last axis, or one column's at every value."""
        return self._by_column(self._latent.cdf, _as_latent(z), column)

    def marginal_logpdf(self, z: ArrayLike, column: int | None = None) -> Floats:
        """Return the latent margins' log-densities, with the arguments of `marginal_cdf`."""
        return self._by_column(self._latent.log_density, _as_latent(z), column)

    def marginal_quantile(self, u: ArrayLike, column: int | None = None) -> Floats:
        """Invert `marginal_cdf` to full precision. Values beyond 1e150 come back infinite."""
        return self._by_column(self._latent.quantile, as_uniforms(u), column)

    def _latent_rows(self, u: Floats) -> Floats:
        return np.array([finite_quantiles(self._latent, j, column) for j, column in enumerate(u.T)])

    def predict_proba(self, u: ArrayLike) -> Floats:
        """Return each component's posterior probability at points strictly inside the cube."""
        array = as_uniforms(u)
        posterior = self._latent.posterior(self._latent_rows(self._points(array)))
        return posterior.reshape(*array.shape[:-1], self.n_components)

    def sample(self, size: int, random_state: Seed = None) -> tuple[Floats, Indices]:
        """Return the points that `rvs` would, and the component that each came from."""
        check_integer("size", size, 0)
        latent, labels = draw_latent(self._latent, size, {}, random_generator(random_state))
        return inside_unit_interval(self.marginal_cdf(latent.T)), labels

    def _rvs(self, size: int, rng: np.random.Generator) -> Floats:
        return self.sample(size, rng)[0]

    def _rosenblatt(self, u: Floats) -> Floats:
        return latent_rosenblatt(self._latent, self.marginal_quantile(u), inverts=False)

    def _inverse_rosenblatt(self, p: Floats) -> Floats:
        return self.marginal_cdf(latent_rosenblatt(self._latent, p, inverts=True))

    def _rvs_given(self, columns: list[int], values: Floats, rng: np.random.Generator) -> Floats:
        pairs = zip(columns, values.T, strict=True)
        given = {j: finite_quantiles(self._latent, j, u) for j, u in pairs}
        return self.marginal_cdf(draw_latent(self._latent, len(values), given, rng)[0].T)

    def _marginal_logpdf(self, columns: list[int], values: Floats) -> Floats:
        return copula_of(columns_of(self._latent, columns))._logpdf(values, 0)

    @property
    def tau(self) -> Any:
        """Kendall's tau: a number in two dimensions, and else a matrix."""
        return measures.by_pair(self._latent, measures.kendall_tau)

    @property
    def rho(self) -> Any:
        """Spearman's rho: a number in two dimensions, and else a matrix."""
        return measures.by_pair(self._latent, measures.spearman_rho)

    @property
    def tail_dependence(self) -> TailDependence:
        """The coefficients of tail dependence, as (lower, upper)."""
        both = measures.by_pair(self._latent, measures.tail_coefficient)
        return TailDependence(both, both)

    def _density(self) -> tuple[Density, int]:
        return MixtureCopula(self._latent), 0

    def _logpdf(self, u: Floats, flips: int) -> Floats:
        try:
            return super()._logpdf(u, flips)
        except ValueError:
            self._latent_rows(inside_unit_interval(flipped(u, flips)) if flips else u)  # says why
            raise

    def _cdf(self, u: Floats) -> Floats:
        mixture, latent = self._latent, self.marginal_quantile(u)
        total = np.zeros(len(u))
        for k, spreads in enumerate(mixture.spreads):
            correlation = self._matrices[k] / np.outer(spreads, spreads)
            df = None if mixture.df is None else mixture.df[k]
            limits = (latent - mixture.means[k]) / spreads
            total += mixture.weights[k] * elliptical_cdf(limits, correlation, df)
        return total


class GaussianMixture(BaseMixture):
    """The copula of a mixture of normal distributions.

    Parameters
    ----------
    weights : array-like of shape (n_components,)
        Positive, and summing to 1.
    means : array-like of shape (n_components, dim)
    covariances : array-like of shape (n_components, dim, dim)
        Symmetric and positive definite.

    Examples
    --------
    >>> import numpy as np
    >>> from copulakit import copulas
    >>> copula = copulas.GaussianMixture([0.5, 0.5], [[0, 0], [50, 50]], [np.eye(2)] * 2)
    >>> copula.pdf([[0.2, 0.3], [0.2, 0.8]]).round(6)
    array([2., 0.])
    """

    def __init__(self, weights: ArrayLike, means: ArrayLike, covariances: ArrayLike) -> None:
        super().__init__(weights, means, covariances, "covariances", None)

    @property
    def covariances(self) -> Floats:
        """The latent covariances, of shape (n_components, dim, dim)."""
        return self._matrices


class StudentMixture(BaseMixture):
    """The copula of a mixture of Student-t distributions.

    Parameters
    ----------
    weights : array-like of shape (n_components,)
        Positive, and summing to 1.
    means : array-like of shape (n_components, dim)
        The components' centres.
    scales : array-like of shape (n_components, dim, dim)
        Symmetric and positive definite. A covariance, where it exists, is df / (df - 2) times it.
    df : float or array-like of shape (n_components,)
        Degrees of freedom, from 0.1 to 1e6.

    Examples
    --------
    >>> import numpy as np
    >>> from copulakit import copulas
    >>> copula = copulas.StudentMixture([1.0], [[0, 0]], [np.eye(2)], df=1)
    >>> copula.marginal_quantile([0.25, 0.75]).round(12)
    array([-1.,  1.])
    """

    def __init__(
        self, weights: ArrayLike, means: ArrayLike, scales: ArrayLike, df: ArrayLike
    ) -> None:
        super().__init__(weights, means, scales, "scales", np.asarray(df, dtype=np.float64))

    @property
    def scales(self) -> Floats:
        """The latent scale matrices, of shape (n_components, dim, dim)."""
        return self._matrices

    @property
    def df(self) -> Floats:
        """Each component's degrees of freedom."""
        assert self._latent.df is not None
        return self._latent.df


def copula_of(mixture: Mixture) -> GaussianMixture | StudentMixture:
    if mixture.is_compact:
        matrices = np.zeros((*mixture.factors.shape, mixture.dim))
        np.einsum("kii->ki", matrices)[...] = mixture.factors**2
    else:
        matrices = mixture.factors @ mixture.factors.mT
    if mixture.df is None:
        return GaussianMixture(mixture.weights, mixture.means, matrices)
    return StudentMixture(mixture.weights, mixture.means, matrices, mixture.df)
