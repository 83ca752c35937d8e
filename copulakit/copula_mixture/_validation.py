"""Checks of CopulaMixture's parameters and data."""

import warnings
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
from copulakit.margins._empirical import EmpiricalMargin
from copulakit.margins._margin_kinds import MarginKind

_MOST_COLUMNS = 500
_SUPPORTS = {"beta": (0, 1), "gamma": (0, np.inf)}
_LARGEST_VALUE = 1e150
# A spike holds this share of a column, and this many times the rows of any other value.
_SPIKE_SHARE, _SPIKE_HEIGHT = 0.2, 5
# Levels with this share are uneven if one gap between them is this many times another.
_LEVEL_SHARE, _UNEVENNESS = 0.1, 3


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


def _unsuited_ties(margin: EmpiricalMargin, kind: MarginKind) -> str | None:
    """Describe ties that a narrow density would pay a cluster to hold."""
    is_smooth = ~kind.is_atom(margin.values)
    values, shares = margin.values[is_smooth], margin.counts[is_smooth] / margin.totals[-1]
    if len(values) < 3:
        return None
    second, first = np.partition(shares, -2)[-2:]
    if first >= max(_SPIKE_SHARE, _SPIKE_HEIGHT * second):
        return f"is {values[shares.argmax()]:g} in {first:.0%} of its rows"
    gaps = np.diff(values[shares >= _LEVEL_SHARE])
    is_uneven = len(gaps) > 1 and gaps.max() >= _UNEVENNESS * gaps.min()
    has_only_levels = shares[shares < _LEVEL_SHARE].sum() < _LEVEL_SHARE
    is_repeated = _LEVEL_SHARE * margin.totals[-1] >= _SPIKE_HEIGHT
    return "has a few uneven levels" if is_uneven and has_only_levels and is_repeated else None


def warn_of_ties(
    margins: Sequence[EmpiricalMargin], kinds: Sequence[MarginKind], names: Sequence[Any] | None
) -> None:
    for j, (margin, kind) in enumerate(zip(margins, kinds, strict=True)):
        if fault := _unsuited_ties(margin, kind):
            has_zeros = margin.values[margin.counts.argmax()] == margin.values[0] == 0
            other = ', or margins="gamma", which give 0 a mass of its own' if has_zeros else ""
            return warnings.warn(
                f"{column_name(j, names)} {fault}, which {kind.name} margins cannot describe, so "
                f"the clusters may follow its ties. Use TransformedMixture{other}",
                stacklevel=4,
            )
    return None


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
