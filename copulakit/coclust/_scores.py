"""Scores a CoClust result against a known truth."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from copulakit._support.typing import Indices


class CoClustScores(NamedTuple):
    """Shares from 0 to 1. Sensitivity is out of the truth, and PPV out of what was allocated."""

    group_sensitivity: float
    row_sensitivity: float
    group_ppv: float
    row_ppv: float


def _index_matrix(name: str, value: Any) -> Indices:
    matrix = np.asarray(getattr(value, "index_matrix_", value))
    if matrix.ndim != 2 or not matrix.size or matrix.dtype.kind not in "iu" or matrix.min() < 0:
        raise ValueError(f"{name} must be a matrix of row numbers, with a line for each group")
    if len(np.unique(matrix)) < matrix.size:
        raise ValueError(f"{name} names a row twice")
    return matrix


def coclust_scores(found: Any, truth: ArrayLike) -> CoClustScores:
    """Return sensitivity and positive predictive value, for groups and for rows.

    A group is right if it has the rows of a true group, in any order. A row is right if it is in
    its true cluster, once the clusters are matched so that the most rows are.

    Parameters
    ----------
    found : fitted CoClust, or its `index_matrix_`
    truth : array-like of shape (n_groups, n_clusters)
        The true index matrix. Rows that it leaves out should have been discarded.

    Examples
    --------
    >>> import copulakit as ck
    >>> ck.coclust_scores([[4, 0], [5, 2]], [[0, 4], [1, 5], [2, 6], [3, 7]])
    CoClustScores(group_sensitivity=0.25, row_sensitivity=0.5, group_ppv=0.5, row_ppv=1.0)
    """
    ours, true = _index_matrix("found", found), _index_matrix("truth", truth)
    groups = len({*map(frozenset, ours.tolist())} & {*map(frozenset, true.tolist())})
    shared = np.array([[np.isin(mine, theirs).sum() for theirs in true.T] for mine in ours.T])
    rows = int(shared[linear_sum_assignment(shared, maximize=True)].sum())
    return CoClustScores(groups / len(true), rows / true.size, groups / len(ours), rows / ours.size)
