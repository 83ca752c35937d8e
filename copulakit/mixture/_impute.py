"""Fills in missing values from their distribution given the rest of the row."""

import zlib
from functools import partial

import numpy as np
import scipy

from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Array, Floats
from copulakit.mixture._drawing import completed
from copulakit.mixture._model import Model

METHODS = ("median", "mean", "draw")
_BISECTIONS = 24
# A mean is a sum over these normal scores of each component.
_SCORES = np.linspace(-4, 4, 64)
_SCORE_WEIGHTS = scipy.special.softmax(-(_SCORES**2) / 2)


def _median(posterior: Floats, centers: Floats, scales: Floats, df: Floats | None) -> Floats:
    """The arrays are (n, K). The median lies between the centres of the components that count."""
    low = np.where(posterior > 1e-6, centers, np.inf).min(axis=1)
    high = np.where(posterior > 1e-6, centers, -np.inf).max(axis=1)
    rows, cdf = np.flatnonzero(low < high), scipy.special.ndtr
    cdf = cdf if df is None else partial(scipy.special.stdtr, df[rows])
    for _ in range(_BISECTIONS):
        middle = (low[rows] + high[rows]) / 2
        scores = (middle[:, None] - centers[rows]) / scales[rows]
        below = (posterior[rows] * cdf(scores)).sum(axis=1)
        low[rows[below < 0.5]], high[rows[below >= 0.5]] = middle[below < 0.5], middle[below >= 0.5]
    return (low + high) / 2


def _mean(
    model: Model,
    j: int,
    posterior: Floats,
    centers: Floats,
    scales: Floats,
    df: Floats | None,
) -> Floats:
    means = np.zeros(len(posterior))
    for k in range(posterior.shape[1]):
        rows, nodes = np.flatnonzero(posterior[:, k] > 1e-9), _SCORES
        if df is not None:
            distinct, inverse = np.unique(df[rows, k], return_inverse=True)
            nodes = scipy.special.stdtrit(distinct[:, None], scipy.special.ndtr(_SCORES))[inverse]
        latent = centers[rows, k, None] + scales[rows, k, None] * nodes
        values = model.margins.values_at(model.components, j, latent)
        means[rows] += posterior[rows, k] * (values @ _SCORE_WEIGHTS)
    return model.margins.domains[j].nearest(means)


def _fill(model: Model, method: str, X: Floats) -> Floats:
    """Given wide values, a missing one is taken as normal or Student in each component."""
    mixture, is_missing = model.components, np.isnan(X)
    posterior, places = model.boxes(X, model.fits_boxes).places(mixture)
    (is_missing, has_no_level), categories = (
        np.split(is_missing, [mixture.dim], 1),
        model.encoding.categories,
    )
    if has_no_level.any():
        assert mixture.chances is not None
        X[:, mixture.dim :][has_no_level] = categories.likeliest(mixture.chances, posterior)[
            has_no_level
        ]
    for j, rows in enumerate(is_missing.T):
        n_known = (~is_missing[rows]).sum(axis=1, keepdims=True)
        df = None if mixture.df is None else mixture.df + n_known
        parts = posterior[rows], places[rows, :, j, 0], places[rows, :, j, 1].clip(1e-300), df
        if rows.any():
            is_median = method == "median"
            X[rows, j] = (
                model.margins.values_at(model.components, j, _median(*parts))
                if is_median
                else _mean(model, j, *parts)
            )
    return X


def imputed(model: Model, method: str, seed: int, X: Array) -> Floats:
    """Return a copy with no value missing."""
    encoding, categories, dim = model.encoding, model.encoding.categories, model.components.dim
    result = np.array(encoding(X), dtype=np.float64)
    incomplete = np.flatnonzero(np.isnan(result).any(axis=1))
    # The chunks of one table share a seed, and must not share their random numbers.
    content = zlib.crc32(np.nan_to_num(result).tobytes()) if method == "draw" else 0
    rng = np.random.default_rng([seed, content])
    for block in row_blocks(len(incomplete), result.shape[1] * model.components.n_components):
        rows = incomplete[block]
        if method == "draw":
            result[rows] = completed(model, result[rows], rng)[0]
        else:
            result[rows] = _fill(model, method, result[rows])
    numbers, projection = categories.numbers(X), encoding.projection
    filled = (
        projection.filled(numbers) if projection else encoding.decoded(result[:, :dim], numbers)
    )
    return categories.joined(filled, result[:, dim:])
