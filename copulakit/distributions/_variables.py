"""One variable of the units, in each form that it may be given. All can be read as CDFs."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from copulakit import _kernels
from copulakit._support.typing import Array, Floats, Indices


class Variable(ABC):
    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def _read(self, thresholds: Floats, smooths: bool) -> Floats:
        """Return each unit's CDF at the thresholds, and NaN for a unit with no data."""

    @abstractmethod
    def _take(self, units: Indices) -> "Variable": ...

    @abstractmethod
    def _quantiles(self, shares: Floats) -> Floats:
        """Return quantiles of all units together."""

    def _sample(self, size: int) -> "Variable":
        if len(self) <= size:
            return self
        return self._take(np.sort(np.random.default_rng(0).choice(len(self), size, replace=False)))


def _as_floats(what: str, values: Any) -> Floats:
    try:
        array = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    except (TypeError, ValueError):
        raise ValueError(f"{what} must be numbers, with NaN where one is missing") from None
    if np.isinf(array).any():
        raise ValueError(f"{what} hold infinity")
    return array


def _unboxed(units: Any) -> Any:
    """Turn a Series or array of arrays, such as a group-by gives, into a list."""
    is_boxed = getattr(units, "dtype", None) == np.dtype(object) and np.ndim(units) == 1
    return list(units) if is_boxed else units


class Values(Variable):
    """Raw values, end to end, with NaN for a missing one."""

    def __init__(self, values: Floats, offsets: Indices) -> None:
        self.values, self.offsets = np.ascontiguousarray(values), offsets.astype(np.int64)

    @classmethod
    def of(cls, units: Any) -> "Values":
        units = _unboxed(units)
        if isinstance(units, list | tuple) and len({np.size(unit) for unit in units}) > 1:
            parts = [_as_floats("a unit's values", unit).ravel() for unit in units]
            return cls(np.concatenate(parts), np.cumsum([0, *map(len, parts)]))
        array = _as_floats("a variable's values", units)
        if array.ndim < 2 or not array.size:
            raise ValueError(f"a variable must have shape (units, values); got {array.shape}")
        return cls(array.ravel(), np.arange(0, array.size + 1, array.shape[-1]))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def has_values(self) -> Array:
        """Mark the units that have a value which is not missing."""
        lengths = np.diff(self.offsets)
        starts, marks = self.offsets[:-1][lengths > 0], lengths > 0
        marks[lengths > 0] = np.logical_or.reduceat(~np.isnan(self.values), starts)
        return marks

    def _read(self, thresholds: Floats, smooths: bool) -> Floats:
        return _kernels.cdf_readings(self.values, self.offsets, thresholds, smooths)

    def _take(self, units: Indices) -> "Values":
        lengths = np.diff(self.offsets)[units]
        offsets = np.append(0, np.cumsum(lengths))
        places = np.arange(offsets[-1]) + np.repeat(self.offsets[units] - offsets[:-1], lengths)
        return Values(self.values[places], offsets)

    def _quantiles(self, shares: Floats) -> Floats:
        present = self.values[~np.isnan(self.values)]
        return np.quantile(present, shares) if len(present) else np.zeros(len(shares))


class Readings(Variable):
    """A variable given as CDFs that were already read.

    Parameters
    ----------
    values : array-like of shape (n_units, n_points)
        From 0 to 1, and not falling along a row.
    thresholds : array-like of shape (n_points,)
        Where they were read, rising. Between them a CDF is taken as straight.
    """

    def __init__(self, values: ArrayLike, thresholds: ArrayLike) -> None:
        self.values = _as_floats("readings", values)
        self.thresholds = _as_floats("thresholds", thresholds)
        if (
            self.values.ndim != 2
            or not self.values.size
            or self.thresholds.shape != self.values.shape[1:]
        ):
            raise ValueError(
                "readings need shape (units, points) and one threshold for each point; got "
                f"{self.values.shape} and {self.thresholds.shape}"
            )
        if np.isnan(self.thresholds).any() or not (np.diff(self.thresholds) > 0).all():
            raise ValueError("thresholds and bin edges must rise")
        is_outside = (self.values < 0) | (self.values > 1)
        if is_outside.any() or (np.diff(self.values, axis=1) < -1e-9).any():
            raise ValueError("readings must lie from 0 to 1, and must not fall along a row")

    def __len__(self) -> int:
        return len(self.values)

    def _read(self, thresholds: Floats, smooths: bool) -> Floats:
        place = np.interp(thresholds, self.thresholds, np.arange(len(self.thresholds)))
        below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
        return self.values[:, below] + (place - below) * (
            self.values[:, above] - self.values[:, below]
        )

    def _take(self, units: Indices) -> "Readings":
        return Readings(self.values[units], self.thresholds)

    def _quantiles(self, shares: Floats) -> Floats:
        return np.interp(shares, np.nan_to_num(self.values).mean(axis=0), self.thresholds)


class Histograms(Readings):
    """A variable given as one histogram for each unit, with values spread evenly within a bin.

    Parameters
    ----------
    counts : array-like of shape (n_units, n_bins)
    edges : array-like of shape (n_bins + 1,)
    """

    def __init__(self, counts: ArrayLike, edges: ArrayLike) -> None:
        table = _as_floats("counts", counts)
        if table.ndim != 2 or not (table >= 0).all() or np.shape(edges) != (table.shape[1] + 1,):
            raise ValueError(
                "histograms need counts of shape (units, bins), none negative or missing, and "
                f"one more edge than bins; got shapes {table.shape} and {np.shape(edges)}"
            )
        cumulative = np.pad(table, ((0, 0), (1, 0))).cumsum(axis=1)
        with np.errstate(invalid="ignore"):
            super().__init__(cumulative / cumulative[:, -1:], edges)


def _is_one_variable(X: Any) -> bool:
    """Is X a table of units, as opposed to a list of such tables?"""
    if isinstance(X, list | tuple) and len(X):
        first = _unboxed(X[0])
        is_nested = isinstance(first, list | tuple) and len(first) and np.ndim(first[0]) > 0
        return not (isinstance(first, Variable) or is_nested or np.ndim(first) > 1)
    return isinstance(X, Variable) or np.ndim(X) < 3


def _has_array_cells(X: Any) -> bool:
    return hasattr(X, "iloc") and X.ndim == 2 and X.size > 0 and np.ndim(X.iloc[0, 0]) > 0


def check_split_by_unit(X: Any, caller: str | None) -> None:
    """scikit-learn splits X along its first axis, and only the calling module shows that it has."""
    is_split = caller == "sklearn.model_selection._validation"
    if is_split and not (isinstance(X, Mapping) or _is_one_variable(X)):
        raise ValueError(
            "cross-validation would split this list's variables, and not its units. Pass a "
            "DataFrame with a row for each unit and a column of arrays for each variable"
        )


def as_variables(X: Any) -> tuple[list[Variable], list[str] | None]:
    """Return the variables, and their names if X has any."""
    X = dict(X.items()) if _has_array_cells(X) else X
    names = [str(name) for name in X] if isinstance(X, Mapping) else None
    listed = X.values() if isinstance(X, Mapping) else [X] if _is_one_variable(X) else X
    variables = [one if isinstance(one, Variable) else Values.of(one) for one in listed]
    if len({*map(len, variables)}) != 1:
        raise ValueError(
            f"every variable needs the same units; their numbers are {[*map(len, variables)]}"
        )
    return variables, names
