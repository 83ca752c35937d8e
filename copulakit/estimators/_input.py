"""How an estimator on the one model takes its rows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from copulakit._support.checks import check_numbers, check_weights
from copulakit._support.missing import with_nan
from copulakit._support.typing import Array
from copulakit.chunks._detect import Opened, is_chunked
from copulakit.estimators._tables.frames import as_table, is_arrow, is_table
from copulakit.estimators._tables.learning import (
    learned,
    named_columns,
    tallies_of,
    without_lone_constants,
)
from copulakit.estimators._tables.vocabulary import NO_VOCABULARY, Vocabulary
from copulakit.mixture._model import Model
from copulakit.mixture._rows import Rows, RowsInMemory, check_fits_in_memory


def has_only_numbers(X: Any) -> bool:
    """Go by the columns' types. An array is taken at its word."""
    if is_arrow(X):
        return False
    kinds = getattr(X, "dtypes", ()) if hasattr(X, "columns") else ()
    return all(str(kind).lower().startswith(("int", "uint", "float")) for kind in kinds)


class TableEstimator(BaseEstimator):
    _model: Any
    _vocabulary: Vocabulary = NO_VOCABULARY

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    @property
    def _names(self) -> Any:
        return getattr(self, "feature_names_in_", None)

    def _forget(self, *attributes: str) -> None:
        """A fit that fails must not leave the old model under the new data's column names."""
        for name in ("_model", "_vocabulary", "_image_bands", *attributes):
            self.__dict__.pop(name, None)

    def _is_plain(self, X: Any, fitting: bool) -> bool:
        """Say whether X needs no vocabulary."""
        wanted = getattr(self, "categorical_features", None)
        names_none = wanted is None or (isinstance(wanted, str) and wanted == "from_dtype")
        return has_only_numbers(X) and (names_none if fitting else not self._vocabulary.columns)

    def _take_header(self, table: Any, fitting: bool) -> None:
        if is_arrow(table):  # not every scikit-learn finds its names
            table = pd.DataFrame(columns=table.column_names)
        validate_data(self, table, reset=fitting, skip_check_array=True)

    def _learn(self, X: Any, count: Any = tallies_of) -> None:
        wanted, refusal = getattr(self, "categorical_features", None), None
        if not hasattr(self, "categorical_features"):
            refusal = f"{type(self).__name__} takes only numbers; use TransformedMixture"
        elif wanted is None:
            refusal = 'Pass categorical_features="from_dtype" to use them'
        named = named_columns(wanted, self.n_features_in_, self._names)
        self._vocabulary = learned(count(named, X), named, self._names, refusal)

    def _checked(self, X: ArrayLike, fitting: bool = False) -> Array:
        if not fitting:
            check_is_fitted(self)
        if self._is_plain(X, fitting):
            array = self._plain(X, fitting)
        else:
            table = as_table(X)
            self._take_header(table, fitting)
            if table.shape[0] == 0:
                raise ValueError("X has no rows")
            if fitting:
                self._learn(table)
            array = self._vocabulary.numbers(table, self._names)
            if fitting:
                self._vocabulary, array = without_lone_constants(
                    self._vocabulary, array, self._names
                )
        check_fits_in_memory(len(array))
        check_numbers(array, self._names)
        return array

    def _plain(self, X: ArrayLike, fitting: bool) -> Array:
        """Integers keep their type: counting them is much faster than sorting them."""
        try:
            return validate_data(self, with_nan(X), reset=fitting, ensure_all_finite=False)
        except ValueError as error:
            if "string" not in str(error) or is_table(X) or not fitting:
                raise
            raise ValueError(
                f"{error}. For categories, give TransformedMixture a DataFrame, or list their "
                "columns in categorical_features"
            ) from None

    def _rows(self, X: Any, sample_weight: ArrayLike | None = None, fitting: bool = False) -> Rows:
        if not is_chunked(X):
            array = self._checked(X, fitting)
            return RowsInMemory(array, check_weights(sample_weight, len(array)))
        from copulakit.estimators._tables.chunked import chunked_numbers, chunked_tallies
        from copulakit.mixture._chunked.rows import ChunkedRows, header_of

        if not fitting:
            check_is_fitted(self)
        if isinstance(X, Opened) or self._is_plain(X, fitting):
            rows = ChunkedRows.of(X, sample_weight)
            self._take_header(
                np.empty((0, rows.dim)) if rows.header is None else rows.header, fitting
            )
            if fitting and rows.vocabulary:
                self._vocabulary = rows.vocabulary
            return rows
        self._take_header(header := header_of(X), fitting)
        if fitting:
            self._learn(X, chunked_tallies)
        vocabulary = replace(self._vocabulary, n_columns=self.n_features_in_)
        numbers = chunked_numbers(vocabulary, X, self._names)
        return replace(ChunkedRows.of(numbers, sample_weight), header=header)


class ModelEstimator(TableEstimator):
    _model: Model


def takes_as_it_is(estimator: Any, X: Any) -> bool:
    """Say whether it is an estimator on the one model that would fit X without a vocabulary."""
    return isinstance(estimator, ModelEstimator) and estimator._is_plain(X, fitting=True)
