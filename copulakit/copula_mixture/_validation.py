"""Checks of CopulaMixture's parameters and data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from copulakit._support.checks import (
    check_choice,
    check_integer,
    check_number,
    column_name,
    number_of_starts,
)
from copulakit._support.limits import MOST_COMPONENTS
from copulakit._support.typing import Floats, Indices
from copulakit.copulas._fitting.result import METHODS
from copulakit.margins._cluster_margin import ESTIMATORS

_MOST_COLUMNS = 500
_SUPPORTS = {"beta": (0, 1), "gamma": (0, np.inf)}
_LARGEST_VALUE = 1e150


def check_parameters(estimator: Any) -> None:
    check_integer("n_components", estimator.n_components, 1, MOST_COMPONENTS)
    check_choice("algorithm", estimator.algorithm, ("em", "dynamical"))
    check_choice("criterion", estimator.criterion, ("classification", "mixture"))
    check_choice("method", estimator.method, METHODS)
    check_integer("max_iter", estimator.max_iter, 0)
    check_number("tol", estimator.tol, 0)
    number_of_starts(estimator.n_init)


def margin_names(margins: Any, dim: int) -> list[str]:
    if dim > _MOST_COLUMNS:
        raise ValueError(f"X has {dim:,} columns, past the limit of {_MOST_COLUMNS}")
    names = list(margins) if isinstance(margins, list | tuple) else [margins] * dim
    if len(names) != dim:
        raise ValueError(f"margins must be one name, or one for each of the {dim} columns")
    for name in names:
        check_choice("margins", name, ESTIMATORS)
    return names


def check_support(columns: Floats, margins: list[str], names: Sequence[Any] | None) -> None:
    for j, (x, margin) in enumerate(zip(columns, margins, strict=True)):
        low, high = _SUPPORTS.get(margin, (-_LARGEST_VALUE, _LARGEST_VALUE))
        x = x[~np.isnan(x)]
        if len(x) and (x.min() < low or x.max() > min(high, _LARGEST_VALUE)):
            raise ValueError(
                f"{margin} margins need values from {low:g} to {min(high, _LARGEST_VALUE):g}, but "
                f"{column_name(j, names)} runs from {x.min():g} to {x.max():g}"
            )


def checked_partition(init: Any, n_rows: int, count: int) -> Indices:
    """Return the given labels, or cut a coordinate such as latitude into strips of equal width."""
    values = np.ravel(init)
    if len(values) != n_rows or values.dtype.kind not in "biuf" or not np.isfinite(values).all():
        raise ValueError(f"init must hold one finite number for each of the {n_rows:,} rows")
    if values.min() >= 0 and values.max() < count and not (values % 1).any():
        return values.astype(np.intp)
    if values.dtype.kind != "f":
        raise ValueError(
            f"the labels in init must be from 0 to {count - 1}; to cut a coordinate into strips, "
            "pass it as floats"
        )
    cuts = np.linspace(values.min(), values.max(), count + 1)[1:-1]
    return np.searchsorted(cuts, values, side="right")
