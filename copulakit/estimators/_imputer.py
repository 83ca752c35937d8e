"""A transformer that fills the gaps of a table."""

from functools import partial
from typing import Any, Self

from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

from copulakit._support.checks import check_integer, random_generator
from copulakit._support.typing import Seed
from copulakit.estimators._ensemble import EnsembleEstimator
from copulakit.estimators._tables.filling import like_input
from copulakit.mixture._ensembles.filling import SIZES, filled, fit_for_filling
from copulakit.mixture._validation import check_matrix_sizes


class MixtureImputer(OneToOneFeatureMixin, TransformerMixin, EnsembleEstimator):
    """Fills each gap with its mean given the rest of its row, or with its most probable level.

    The answer is averaged over a few Gaussian mixtures of different sizes, so it follows trends,
    bends and clusters. Values are taken to be missing at random.

    Parameters
    ----------
    max_components : int from 1 to 16, default=16
        The size of the largest mixture. With 1, the imputer is a linear regression.
    categorical_features : "from_dtype", None or array-like, default="from_dtype"
        As in `TransformedMixture`.
    random_state : int, RandomState, Generator or None, default=None
        For the starts, and the sample of a table with over 4,096 rows.

    Attributes
    ----------
    is_categorical_, categories_
        As in `TransformedMixture`.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> import numpy as np
    >>> import copulakit as ck
    >>> x = np.linspace(-2, 2, 400)
    >>> imputer = ck.MixtureImputer(random_state=0).fit(np.column_stack([x, x**2]))
    >>> imputer.transform([[-1.0, np.nan]]).round()
    array([[-1.,  1.]])
    """

    def __init__(
        self,
        max_components: int = SIZES[-1],
        *,
        categorical_features: Any = "from_dtype",
        random_state: Seed = None,
    ) -> None:
        self.max_components = max_components
        self.categorical_features = categorical_features
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the mixtures.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Numbers and categories, with gaps or without. It may be a Dask array or DataFrame.
        y : ignored
        sample_weight : array-like of shape (n_samples,), default=None
            How many times each row counts.
        """
        check_integer("max_components", self.max_components, 1, SIZES[-1])
        rng = random_generator(self.random_state)
        _, sample, weights = self._training_rows(X, sample_weight, rng)
        categories, seed = self._vocabulary.categories, int(rng.integers(2**31))
        check_matrix_sizes(self.max_components, sample.shape[1] - len(categories))
        self._keep(fit_for_filling(categories, sample, weights, self.max_components, seed))
        return self

    def transform(self, X: ArrayLike) -> Any:
        """Return a copy of X with its gaps filled in. A number stays within its column's range.

        It is an array of floats, unless the fit had categories or ratings. It is then the same kind
        of table as X, with the same types. A column that was left out of the fit keeps its gaps.
        """
        rows = self._rows(X)
        numbers = rows.map(partial(filled, self._model), rows.dim)
        if not self._vocabulary.columns:
            return numbers
        return like_input(numbers, X, self._vocabulary)
