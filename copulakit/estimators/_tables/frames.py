"""The columns of pandas, Polars and Arrow tables, and of arrays, as pandas Series."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from copulakit._support.typing import Indices
from copulakit.chunks._detect import comes_from


def is_arrow(X: Any) -> bool:
    return comes_from("pyarrow", X) and hasattr(X, "column_names")


def is_polars(X: Any) -> bool:
    return comes_from("polars", X) and hasattr(X, "get_columns")


def is_table(X: Any) -> bool:
    return isinstance(X, pd.DataFrame) or is_arrow(X) or is_polars(X)


def _of_polars(column: Any) -> pd.Series:
    """Polars' own conversion needs pyarrow."""
    if column.dtype.base_type().__name__ != "Enum":
        return pd.Series(
            values := column.to_numpy(), dtype=None if values.dtype.kind != "O" else object
        )
    codes = column.to_physical().cast(int).fill_null(-1).to_numpy()
    return pd.Series(pd.Categorical.from_codes(codes, column.dtype.categories.to_list(), True))


def _of_pandas(column: pd.Series) -> pd.Series:
    is_dictionary = str(column.dtype).startswith("dictionary")
    return column.array.__arrow_array__().to_pandas() if is_dictionary else column


def as_table(X: Any) -> Any:
    """Make a DataFrame of an array or a list of rows."""
    if is_table(X):
        return X
    array = X if isinstance(X, np.ndarray) else np.array(X, dtype=object)
    if array.ndim != 2:
        raise ValueError(f"X must have shape (n_samples, n_features); got {array.shape}")
    return pd.DataFrame(array)


def columns_of(table: Any) -> Iterator[pd.Series]:
    if is_arrow(table):
        return (column.to_pandas() for column in table.columns)
    if is_polars(table):
        return map(_of_polars, table.get_columns())
    return (_of_pandas(table.iloc[:, j]) for j in range(table.shape[1]))


def names_in(table: Any) -> list[Any]:
    return list(table.column_names if is_arrow(table) else table.columns)


def factorised(column: pd.Series) -> tuple[Indices, list[Any]]:
    """Return each cell's position among the distinct values, or -1 for a gap, and those values."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.codes.to_numpy(), column.cat.categories.tolist()
    codes, distinct = pd.factorize(column)
    return codes, distinct.tolist()
