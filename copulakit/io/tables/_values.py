"""Converts a column's values, which are a NumPy array, an Arrow array or a list."""

import datetime
import json
from typing import Any

import numpy as np


def is_arrow(values: Any) -> bool:
    return hasattr(values, "to_pylist")


def is_real_array(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.dtype.kind in "iuf"


def without_dictionary(values: Any) -> Any:
    return values.dictionary_decode() if hasattr(values, "dictionary_decode") else values


def _arrow_objects(values: Any) -> list[Any]:
    values = without_dictionary(values)
    if str(values.type) != "time64[ns]":  # Python's times stop at microseconds
        try:
            return values.to_pylist()
        except (OverflowError, ValueError):  # such as a date past the year 9999
            pass
    return values.cast("string").to_pylist()


def as_objects(values: Any) -> list[Any]:
    """Return Python's own objects, with None where a value is missing."""
    if is_arrow(values):
        return _arrow_objects(values)
    if isinstance(values, list):
        return values
    if values.dtype.kind == "S":
        return [value.decode(errors="replace") for value in values.tolist()]
    if values.dtype.kind in "mM":
        import pandas as pd

        return [None if value is pd.NaT else value for value in pd.array(values)]
    return values.tolist()


def text_of(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None or (isinstance(value, float) and value != value):
        return ""
    if isinstance(value, list | dict | tuple):
        return json.dumps(value, default=text_of, ensure_ascii=False)
    if isinstance(value, bytes):
        return value.hex()
    if type(value) is datetime.timedelta:
        import pandas as pd

        return str(pd.Timedelta(value)) if abs(value.days) < 100_000 else str(value)
    return str(value)


def as_texts(values: Any) -> list[str]:
    """Return text that gives the same values when it is read, and "" where one is missing."""
    if is_arrow(values) and str(values.type) in ("halffloat", "float", "double"):
        values = values.to_numpy(zero_copy_only=False)
    if not is_real_array(values):
        objects = as_objects(values)
        return objects if set(map(type, objects)) <= {str} else list(map(text_of, objects))
    is_narrow = values.dtype.kind == "f" and values.dtype != np.float64
    texts = values.astype(str).tolist() if is_narrow else list(map(repr, values.tolist()))
    is_missing = np.ma.getmaskarray(values) | np.isnan(np.ma.getdata(values))
    for row in np.flatnonzero(is_missing).tolist():
        texts[row] = ""
    return texts
