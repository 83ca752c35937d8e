"""Estimates a Gaussian or Student-t copula. x holds the correlations, then df if it is free."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from copulakit._kernels import FITTED_DF_RANGE
from copulakit._support.blas import single_threaded_blas
from copulakit._support.checks import check_choice, check_number
from copulakit._support.typing import Floats
from copulakit.copulas._fitting import correlations
from copulakit.copulas._fitting.model import Model
from copulakit.copulas._fitting.sample import Sample
from copulakit.copulas._student import DF_RANGE, StudentMargin, log_peak_ratio

_TOL, _PROFILE_TOL = 1e-14, 1e-8


class EllipticalModel(Model):
    def __init__(
        self, family: Any, dim: int, structure: str, is_student: bool, df: float | None
    ) -> None:
        check_choice("structure", structure, ("full", "exchangeable"))
        if df is not None:
            check_number("df", df, *DF_RANGE)
        self.family, self.fixed_df = family, None if df is None else float(df)
        self.is_full, self.has_free_df = structure == "full" and dim > 2, is_student and df is None
        self.rows, self.columns = np.triu_indices(dim, 1)
        names = [f"corr[{i}, {j}]" for i, j in zip(self.rows, self.columns, strict=True)]
        names = names if self.is_full else ["corr"]
        self.n_correlations = len(names)
        limits = [correlations.common_range(2 if self.is_full else dim)] * len(names)
        if self.has_free_df:
            names, limits = [*names, "df"], [*limits, FITTED_DF_RANGE]
        super().__init__(dim, names, *np.array(limits).T)

    def _df(self, x: Floats) -> float | None:
        return float(x[-1]) if self.has_free_df else self.fixed_df

    def _matrix(self, x: Floats) -> Floats:
        matrix = np.eye(self.dim)
        matrix[self.rows, self.columns] = matrix[self.columns, self.rows] = x[: self.n_correlations]
        return matrix

    def _make(self, corr: Any, df: float | None, dim: int) -> Any:
        return self.family(corr, dim) if df is None else self.family(corr, df, dim)

    def copula(self, x: Floats) -> Any:
        return self._make(self._matrix(x) if self.is_full else x[0], self._df(x), self.dim)

    def pair(self, theta: float, x: Floats) -> Any:
        return self._make(theta, self._df(x), 2)

    def parameter_of_pair(self, i: int, j: int) -> int:
        return i * self.dim - i * (i + 1) // 2 + j - i - 1 if self.is_full else 0

    def _profile(self, sample: Sample, correlations_at: Callable[[Floats, Any], Floats]) -> Floats:
        """Return x with the correlations that a rule gives, at the best df if that is free."""
        if not self.has_free_df:
            df = self.fixed_df
            z = sample.normal_scores if df is None else StudentMargin(df).quantile(sample.u)
            return correlations_at(z, df)
        found = {}

        def loss(log_df: float) -> float:
            df = min(max(float(np.exp(log_df)), FITTED_DF_RANGE[0]), FITTED_DF_RANGE[1])
            z, surprises = StudentMargin(df).quantile_and_surprise(sample.u)
            found[log_df] = x = np.append(correlations_at(z, df), df)
            correlation = self.copula(x)._correlation
            joint = sample.mean(np.log1p(correlation.quadratic_form(z) / df))
            margins = (sample.shares @ surprises).sum()
            constant = correlation.log_determinant - 2 * log_peak_ratio(df, self.dim)
            return constant + (df + self.dim) * joint - (df + 1) * margins

        bounds = np.log(FITTED_DF_RANGE)
        return found[scipy.optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 3e-5}).x]

    def maximise(self, sample: Sample, start: Floats | None = None) -> Floats:
        common = None if start is None else float(start[0])
        guess: Floats

        def best_common(z: Floats, df: float | None) -> Floats:
            nonlocal common
            common = correlations.best_common(z, sample.shares, df, common)
            return np.array([common])

        def best_matrix(z: Floats, df: float | None) -> Floats:
            nonlocal guess
            # Each df begins where the last one ended, so the search as a whole goes much closer.
            tol = _PROFILE_TOL if self.has_free_df else _TOL
            guess = correlations.best_matrix(z, sample.shares, df, guess, tol)
            return guess[self.rows, self.columns]

        with single_threaded_blas():
            if not self.is_full:
                return self._profile(sample, best_common)
            guess = correlations.positive_definite(sample.normal_score_correlations)
            return self._profile(sample, best_matrix)

    def match(self, sample: Sample, measure: str) -> Floats:
        observed = sample.rank_correlations(measure)

        def inverted(df: float | None) -> Floats:
            by_pair = self.family._corr_of(measure, observed, df)
            if self.is_full:
                matrix = correlations.positive_definite(self._matrix(by_pair))
                return matrix[self.rows, self.columns]
            return np.clip([by_pair.mean()], self.lower[0], self.upper[0])

        if measure == "rho":
            return self._profile(sample, lambda z, df: inverted(df))
        fixed = inverted(None)
        return self._profile(sample, lambda z, df: fixed) if self.has_free_df else fixed

    def _least_eigenvalue(self, x: Floats) -> float:
        if self.is_full:
            return float(np.linalg.eigvalsh(self._matrix(x))[0])
        return float(min(1 - x[0], 1 + (self.dim - 1) * x[0]))

    def steps(self, x: Floats) -> Floats:
        steps = np.full(len(x), 1e-4 * self._least_eigenvalue(x))
        if self.has_free_df:
            steps[-1] = 1e-3 * x[-1]
        return steps

    def _pulled(self, x: Floats, u: Floats) -> tuple[Floats, Floats]:
        """Return the precision matrix P, and rows a whose scores by the matrix are a a' - P."""
        copula, df = self.copula(x), self._df(x)
        whitening = copula._correlation.whitening
        white = copula._latent(u) @ whitening.T
        if df is not None:
            white *= np.sqrt((df + self.dim) / (df + (white**2).sum(axis=1, keepdims=True)))
        return whitening.T @ whitening, white @ whitening

    def scores(self, x: Floats, u: Floats) -> Floats:
        precision, a = self._pulled(x, u)
        if self.is_full:
            scores = a[:, self.rows] * a[:, self.columns] - precision[self.rows, self.columns]
        else:
            products = (a.sum(axis=1) ** 2 - (a**2).sum(axis=1)) / 2
            scores = products[:, None] - precision[self.rows, self.columns].sum()
        return (
            np.column_stack([scores, self.score(x, u, len(x) - 1)]) if self.has_free_df else scores
        )

    def mean_score(self, x: Floats, sample: Sample) -> Floats:
        if not self.is_full:
            return super().mean_score(x, sample)
        precision, a = self._pulled(x, sample.u)
        means = ((a.T * sample.shares) @ a - precision)[self.rows, self.columns]
        if self.has_free_df:
            return np.append(means, sample.mean(self.score(x, sample.u, len(x) - 1)))
        return means

    def troubles(self, x: Floats, sample: Sample) -> list[str]:
        if self._least_eigenvalue(x) > 10 * correlations.LEAST_EIGENVALUE:
            return []
        return [
            "the correlation matrix is all but singular, and was kept just positive definite: "
            "there are too few rows, or some columns determine another"
        ]
