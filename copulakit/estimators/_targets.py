"""From a classifier's `y` to its classes."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import assert_all_finite
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_consistent_length, column_or_1d

from copulakit._support.limits import MOST_COMPONENTS
from copulakit._support.typing import Array, Indices
from copulakit.estimators._known import UNKNOWN


def _as_column(y: Any) -> Array:
    if isinstance(y, list | tuple) and len({*map(type, y)}) > 1:  # NumPy would make text of all
        y = np.array(y, dtype=object)
    if isinstance(y, pd.Series) and y.hasnans:
        y = y.to_numpy(object, na_value=None)
    return column_or_1d(np.asarray(y), warn=True)


def _checked(labels: list[Any], dtype: np.dtype) -> Array:
    if len({isinstance(label, str) for label in labels}) > 1:
        raise ValueError("y mixes numbers and strings; use -1 or None where a class is unknown")
    values = np.array(labels, None if dtype.kind == "O" else dtype)
    assert_all_finite(values, input_name="y")
    check_classification_targets(values.repeat(4))  # it warns of values that occur only once
    if len(values) < 2:
        raise ValueError(f"a classifier needs two classes or more, but y has {len(values)} class")
    if len(values) > MOST_COMPONENTS:
        raise ValueError(f"y has {len(values):,} classes, past the limit of {MOST_COMPONENTS}")
    return values.astype(object) if (dtype.kind, values.dtype.kind) == ("O", "U") else values


def classes_of(y: Any, is_weighted: Array) -> tuple[Array, Indices]:
    """Return the classes in order, and each row's position among them, or -1."""
    y = _as_column(y)
    check_consistent_length(y, is_weighted)
    codes, distinct = pd.factorize(y)
    present = np.unique(codes[is_weighted & (codes >= 0)]).tolist()
    if not present:
        assert_all_finite(y, input_name="y")
    named = [at for at in present if distinct[at] not in (UNKNOWN, str(UNKNOWN), "")]
    is_signed = [distinct[at] for at in named] == [1] and len(present) == 2
    kept = present if is_signed else named
    values = _checked([distinct[at] for at in kept], y.dtype)
    order, positions = np.argsort(values), np.full(len(distinct) + 1, -1)
    positions[np.array(kept)[order]] = range(len(values))
    return values[order], np.where(is_weighted, positions[codes], -1)
