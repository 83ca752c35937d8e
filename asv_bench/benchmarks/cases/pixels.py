"""The kernels that pass over pixels."""

import numpy as np
from scipy import ndimage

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


def plain_mean_field(
    colours: np.ndarray,
    posterior: np.ndarray,
    strength: float,
    reaches: tuple[float, ...],
    sweeps: int,
) -> np.ndarray:
    is_counted = colours >= 0
    beliefs = np.moveaxis(posterior[colours], -1, 0) * is_counted
    evidence = (beliefs + 1e-3) * is_counted
    offsets = (np.arange(-np.ceil(reach), np.ceil(reach) + 1) for reach in reaches)
    lines = ((reach + 1 - np.abs(o)).clip(0, 1) for reach, o in zip(reaches, offsets, strict=True))
    neighbours = np.einsum("i,j,k->ijk", *lines)[None]
    neighbours.flat[neighbours.size // 2] = 0
    for _ in range(sweeps):
        votes = ndimage.correlate(beliefs, neighbours, mode="constant")
        beliefs = evidence * np.exp(strength * votes / np.maximum(votes.sum(axis=0), 1))
        beliefs /= beliefs.sum(axis=0) + ~is_counted
    return np.where(is_counted, beliefs.argmax(axis=0), -1)


def posterior_planes(colours: np.ndarray, posterior: np.ndarray) -> np.ndarray:
    return np.where(colours < 0, -1, posterior.T[:, colours]).astype(np.float32, order="C")


@kernel(("image", "volume"), usual=10**5)
def potts_labels(kind: str, n: int) -> Job:
    depth, reaches = (1, (0, 4, 4)) if kind == "image" else (5, (0.5, 1, 1))
    rng, width = np.random.default_rng(0), min(n, 400)
    posterior = rng.dirichlet(np.full(10, 0.3), 40)
    colours = rng.integers(-1, 40, (depth, 2 + n // 400 // depth, width), dtype=np.int32)
    planes = posterior_planes(colours, posterior)
    return Job(
        lambda: _kernels.Potts(16, reaches, 6).labels(planes),
        lambda found: gap(found, plain_mean_field(colours, posterior, 16, reaches, 6)),
    )
