"""Rough stand-ins for missing values, for starting points only."""

import numpy as np
import scipy

from copulakit._support.missing import has_missing
from copulakit._support.typing import Floats

_ROUNDS = 15
_RIDGE = 0.02


def filled(X: Floats) -> Floats:
    """Predict each missing value from its row, by regressions that are refitted in turn."""
    if not has_missing(X):
        return X
    is_missing = np.isnan(X)
    counts = np.maximum((~is_missing).sum(axis=0), 1)
    center = np.nansum(X, axis=0) / counts
    unit = np.maximum(np.nansum(np.abs(X - center), axis=0) / counts, 1e-300)
    z, unexplained = np.nan_to_num((X - center) / unit), np.ones(X.shape[1])
    for _ in range(_ROUNDS):
        spread = np.diag(_RIDGE + unexplained * is_missing.mean(axis=0))
        precision = np.linalg.inv(z.T @ z / len(z) + spread)
        unexplained = 1 / precision.diagonal()
        for j, rows in enumerate(is_missing.T):
            z[rows, j] -= z[rows] @ precision[j] * unexplained[j]
    return np.where(is_missing, center + unit * z, X)


def filled_ranks(ranks: Floats) -> Floats:
    return (
        scipy.special.ndtr(filled(scipy.special.ndtri(ranks)).clip(-7, 7))
        if has_missing(ranks)
        else ranks
    )
