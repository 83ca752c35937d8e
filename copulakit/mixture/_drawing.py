"""Draws rows from a model, whole or given some of their values."""

from typing import Any

import numpy as np

from copulakit._support.typing import Array, Floats, Indices
from copulakit.copulas._latent_sampling import draw_latent
from copulakit.mixture._model import Model


def rows_of(given: dict[int, Floats], size: int, dim: int) -> Floats:
    rows = np.full((size, dim), np.nan)
    for j, values in given.items():
        rows[:, j] = values
    return rows


def _filled(model: Model, coded: Array, latent: Floats, labels: Indices, rng: Any) -> Floats:
    chances: Any = model.components.chances
    levels = model.encoding.categories.drawn(chances, labels, rng)
    return np.where(np.isnan(coded), np.hstack([model.values(latent), levels]), coded)


def completed(model: Model, coded: Array, rng: np.random.Generator) -> tuple[Floats, Indices]:
    """Draw the rows' missing values given their others, and return the components too."""
    latent, labels = model.boxes(coded, model.fits_boxes).draw(model.components, rng)
    return _filled(model, coded, latent, labels, rng), labels


def drawn_rows(
    model: Model, size: int, given: dict[int, Floats], rng: np.random.Generator
) -> tuple[Floats, Indices]:
    encoding, categories, dim = model.encoding, model.encoding.categories, model.components.dim
    rows = rows_of(given, size, categories.n_columns or model.n_columns)
    known = rows_of({}, size, model.n_columns) if encoding.projection else categories.numbers(rows)
    coded = np.hstack([encoding.coded(known), categories.levels(rows)])
    is_wide = (model.margins.is_wide(j, x).any() for j, x in given.items())
    if encoding.coding or (given and categories) or (model.fits_boxes and any(is_wide)):
        coded, labels = completed(model, coded, rng)
    else:
        fixed = {j: model.margins.latent(model.components, j, x) for j, x in given.items()}
        latent, labels = draw_latent(model.components, size, fixed, rng)
        coded = _filled(model, coded, latent, labels, rng)
    X = encoding.decoded(coded[:, :dim], known)
    X = encoding.projection.drawn(X, rng) if encoding.projection else X
    owners = model.grouping.owners
    return categories.joined(X, coded[:, dim:]), labels if owners is None else owners[labels]
