"""Rates rows by their mean log-density under mixtures that were fitted to the usual rows alone.

A close fit to all rows would explain the outliers too. So the members are blunt, they take ties for
points, and each leaves out the rows that those before it found least likely.
"""

from dataclasses import replace

import numpy as np
import scipy

from copulakit._kernels._mixed_rows import for_points
from copulakit._support.blas import single_threaded_blas
from copulakit._support.typing import Array, Floats, Indices
from copulakit.margins._categories import Categories
from copulakit.mixture._classes.moments import Shrinkage
from copulakit.mixture._ensembles.ensemble import Block, Ensemble, Member

# Each member's components and ridge. Coarse ones come first: a group of outliers is left out
# before a fine one could give it a component.
_PLAN = ((2, 1.0), (4, 1.0), (8, 1.0), (8, 0.3), (16, 1.0), (16, 0.3))
_POOLING, _STEPS = 0.5, 2
_TRIMMED = 0.2  # the share of rows that a member does not see
_ROWS_EACH, _LEAST_ROWS_EACH = 512, 5  # for a member, and for a component
_MOST_SEEN, _LEAST_ROWS = 0.6, 20  # the others show how new rows will score
_MOST_COLUMNS = 40  # of numbers in one member, whose time is cubic in them
_FARTHEST = 1e100


def _column_sets(dim: int, rng: np.random.Generator) -> list[Indices]:
    """Share the columns out among as few members as can take them."""
    return [np.sort(one) for one in np.array_split(rng.permutation(dim), -(-dim // _MOST_COLUMNS))]


def _level_surprises(categories: Categories, chances: Floats) -> Floats:
    """Return each category's entropy in each component."""
    return np.add.reduceat(scipy.special.entr(chances), categories.starts, axis=1)


def _log_density(ensemble: Ensemble, member: Member, block: Block) -> Floats:
    """A gap is given the usual log-density of its column, or its row would look more usual."""
    mixture, latent = member.mixture, block.latent[member.columns]
    is_missing = np.isnan(latent)
    has_gaps = np.asarray(is_missing.any(axis=0))
    points = np.where(is_missing, 0, latent) if has_gaps.any() else latent
    logs = mixture.joint_log_density(points, *for_points(block.offsets, mixture))
    if has_gaps.any():
        usual = (
            mixture.weights @ np.log(mixture.precision.diagonal(0, 1, 2) / (2 * np.pi * np.e)) / 2
        )
        logs[has_gaps] = block.boxes(member, has_gaps).posterior(mixture)[0]
        logs[has_gaps] += usual @ is_missing[:, has_gaps]
    if block.offsets and mixture.chances is not None and not block.offsets.codes.all():
        usual = mixture.weights @ _level_surprises(ensemble.categories, mixture.chances)
        logs -= usual @ (block.offsets.codes == 0)
    return logs


def _first_scores(block: Block, weights: Floats) -> Floats:
    """Take the columns for independent and normal."""
    scores = -np.nan_to_num(block.latent**2, nan=1).sum(axis=0) / 2
    for codes in block.offsets.codes if block.offsets else ():
        logs = np.log(np.bincount(codes, weights)[codes] / weights.sum())
        scores += np.where(codes > 0, logs, weights @ logs / weights.sum())
    return scores


def _usual_rows(
    scores: Floats, weights: Floats, rng: np.random.Generator
) -> tuple[Indices, Floats]:
    """Draw some of those that are not trimmed, and say how often each was drawn."""
    least = np.quantile(scores, _TRIMMED, weights=weights, method="inverted_cdf")
    rows = rng.permutation(np.flatnonzero(scores >= least))
    ends = np.cumsum(weights[rows])
    size = int(np.clip(_MOST_SEEN * ends[-1], min(ends[-1], _LEAST_ROWS), _ROWS_EACH)) or 1
    marks = (np.arange(size) + 0.5) * (ends[-1] / size)
    drawn, counts = np.unique(rows[np.searchsorted(ends, marks)], return_counts=True)
    return drawn, counts.astype(np.float64)


def fit_for_outliers(
    categories: Categories, X: Floats, weights: Floats, seed: int
) -> tuple[Ensemble, Floats]:
    """Also return the rows' scores as if they were new: from the members that did not see them."""
    ensemble, rng, members = Ensemble.of(categories, X), np.random.default_rng(seed), []
    block, logs = ensemble.block(X), np.zeros((len(_PLAN), len(X)))
    is_new = np.ones(logs.shape, bool)
    with single_threaded_blas():
        for turn, (size, ridge) in enumerate(_PLAN):
            scores = logs.sum(axis=0) if turn else _first_scores(block, weights)
            rows, counts = _usual_rows(scores, weights, rng)
            is_new[turn, rows] = weights[rows] >= counts + 1
            size = max(1, min(size, len(rows), int(counts.sum() / _LEAST_ROWS_EACH)))
            for columns in _column_sets(len(ensemble.units), rng):
                fit = size, Shrinkage(_POOLING, ridge), _STEPS, int(rng.integers(2**31))
                members.append(ensemble.fitted(columns, X[rows], counts, *fit))
                logs[turn] += _log_density(ensemble, members[-1], block)
    is_new |= ~is_new.any(axis=0)
    return replace(ensemble, members=members), logs.mean(axis=0, where=is_new)


def _n_rounds(ensemble: Ensemble) -> float:
    """Return the number of members that each column of numbers is in."""
    return sum(len(member.columns) for member in ensemble.members) / len(ensemble.units)


def usualness(ensemble: Ensemble, X: Array) -> Floats:
    scores = np.zeros(len(X))
    for rows, block in ensemble.blocks(X, _FARTHEST):
        for member in ensemble.members:
            scores[rows] += _log_density(ensemble, member, block)
    return scores / _n_rounds(ensemble)


def _surprises(ensemble: Ensemble, member: Member, block: Block) -> tuple[Floats, Floats]:
    """Return those of the member's numbers and of the categories, under the likeliest component."""
    mixture, n = member.mixture, block.latent.shape[1]
    posterior, places = block.boxes(member, np.arange(n)).places(mixture)
    labels, latent = posterior.argmax(axis=1), block.latent[member.columns].T
    offsets = np.where(np.isnan(latent), places[np.arange(n), labels, :, 0], latent)
    numbers = np.empty(offsets.shape)
    for k, precision in enumerate(mixture.precision):
        pulls = (offsets[labels == k] - mixture.means[k]) @ precision
        numbers[labels == k] = pulls**2 / precision.diagonal() / 2
    numbers[np.isnan(latent)] = 0
    if block.offsets is None or mixture.chances is None:
        return numbers, np.empty((n, 0))
    categories, logs = ensemble.categories, np.log(mixture.chances)
    tops = np.maximum.reduceat(logs, categories.starts, axis=1).repeat(categories.sizes, axis=1)
    by_code = np.pad(tops - logs, [(0, 0), (1, 0)])
    return numbers, by_code[labels[:, None], block.offsets.codes.T]


def surprises(ensemble: Ensemble, X: Array) -> Floats:
    """Return how much each row's log-density would rise if one value were its likeliest."""
    categories = ensemble.categories
    numbers, levels = np.zeros((len(X), len(ensemble.units))), np.zeros((len(X), len(categories)))
    for rows, block in ensemble.blocks(X, _FARTHEST):
        for member in ensemble.members:
            of_numbers, of_levels = _surprises(ensemble, member, block)
            numbers[rows, member.columns] += of_numbers
            levels[rows] += of_levels
    return categories.joined(numbers, levels) / _n_rounds(ensemble)
