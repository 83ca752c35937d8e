"""The first and the last step of every estimator's `impute`."""

from typing import Any

import numpy as np

from copulakit._support.checks import check_choice
from copulakit._support.typing import Floats, Seed
from copulakit.chunks._detect import is_lazy
from copulakit.estimators._drawing import generator_of
from copulakit.mixture._impute import METHODS


def imputation_seed(estimator: Any, method: str, random_state: Seed) -> int:
    check_choice("method", method, METHODS)
    return int(generator_of(estimator, random_state).integers(2**63)) if method == "draw" else 0


def _filled_column(column: Any, values: Floats) -> Any:
    """Values that were there stay as they were, even integers that no double can hold."""
    is_missing = column.isna().to_numpy()
    try:
        filling = type(column)(values[is_missing]).astype(column.dtype)
        if column.dtype.kind == "f" or np.array_equal(filling.astype(float), values[is_missing]):
            result = column.copy()
            result.iloc[np.flatnonzero(is_missing)] = filling.array
            return result.array
    except (TypeError, ValueError):  # the type cannot hold them
        pass
    return values


def _filled_polars(X: Any, filled: Floats) -> Any:
    columns = []
    for column, values in zip(X.get_columns(), filled.T, strict=True):
        filling, is_missing = type(column)(column.name, values), column.is_null()
        if column.dtype.is_float():
            is_missing |= column.is_nan()
        own = filling.cast(column.dtype, strict=False)
        holds = column.dtype.is_float() or (own.cast(float).eq_missing(filling) | ~is_missing).all()
        columns.append(own.zip_with(is_missing, column) if holds else filling)
    return X.with_columns(columns)


def like_input(filled: Floats, X: Any) -> Any:
    if is_lazy(filled):
        return filled
    if hasattr(X, "iloc"):
        result = X.copy()
        for j in np.flatnonzero(X.isna().any()):
            result.isetitem(j, _filled_column(X.iloc[:, j], filled[:, j]))
        return result
    if hasattr(X, "with_columns"):
        return _filled_polars(X, filled)
    if isinstance(X, np.ndarray) and X.dtype.kind in "biuf":
        is_missing, result = np.ma.getmaskarray(X) | np.isnan(np.asarray(X)), np.array(X)
        with np.errstate(all="ignore"):
            result[is_missing] = filled[is_missing]
        if X.dtype.kind == "f" or np.array_equal(result[is_missing], filled[is_missing]):
            return result
    return filled
