"""A classifier in which each class is a mixture."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin

from copulakit._support.checks import (
    check_choice,
    check_integer,
    check_n_dimensions,
    check_not_empty,
    check_weights,
    random_generator,
)
from copulakit._support.limits import MOST_CLASS_COMPONENTS
from copulakit._support.typing import Array, Floats, Indices, Seed
from copulakit.estimators._access import describe_categories
from copulakit.estimators._input import ModelEstimator
from copulakit.estimators._targets import classes_of
from copulakit.mixture._classes.fit import ClassSettings, fit_classes
from copulakit.mixture._classes.validation import N_FOLDS, Examples
from copulakit.mixture._clusters import with_likeliest_levels
from copulakit.mixture._engine import principal_projection
from copulakit.mixture._model import Model
from copulakit.mixture._rows import RowsInMemory
from copulakit.mixture._validation import check_matrix_sizes

# More rows of a class, or unlabelled ones, would take longer and change little.
_MOST_ROWS_EACH = 2**14
# The fit is cubic in the columns, and few tables have the rows to use so many.
_MANY_COLUMNS, _USUAL_DIMENSIONS = 128, 64


def _some(flags: Array, rng: np.random.Generator) -> Indices:
    rows = np.flatnonzero(flags)
    return rows if len(rows) <= _MOST_ROWS_EACH else rng.choice(rows, _MOST_ROWS_EACH, False)


def _examples(X: Array, codes: Indices, weights: Floats, rng: np.random.Generator) -> Examples:
    """Copies of a row become one, so that no fold is scored on what another has taught."""
    totals, parts = np.bincount(codes[codes >= 0], weights[codes >= 0]), []
    for k in range(len(totals)):
        own = RowsInMemory(X, weights * (codes == k))
        rows, counts = own.sample(_MOST_ROWS_EACH, rng)
        folds = (k + rng.permutation(len(rows))) % N_FOLDS
        parts.append((rows, np.full(len(rows), k), counts, folds))
    rows, classes, counts, folds = map(np.concatenate, zip(*parts, strict=True))
    return Examples(rows, classes, counts, folds, totals / totals.sum())


class MixtureClassifier(ClassifierMixin, ModelEstimator):
    """A classifier in which each class is a mixture of as many components as its rows support.

    Skewed columns, categories and missing values need no preparation. Cross-validation on the
    training rows decides how far the components share their shape, and how sure the probabilities
    are.

    Parameters
    ----------
    max_components : int from 1 to 32, default=16
        The most Student components of one class. An information criterion chooses their number.
    margins : {"auto", "linear", "smooth"}, default="auto"
        "smooth" takes a log of each column in which the classes are skewed, and "linear" never
        does. "auto" keeps the one that classifies better.
    n_dimensions : int, "auto" or None, default="auto"
        Fit this many principal components of the standardised columns. "auto" is 64 if there are
        more than 128 columns, and None always fits the columns themselves.
    random_state : int, RandomState, Generator or None, default=None
        For the folds, the starts, and the sample of a class with over 16,384 rows.
    categorical_features : "from_dtype", None or array-like, default="from_dtype"
        As in `TransformedMixture`.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    n_components_ : ndarray of shape (n_classes,)
        Each class's number of components.
    component_classes_ : ndarray of shape (n_components,)
        Each component's class.
    weights_ : ndarray of shape (n_components,)
    means_ : ndarray of shape (n_components, n_features)
        The components' centres, on the data's scale. A category has its likeliest level's number.
    margins_ : str
    is_categorical_, categories_, level_probabilities_
        As in `TransformedMixture`.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> import copulakit as ck
    >>> from sklearn.datasets import make_moons
    >>> X, y = make_moons(1000, noise=0.1, random_state=0)
    >>> model = ck.MixtureClassifier(random_state=0).fit(X[:500], y[:500])
    >>> model.score(X[500:], y[500:]) > 0.99, bool(model.n_components_.min() > 1)
    (True, True)
    """

    def __init__(
        self,
        max_components: int = ClassSettings.max_components,
        *,
        margins: str = "auto",
        n_dimensions: int | str | None = "auto",
        random_state: Seed = None,
        categorical_features: Any = "from_dtype",
    ) -> None:
        self.max_components = max_components
        self.margins = margins
        self.n_dimensions = n_dimensions
        self.random_state = random_state
        self.categorical_features = categorical_features

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit each class's mixture.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Numbers and categories. NaN, NA and masked values are missing at random.
        y : array-like of shape (n_samples,)
            Whole numbers or strings. A row with -1, None or NaN is unlabelled: it helps to set
            the columns' scales, and cannot move a class. If the only labels are -1 and 1, they
            are two classes.
        sample_weight : array-like of shape (n_samples,), default=None
            How many times each row counts.
        """
        rng = random_generator(self.random_state)
        settings = class_settings(self, rng)
        if y is None:
            raise ValueError("MixtureClassifier requires y to be passed, but the target y is None")
        self._forget()
        X, categories = self._checked(X, fitting=True), self._vocabulary.categories
        numbers, names = categories.numbers(X), categories.of_numbers(self._names)
        given = check_weights(sample_weight, len(X))
        weights: Floats = np.ones(len(X)) if given is None else given
        classes, codes = classes_of(y, weights > 0)
        examples = _examples(categories.appended(numbers, X), codes, weights, rng)
        examples = replace(examples, categories=categories.after(dim := numbers.shape[1]))
        unlabelled: Floats = numbers[_some((codes < 0) & (weights > 0), rng)].astype(np.float64)
        every, projection = np.vstack([examples.numbers, unlabelled]), None
        check_not_empty([*(~np.isnan(every)).sum(axis=0)], names)
        count = self.n_dimensions
        if isinstance(count, str):
            count = _USUAL_DIMENSIONS if dim > _MANY_COLUMNS else None
        if count is not None and count < dim:
            projection = principal_projection(RowsInMemory(every), count)
            examples, unlabelled = (
                examples.with_rows(projection(examples.numbers)),
                projection(unlabelled),
            )
        check_matrix_sizes(len(classes), examples.numbers.shape[1])
        model = fit_classes(examples, unlabelled, settings)
        describe_classes(self, model.encoded(projection=projection, categories=categories), classes)
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Return each row's most probable class, shape (n_samples,)."""
        labels = self._rows(X).labels(self._model)
        if isinstance(labels, np.ndarray):
            return self.classes_[labels]
        return labels.map_blocks(self.classes_.take, dtype=self.classes_.dtype)

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return the classes' probabilities, shape (n_samples, n_classes)."""
        return self._rows(X).map(self._model.posterior, len(self.classes_))

    def predict_log_proba(self, X: ArrayLike) -> Floats:
        """Return the logs of `predict_proba`."""
        with np.errstate(divide="ignore"):
            return np.log(self.predict_proba(X))


