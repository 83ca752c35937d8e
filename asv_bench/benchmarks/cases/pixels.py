"""The kernels that pass over pixels."""

import numpy as np

from copulakit import _kernels

from ..common import Job
from .registry import gap, kernel, uniforms

CODES = ("uint8", "uint16")


def _codes(kind: str, n: int) -> np.ndarray:
    return np.random.default_rng(0).integers(0, np.iinfo(kind).max + 1, (n, 3), dtype=kind)


@kernel(CODES)
def count_codes(kind: str, n: int) -> Job:
    rows, weights = _codes(kind, n), uniforms(n)
    size = 256**rows.itemsize
    return Job(
        lambda: _kernels.count_codes(rows, weights),
        lambda found: gap(found, np.array([np.bincount(x, weights, size) for x in rows.T])),
    )


@kernel(CODES)
def look_up_codes(kind: str, n: int) -> Job:
    rows = _codes(kind, n)
    tables = np.random.default_rng(1).integers(0, 999, (3, 256**rows.itemsize), dtype=np.int32)
    return Job(
        lambda: _kernels.look_up_codes(rows, tables),
        lambda found: gap(found, np.take_along_axis(tables, rows.T, axis=1)),
    )


@kernel((*CODES, "float32"))
def label_totals(kind: str, n: int) -> Job:
    rows = _codes(kind if kind in CODES else "uint16", n).astype(kind)
    labels, weights = np.random.default_rng(1).integers(-1, 10, n, dtype=np.int32), uniforms(n)
    if kind not in CODES:
        rows[::7, 1] = np.nan

    def error(found: np.ndarray) -> float:
        terms = np.c_[np.ones(n), np.nan_to_num(rows), np.isnan(rows)]
        return gap(found, (labels == np.arange(10)[:, None]) * weights @ terms)

    return Job(lambda: _kernels.label_totals(rows, labels, weights, 10), error)
