"""What a fitted model answers, whichever way its latent mixture was estimated."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import DensityMixin, OneToOneFeatureMixin, TransformerMixin

from copulakit._support.names import as_named
from copulakit._support.summary import Summary
from copulakit._support.typing import Array, Floats, Indices, Seed
from copulakit.estimators._access import projection_of
from copulakit.estimators._drawing import generator_of, given_columns, imputation_seed
from copulakit.estimators._input import ModelEstimator
from copulakit.estimators._profiles import column_names, mixture_summary
from copulakit.estimators._tables.filling import like_input
from copulakit.margins._domain import within_range
from copulakit.mixture._criteria import Scores, criteria, log_likelihood
from copulakit.mixture._drawing import drawn_rows
from copulakit.mixture._impute import imputed
from copulakit.mixture._rows import Rows


class DensityModel(ModelEstimator):
    def fit_predict(
        self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Indices:
        """Fit, and return each row's most probable cluster."""
        return self.fit(X, sample_weight=sample_weight).labels_

    def predict(self, X: ArrayLike) -> Indices:
        """Return each row's most probable cluster, shape (n_samples,)."""
        labels = self._rows(X).labels(self._model)
        return self._model.grouping.named(labels)

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return the clusters' posterior probabilities, shape (n_samples, n_clusters)."""
        return self._rows(X).map(self._model.posterior, self._model.n_clusters)

    def score_samples(self, X: ArrayLike) -> Floats:
        """Return the copula's log-density at each row's ranks, shape (n_samples,).

        The density is averaged over the ranks that a heavily tied or missing value covers. So this
        is the log of the row's probability, over what independent columns would give it.
        """
        return self._rows(X).map(self._model.log_density)

    def score(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """Return the mean of `score_samples`."""
        return self._rows(X, sample_weight).mean(self._model.log_density)

    def summary(
        self, X: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> Summary:
        """Describe the clusters' sizes, and their medians and quartiles on the data's scale.

        If there are categories, the levels that mark each cluster are listed. With X, the
        information criteria are added. `copulakit.bootstrap` gives standard errors.
        """
        return mixture_summary(self, X, sample_weight)

    def sample(
        self,
        n: int = 1,
        given: Mapping[Any, ArrayLike] | None = None,
        *,
        random_state: Seed = None,
        as_frame: bool = False,
        bounded: bool = False,
    ) -> tuple[Any, Indices]:
        """Draw rows on the data's scale.

        A model of ranks draws the values that each column had in `fit`. `TransformedMixture` draws
        new ones. But it keeps heavily tied values, a column of a few levels keeps those, whole
        numbers stay whole, and counts are never negative.

        Parameters
        ----------
        n : int, default=1
        given : dict, default=None
            Maps a column's name or position to its value: one number or level, or one for each row.
            The other columns are drawn conditionally on these.
        random_state : int, RandomState, Generator or None, default=None
            None uses the estimator's own.
        as_frame : bool, default=False
            Return the rows as a DataFrame, with the column names of the fit.
        bounded : bool, default=False
            Clip each column to the range that it had in `fit`.

        Returns
        -------
        X : ndarray of shape (n, n_features)
            It holds objects if some levels are text.
        labels : ndarray of shape (n,)
            The cluster that each row came from.
        """
        known, rng = given_columns(self, n, given), generator_of(self, random_state)
        if known and projection_of(self):
            raise ValueError("a model with n_dimensions cannot sample given the original columns")
        X, labels = drawn_rows(self._model, n, known, rng)
        if bounded:
            X = within_range(self._model.domains, X, list(known))
        X = self._shown(X, column_names(self) if as_frame else None)
        return X, self._model.grouping.named(labels)

    def _shown(self, rows: Floats, names: Any = None) -> Any:
        """Put the levels in the place of their numbers."""
        vocabulary = self._vocabulary
        if not vocabulary.columns:
            return as_named(rows, names)
        return vocabulary.array(rows) if names is None else vocabulary.frame(rows, names)

    def impute(self, X: ArrayLike, method: str = "median", random_state: Seed = None) -> Any:
        """Return a copy of X with its missing values filled in, given the rest of their rows.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            A DataFrame keeps its names, its index and the types that can hold the values.
        method : {"median", "mean", "draw"}, default="median"
            Medians and draws are values such as `sample` gives. A mean goes to the nearest such
            value if the column has a few levels, or only whole numbers. For either, a category gets
            its most probable level.
        random_state : int, RandomState, Generator or None, default=None
            For "draw". None uses the estimator's own.
        """
        rows, seed = self._rows(X), imputation_seed(self, method, random_state)
        if projection_of(self) and method == "draw":
            raise ValueError("a model with n_dimensions fills gaps by regression, and cannot draw")
        filled = rows.map(partial(imputed, self._model, method, seed), rows.dim)
        return like_input(filled, X, self._vocabulary)


class LatentMixtureModel(OneToOneFeatureMixin, TransformerMixin, DensityMixin, DensityModel):
    score = DensityModel.score  # scikit-learn's mixin comes first, and its own does nothing

    def transform(self, X: ArrayLike) -> Floats:
        """Return the latent values, in which the clusters are the components. Gaps stay NaN."""
        return self._rows(X).map(self._model.latent, self._model.n_latent)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the columns that `transform` gives."""
        names = super().get_feature_names_out(input_features)
        if projection_of(self) is None:
            return names
        return np.array([f"dimension_{j}" for j in range(self._model.n_columns)], dtype=object)

    def cdf(self, X: ArrayLike) -> Floats:
        """Return the probability that no column exceeds the row's value, shape (n_samples,)."""
        if projection_of(self):
            raise ValueError("a model with n_dimensions has no CDF of the original columns")
        return self._rows(X).map(self._model.cdf)

    def _criteria(self, rows: Rows, entropy: float | None = None) -> Scores:
        value = log_likelihood(self._model, rows, self)
        return criteria(value, rows.weight, self.n_parameters_, entropy)

    def aic(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return Akaike's information criterion on X. Lower is better."""
        return self._criteria(self._rows(X, sample_weight))["aic"]

    def bic(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the Bayesian information criterion on X. Lower is better."""
        return self._criteria(self._rows(X, sample_weight))["bic"]