def class_settings(estimator: MixtureClassifier, rng: np.random.Generator) -> ClassSettings:
    check_integer("max_components", estimator.max_components, 1, MOST_CLASS_COMPONENTS)
    check_choice("margins", estimator.margins, ("auto", "linear", "smooth"))
    check_n_dimensions(estimator.n_dimensions)
    seed = int(rng.integers(2**31))
    return ClassSettings(estimator.max_components, estimator.margins, seed, estimator.n_dimensions)


def describe_classes(estimator: Any, model: Model, classes: Array) -> None:
    """Give a classifier this model."""
    mixture, owners, projection = model.components, model.grouping.owners, model.encoding.projection
    assert owners is not None
    means = np.column_stack(
        [model.margins.inverse(mixture, *one) for one in enumerate(mixture.means.T)]
    )
    estimator.means_ = with_likeliest_levels(
        model, projection.restored(means) if projection else means, mixture.chances
    )
    estimator.n_features_in_ = estimator.means_.shape[1]
    estimator.classes_, estimator.component_classes_ = classes, classes[owners]
    estimator.n_components_, estimator.weights_ = np.bincount(owners), mixture.weights.copy()
    estimator.margins_, estimator._model = model.margins.kind, model
    describe_categories(estimator, model, mixture.chances)
