"""The clusters' pooled margins. Adding a row to a cluster changes that cluster's column only."""

from typing import Protocol

import numpy as np
from scipy import special

from copulakit import _kernels
from copulakit._support.typing import Floats, Indices
from copulakit.copulas._base import inside_unit_interval

_TIE_SHARES = {"average": 0.5, "max": 1.0}


class GrowingMargins(Protocol):
    def columns(self, rows: Floats) -> Floats:
        """Return every cluster's uniforms with each of the m rows added in turn, (K, m, n)."""

    def add(self, rows: Floats) -> None:
        """Add one row to each cluster."""


def _sorted(rows: Floats) -> tuple[Floats, Indices]:
    return np.sort(rows, axis=1), np.argsort(rows, axis=1).astype(np.int64)


class EmpiricalMargins:
    def __init__(self, n_clusters: int, ties: str) -> None:
        self._tie_share = _TIE_SHARES[ties]
        self._values, self._places = _sorted(np.empty((n_clusters, 0)))

    def columns(self, rows: Floats) -> Floats:
        return _kernels.pooled_ranks((self._values, self._places), _sorted(rows), self._tie_share)

    def add(self, rows: Floats) -> None:
        (values, places), (K, n) = _sorted(rows), self._values.shape
        at = np.concatenate([k * n + self._values[k].searchsorted(values[k]) for k in range(K)])
        self._values = np.insert(self._values.ravel(), at, values.ravel()).reshape(K, -1)
        self._places = np.insert(self._places.ravel(), at, n + places.ravel()).reshape(K, -1)


class NormalMargins:
    def __init__(self, n_clusters: int) -> None:
        self._values: Floats = np.empty((n_clusters, 0))

    def columns(self, rows: Floats) -> Floats:
        (K, n), (m, p) = self._values.shape, rows.shape
        pooled = np.empty((K, m, n + p))
        pooled[:, :, :n], pooled[:, :, n:] = self._values[:, None], rows
        pooled /= np.abs(pooled).max(axis=2, keepdims=True)  # so that no square overflows
        pooled -= pooled.mean(axis=2, keepdims=True)
        spreads = np.sqrt((pooled**2).mean(axis=2, keepdims=True))
        return inside_unit_interval(special.ndtr(pooled / np.maximum(spreads, 1e-300)))

    def add(self, rows: Floats) -> None:
        self._values = np.hstack([self._values, rows])
