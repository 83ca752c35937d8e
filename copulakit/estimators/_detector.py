"""An outlier detector with the methods and signs of scikit-learn's IsolationForest."""

from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OutlierMixin

from copulakit._support.checks import check_number, random_generator
from copulakit._support.names import as_named
from copulakit._support.typing import Floats, Indices, Seed
from copulakit.chunks._detect import is_lazy
from copulakit.estimators._ensemble import EnsembleEstimator
from copulakit.mixture._ensembles.outliers import fit_for_outliers, surprises, usualness
from copulakit.mixture._rows import RowsInMemory

_FENCE = 3.0  # interquartile ranges below the lower quartile: Tukey's "far out"
_LEAST_SPREAD = 0.5  # in a table of few distinct rows, the quartiles may be equal


def _quantile(scores: Floats, weights: Floats, shares: Any) -> Any:
    return np.quantile(scores, shares, weights=weights, method="inverted_cdf")


class MixtureOutlierDetector(OutlierMixin, EnsembleEstimator):
    """Finds the rows that are unlike the others, and says which columns make them so.

    A row's score is its mean log-density under several small mixtures, each fitted without the
    fifth of the rows that looked least usual. So it sees far values, unusual combinations of
    ordinary ones, and rare levels.

    Parameters
    ----------
    contamination : "auto" or float above 0 and at most 0.5, default="auto"
        The share of the training rows that count as outliers. "auto" takes those whose score lies
        three interquartile ranges below the lower quartile.
    categorical_features : "from_dtype", None or array-like, default="from_dtype"
        As in `TransformedMixture`.
    random_state : int, RandomState, Generator or None, default=None

    Attributes
    ----------
    offset_ : float
        A row with a lower score is an outlier.
    is_categorical_, categories_
        As in `TransformedMixture`.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> import numpy as np
    >>> import copulakit as ck
    >>> X = np.random.default_rng(0).normal(size=(500, 3))
    >>> detector = ck.MixtureOutlierDetector(random_state=0).fit(X)
    >>> detector.predict([[0, 0, 0], [0, 9, 0]])
    array([ 1, -1])
    >>> int(detector.explain([[0, 9, 0]]).argmax())
    1
    """

    def __init__(
        self,
        contamination: float | str = "auto",
        *,
        categorical_features: Any = "from_dtype",
        random_state: Seed = None,
    ) -> None:
        self.contamination = contamination
        self.categorical_features = categorical_features
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the mixtures, and set `offset_`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Numbers and categories, with gaps or without. It may be a Dask array or DataFrame.
        y : ignored
        sample_weight : array-like of shape (n_samples,), default=None
            How many times each row counts.
        """
        is_automatic = isinstance(self.contamination, str) and self.contamination == "auto"
        if not is_automatic:
            check_number('contamination, unless it is "auto",', self.contamination, 1e-9, 0.5)
        rng = random_generator(self.random_state)
        rows, sample, weights = self._training_rows(X, sample_weight, rng)
        seed = int(rng.integers(2**31))
        model, scores = fit_for_outliers(self._vocabulary.categories, sample, weights, seed)
        if is_automatic:
            low, high = _quantile(scores, weights, [0.25, 0.75])
            self.offset_ = float(low - _FENCE * max(high - low, _LEAST_SPREAD))
        else:
            if isinstance(rows, RowsInMemory):  # the share is then exact
                sample, weights = (
                    rows.X,
                    np.ones(rows.n_rows) if rows.weights is None else rows.weights,
                )
            share = min(1, float(self.contamination) + 0.5 / weights.sum())
            self.offset_ = float(_quantile(usualness(model, sample), weights, share))
        self._keep(model)
        return self

    def score_samples(self, X: ArrayLike) -> Floats:
        """Return each row's score, shape (n_samples,). The lower, the more unusual."""
        return self._rows(X).map(partial(usualness, self._model))

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return `score_samples` less `offset_`, which is negative for an outlier."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: ArrayLike) -> Indices:
        """Return -1 for each outlier and 1 for each other row."""
        return 1 - 2 * (self.decision_function(X) < 0).astype(int)

    def explain(self, X: ArrayLike) -> Any:
        """Say how unusual each value is, given the rest of its row: shape (n_samples, n_features).

        It is how much the row's score would rise if that value were the likeliest one. A number z
        standard deviations from what its row suggests gets z² / 2, and a gap gets 0. The result is
        a DataFrame if the fit had column names.
        """
        rows = self._rows(X)
        found = rows.map(partial(surprises, self._model), rows.dim)
        if is_lazy(found) or self._names is None:
            return found
        frame = as_named(found, self._names)
        return frame.set_axis(X.index) if hasattr(X, "iloc") else frame  # type: ignore[union-attr]
