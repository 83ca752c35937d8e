"""Missing values. Inside the package they are NaN, however the user marks them."""

from typing import Any

import numpy as np

from copulakit._support.typing import Array


def check_no_times(names: Any, kinds: Any) -> None:
    for name, kind in zip(names, kinds, strict=False):
        if str(kind).lower().startswith(("date", "time", "duration", "period")):
            raise ValueError(
                f"column {name!r} holds dates or times ({kind}). Leave it out, or turn it into "
                "numbers, such as days since the first"
            )


def with_nan(X: Any) -> Any:
    """Put NaN under a NumPy mask, and for the NA of pandas that NumPy cannot convert."""
    if hasattr(X, "columns"):
        check_no_times(X.columns, getattr(X, "dtypes", ()))
    if np.ma.isMaskedArray(X):
        if not np.ma.is_masked(X):
            return X.data
        return np.ma.filled(X if X.dtype.kind == "f" else X.astype(np.float64), np.nan)
    if hasattr(X, "notna") and hasattr(X, "iloc"):
        kinds = X.dtypes if X.ndim == 2 else [X.dtype]
        if any(not isinstance(kind, np.dtype) or kind.kind == "O" for kind in kinds):
            try:
                return X.astype(np.float64)
            except (TypeError, ValueError):  # NA among objects, or words for the caller to report
                return X.astype(object).where(X.notna(), np.nan)
    return X


def has_missing(X: Array) -> bool:
    return X.dtype.kind == "f" and X.size > 0 and bool(np.isnan(X.min()))


def spread(values: Array, is_used: Array | None, missing: float | str) -> Array:
    """Give the rows that were not used a place among the results of the others."""
    if is_used is None:
        return values
    everywhere = np.full((len(is_used), *values.shape[1:]), missing, dtype=values.dtype)
    everywhere[is_used] = values
    return everywhere
