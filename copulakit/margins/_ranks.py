"""From an array to each row's position in the margins."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from copulakit import _kernels
from copulakit._support.checks import check_choice, check_numbers, check_weights
from copulakit._support.missing import with_nan
from copulakit._support.typing import Array, Floats, Indices
from copulakit.margins._empirical import TIES, EmpiricalMargin, is_coarse

_MOST_SHORT_ROW_BYTES = 8
_FEWEST_SAMPLED, _LEAST_REPEATS = 2**16, 32


def distinct_rows(X: Array) -> tuple[Array, Indices]:
    """Return the rows that differ in their bytes, and each row's index among them."""
    distinct, inverse = _kernels.distinct_rows(np.ascontiguousarray(X).view(np.uint8))
    return distinct.view(X.dtype), inverse


def _repeat_often(X: Array) -> bool:
    """If each of n rows has one equal on average, a sample of 8 sqrt(n) has 32 equal pairs."""
    if len(X) < _FEWEST_SAMPLED:
        return True
    drawn = np.random.default_rng(0).choice(len(X), round(8 * len(X) ** 0.5), replace=False)
    sample = X[drawn]
    return len(sample) - len(distinct_rows(sample)[0]) >= _LEAST_REPEATS


def merge_short_rows(X: Array) -> tuple[Array, Indices | None]:
    """Merge identical rows where that is cheap and likely to pay, as it is for pixels.

    Returns the rows and each original row's index among them, or X itself and None.
    """
    is_short = is_coarse(X.dtype) and X.shape[1] * X.dtype.itemsize <= _MOST_SHORT_ROW_BYTES
    return distinct_rows(X) if is_short and _repeat_often(X) else (X, None)


def without_weightless(X: Array, weights: Floats | None) -> tuple[Array, Floats | None]:
    if weights is None or weights.all():
        return X, weights
    return X[weights > 0], weights[weights > 0]


def add_up(groups: Indices, weights: Floats | None, n_groups: int) -> Floats:
    """Return each group's total weight. Unlike np.bincount, this never copies `groups`."""
    totals = np.zeros(n_groups)
    np.add.at(totals, groups, 1.0 if weights is None else weights)
    return totals


@dataclass(frozen=True, eq=False)
class RankedRows:
    """Weighted rows, as indices into their columns' distinct values, or past them if missing."""

    margins: list[EmpiricalMargin]
    indices: Indices  # (d, n)
    weights: Floats | None

    @classmethod
    def learn(cls, X: Array, weights: Floats | None) -> "RankedRows":
        """Learn the margins from the rows, leaving out those of weight 0."""
        X, weights = without_weightless(X, weights)
        margins = []
        indices = np.empty(X.shape[::-1], dtype=np.int32)
        for j in range(X.shape[1]):
            margin, indices[j] = EmpiricalMargin.learn(X[:, j], weights)
            margins.append(margin)
        return cls(margins, indices, weights)


def pseudo_observations(
    X: ArrayLike,
    ties: str = "average",
    *,
    sample_weight: ArrayLike | None = None,
    as_frame: bool = False,
) -> Any:
    """Replace each value by its rank within its column, divided by n + 1.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features) or (n_samples,)
        Numbers. A missing one (NaN, NA or masked) stays NaN, and n counts the others.
    ties : {"average", "max"}, default="average"
        The rank that equal values share. The GMCM papers use "max".
    sample_weight : array-like of shape (n_samples,), default=None
        How many times each row counts. Weights that average less than 1 are scaled up to that.
    as_frame : bool, default=False
        Return a DataFrame with the index and the column names of X, which fits then use.

    Returns
    -------
    ndarray of the shape of X
        Values strictly between 0 and 1.

    Examples
    --------
    >>> import copulakit as ck
    >>> ck.pseudo_observations([10, 30, 20, 30])
    array([0.2, 0.7, 0.4, 0.7])
    """
    from sklearn.utils import check_array

    check_choice("ties", ties, TIES)
    array = check_array(with_nan(X), ensure_2d=False, ensure_all_finite=False, input_name="X")
    table = array.reshape(len(array), -1)
    check_numbers(table, getattr(X, "columns", None))
    weights = check_weights(sample_weight, len(table))
    u = np.empty(table.shape)
    for j, column in enumerate(table.T):
        margin, indices = EmpiricalMargin.learn(column, weights)
        u[:, j] = np.append(margin.ranks(ties), np.nan)[indices]
    if not as_frame:
        return u.reshape(array.shape)
    import pandas as pd

    like = pd.DataFrame(X if hasattr(X, "iloc") else table)
    return pd.DataFrame(u, like.index, like.columns)
