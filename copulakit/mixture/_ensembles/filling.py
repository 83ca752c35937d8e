"""Fills each gap with its mean given the row, averaged over the members."""

from dataclasses import replace

import numpy as np

from copulakit._support.blas import single_threaded_blas
from copulakit._support.typing import Array, Floats
from copulakit.margins._categories import Categories
from copulakit.mixture._classes.moments import Shrinkage
from copulakit.mixture._ensembles.ensemble import Ensemble

# Few components give the columns' trends, and many their bends and clusters.
SIZES = (2, 4, 8, 16)
_LEAST_ROWS_EACH = 15
_SHRINKAGE = Shrinkage(pooling=0.0, ridge=0.01)
_FIRST_STEPS, _STEPS = 10, 3  # one component has all the correlations to find


def fit_for_filling(
    categories: Categories, X: Floats, weights: Floats, most_components: int, seed: int
) -> Ensemble:
    ensemble = Ensemble.of(categories, X)
    columns, most = np.arange(len(ensemble.units)), min(most_components, len(X) / _LEAST_ROWS_EACH)
    with single_threaded_blas():
        single = ensemble.fitted(columns, X, weights, 1, _SHRINKAGE, _FIRST_STEPS, seed)
        start = filled(replace(ensemble, members=[single]), X)
        members = [
            ensemble.fitted(columns, X, weights, size, _SHRINKAGE, _STEPS, seed + size, start)
            for size in sorted({min(size, int(most)) for size in SIZES} - {0, 1})
        ]
    return replace(ensemble, members=members if members[1:] else [single, *members])


def filled(ensemble: Ensemble, X: Array) -> Floats:
    """A number stays within its column's range, and a category gets its likeliest level."""
    result, categories = np.array(X, dtype=np.float64), ensemble.categories
    incomplete = np.flatnonzero(np.isnan(result).any(axis=1))
    for rows, block in ensemble.blocks(result[incomplete]):
        means, posteriors, own = 0.0, [], result[incomplete[rows]]
        for member in ensemble.members:
            posterior, places = block.boxes(member, np.arange(len(own))).places(member.mixture)
            means += np.einsum("nk,nkd->nd", posterior, places[..., 0]) / len(ensemble.members)
            posteriors.append(posterior)
        numbers = (ensemble.origins + ensemble.units * means).clip(*ensemble.ranges)
        levels: Floats = np.empty((len(own), 0))
        if categories:
            chances = np.vstack([np.asarray(one.mixture.chances) for one in ensemble.members])
            levels = categories.likeliest(chances, np.hstack(posteriors))
        result[incomplete[rows]] = np.where(np.isnan(own), categories.joined(numbers, levels), own)
    return result
