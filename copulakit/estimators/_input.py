"""How an estimator on the one model takes its rows."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from copulakit._support.checks import check_numbers, check_weights
from copulakit._support.missing import with_nan
from copulakit._support.typing import Array
from copulakit.chunks._detect import is_chunked
from copulakit.mixture._model import Model
from copulakit.mixture._rows import Rows, RowsInMemory, check_fits_in_memory


class ModelEstimator(BaseEstimator):
    _model: Model

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def _checked(self, X: ArrayLike, fitting: bool = False) -> Array:
        if not fitting:
            check_is_fitted(self)
        # Integers keep their type: counting them is much faster than sorting them.
        array = validate_data(self, with_nan(X), reset=fitting, ensure_all_finite=False)
        check_fits_in_memory(len(array))
        check_numbers(array, getattr(self, "feature_names_in_", None))
        return array

    def _rows(self, X: Any, sample_weight: ArrayLike | None = None, fitting: bool = False) -> Rows:
        if not is_chunked(X):
            array = self._checked(X, fitting)
            return RowsInMemory(array, check_weights(sample_weight, len(array)))
        from copulakit.mixture._chunked.rows import ChunkedRows

        if not fitting:
            check_is_fitted(self)
        rows = ChunkedRows.of(X, sample_weight)
        header = np.empty((0, rows.dim)) if rows.header is None else rows.header
        validate_data(self, header, reset=fitting, skip_check_array=True)
        return rows
