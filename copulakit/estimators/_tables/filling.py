"""Puts imputed values into a copy of the user's own table."""

from typing import Any

import numpy as np
import pandas as pd

from copulakit._support.typing import Floats
from copulakit.chunks._detect import is_lazy
from copulakit.estimators._tables.frames import (
    as_table,
    columns_of,
    factorised,
    is_arrow,
    is_polars,
)
from copulakit.estimators._tables.vocabulary import NO_VOCABULARY, Category, Vocabulary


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


def _filled_levels(column: pd.Series, category: Category, numbers: Floats) -> pd.Series:
    """A level is spelt as in the column, if that has it. One that the fit did not see stays."""
    codes, values = factorised(column)
    is_gap = np.array([*(not str(value).strip() for value in values), True])[codes]
    if not (category.levels and is_gap.any()):
        return column
    spelt: dict[float, Any] = dict(enumerate(category.levels))
    spelt |= {category.number(x): x for x in values[::-1]} | {
        category.number(x): x for x in values if x in category.levels
    }
    filling = [spelt[number] for number in numbers[is_gap].round().astype(int).tolist()]
    if isinstance(column.dtype, pd.CategoricalDtype):
        result = column.cat.add_categories([x for x in dict.fromkeys(filling) if x not in values])
    else:  # a column with no value may have any type
        result = column.copy() if values else column.astype(object)
    result.iloc[np.flatnonzero(is_gap)] = filling
    return result


def _filled_pandas(X: pd.DataFrame, filled: Floats, vocabulary: Vocabulary) -> pd.DataFrame:
    result = X.copy()
    for j, column in enumerate(columns_of(X)):
        if category := vocabulary.columns.get(j):
            result.isetitem(j, _filled_levels(column, category, filled[:, j]).array)
        elif column.hasnans:
            result.isetitem(j, _filled_column(column, filled[:, j]))
    return result


def _filled_polars(X: Any, filled: Floats, vocabulary: Vocabulary) -> Any:
    columns = []
    for j, (column, series) in enumerate(zip(X.get_columns(), columns_of(X), strict=True)):
        if category := vocabulary.columns.get(j):
            cells = _filled_levels(series, category, filled[:, j])
            own = type(column)(
                column.name, cells.astype(object).where(cells.notna(), None).tolist()
            )
            cast = own.cast(column.dtype, strict=False)
            columns.append(cast if cast.null_count() == own.null_count() else own)
            continue
        filling, is_missing = type(column)(column.name, filled[:, j]), column.is_null()
        if column.dtype.is_float():
            is_missing |= column.is_nan()
        own = filling.cast(column.dtype, strict=False)
        holds = column.dtype.is_float() or (own.cast(float).eq_missing(filling) | ~is_missing).all()
        columns.append(own.zip_with(is_missing, column) if holds else filling)
    return X.with_columns(columns)


def _filled_arrow(X: Any, filled: Floats, vocabulary: Vocabulary) -> Any:
    import pyarrow as pa

    table = pd.concat(columns_of(X), axis=1, ignore_index=True)
    arrays = []
    for old, new in zip(
        X.columns, columns_of(_filled_pandas(table, filled, vocabulary)), strict=True
    ):
        array = pa.array(new)
        try:
            arrays.append(array.cast(old.type))
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # the type cannot hold them
            arrays.append(array)
    return type(X).from_arrays(arrays, X.column_names, metadata=X.schema.metadata)


def like_input(filled: Any, X: Any, vocabulary: Vocabulary = NO_VOCABULARY) -> Any:
    """`filled` has the numbers of the vocabulary's levels."""
    if is_lazy(filled):
        return vocabulary.array(filled) if vocabulary.columns else filled
    if isinstance(X, pd.DataFrame):
        return _filled_pandas(X, filled, vocabulary)
    if is_polars(X):
        return _filled_polars(X, filled, vocabulary)
    if is_arrow(X):
        return _filled_arrow(X, filled, vocabulary)
    if vocabulary.columns:
        return _filled_pandas(as_table(X), filled, vocabulary).to_numpy(vocabulary.dtype)
    if isinstance(X, np.ndarray) and X.dtype.kind in "biuf":
        is_missing, result = np.ma.getmaskarray(X) | np.isnan(np.asarray(X)), np.array(X)
        with np.errstate(all="ignore"):
            result[is_missing] = filled[is_missing]
        if X.dtype.kind == "f" or np.array_equal(result[is_missing], filled[is_missing]):
            return result
    return filled
