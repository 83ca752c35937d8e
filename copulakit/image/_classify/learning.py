"""From marked pixels to a model of their classes, and to the features that suit them."""

from dataclasses import replace
from functools import partial

import numpy as np

from copulakit._support.blas import single_threaded_blas
from copulakit._support.boxes import Box
from copulakit._support.typing import Array, Floats, Indices
from copulakit.image._colours import ColourTable, informative_channels
from copulakit.image._layers import Layers
from copulakit.image._marks.marks import Marks, check_classes
from copulakit.image._space import Space
from copulakit.image._training import Sample
from copulakit.io.images._picture import Picture
from copulakit.margins._band_mixing import MOST_PLANES, BandMixing
from copulakit.margins._context import LEVELS, Context
from copulakit.margins._encoding import Bands
from copulakit.margins._projection import Projection
from copulakit.mixture._classes.fit import ClassSettings, fit_classes, quick_loss, with_priors
from copulakit.mixture._classes.validation import N_FOLDS, Examples
from copulakit.mixture._kmeans import kmeans_labels
from copulakit.mixture._model import Model
from copulakit.mixture._validation import check_matrix_sizes

# Neighbouring pixels are much alike, so more of them would add little.
_MOST_PIXELS, _LEAST_EACH, _SURROUNDING_PIXELS = 4096, 256, 4096
# Added to each level's cross-validated score. Strokes keep away from the borders, so they cannot
# show that local contrast finds those, and that wide features blur them.
_HANDICAPS = 0.05, 0.0, 0.005, 0.01, 0.04
# But where the score is poor, wide features help more than it shows, as smoothing also gains from
# them. So each level takes this share off it.
_DISCOUNT = 0.06
# Painted areas say nothing of how common a class is, so that is estimated from the surroundings.
# The estimate is damped, as an error in it could suppress a rare class.
_PRIOR_STEPS, _PRIOR_TRUST, _LEAST_PRIOR = 5, 0.7, 0.01
_LLOYD_STEPS = 10


def _with_neighbours(
    axis: int, bands: Array, is_counted: Array | None, window: Box, points: Indices
) -> Floats:
    """Return each pixel and its neighbour, (n, 2, bands). One that does not count is NaN."""
    beside = points.copy()
    beside[:, axis] += np.where(points[:, axis] + 1 < bands.shape[axis], 1, -1)
    at = np.moveaxis(np.stack([points, beside], axis=1), -1, 0)
    values = bands[*at].astype(np.float64)
    return values if is_counted is None else np.where(is_counted[*at][..., None], values, np.nan)


def _features(
    used: Bands, space: Space, bands: Array, is_counted: Array | None, window: Box, points: Indices
) -> Array:
    assert used.context is not None
    flags, box = None if is_counted is None else space.inward(is_counted), space.box_inward(window)
    at = (0, *(points[:, axis] - window[axis].start for axis in space.axes))[-3:]
    planes = used.context.features(used(space.inward(bands)), flags, space.spacing, box)
    return np.column_stack([plane[at] for plane in planes])


def _folds(points: Indices, codes: Indices, seed: int) -> Indices:
    """Each fold has a class's pixels from one part of the image, so strokes are left out whole."""
    folds = np.zeros(len(codes), np.intp)
    for k in np.unique(codes):
        own = points[codes == k].astype(np.float64)
        groups = (
            kmeans_labels(own, N_FOLDS, _LLOYD_STEPS, seed)
            if len(own) > N_FOLDS
            else range(len(own))
        )
        folds[codes == k] = np.add(groups, k) % N_FOLDS
    return folds


def _best_level(context: Context, examples: Examples, others: Floats) -> Context:
    every = np.vstack([examples.X, others])
    standard = (examples.X - every.mean(axis=0)) / np.maximum(every.std(axis=0), 1e-6)
    lowest, best = np.inf, context
    for level in np.argsort(_HANDICAPS):
        if _HANDICAPS[level] < lowest:
            own = replace(context, level=int(level))
            loss = quick_loss(examples.with_rows(standard[:, : own.dim]))
            loss = loss * (1 - _DISCOUNT * level) + _HANDICAPS[level]
            lowest, best = min((lowest, best), (loss, own), key=lambda pair: pair[0])
    return best


def _estimated_priors(posterior: Floats) -> Floats:
    """EM for the classes' shares (Saerens et al. 2002), from probabilities under equal ones."""
    shares = np.ones(posterior.shape[1])
    for _ in range(_PRIOR_STEPS if len(posterior) else 0):
        odds = posterior * shares
        shares = (odds / odds.sum(axis=1, keepdims=True)).mean(axis=0) + _LEAST_PRIOR / len(shares)
    return shares**_PRIOR_TRUST


def _n_dimensions(settings: ClassSettings, n_bands: int) -> int:
    wanted = settings.n_dimensions
    return MOST_PLANES if isinstance(wanted, str) else wanted or n_bands


def learnt(
    picture: Picture, layers: Layers, marks: Marks, uses_context: bool, settings: ClassSettings
) -> tuple[Model, Indices]:
    """Return the number of each class's marked pixels too."""
    space, description, size = Space.of(picture), picture.description, len(marks.keys)
    most_each = max(_LEAST_EACH, _MOST_PIXELS // max(size, 1))
    sample = Sample.of(marks, layers, space, most_each, _SURROUNDING_PIXELS)
    check_classes(marks, sample.n_marked, "training data")
    pairs = sample.read(partial(_with_neighbours, space.axes[-1]), layers, space.by_axis([0, 0, 1]))
    does_count = ~np.isnan(pairs[:, 0]).all(axis=1)
    pairs, codes, points = pairs[does_count], sample.codes[does_count], sample.points[does_count]
    colours = ColourTable(pairs[:, 0], np.ones(len(pairs)))
    channels = informative_channels(colours, description.bad_bands)
    if colours.originals[channels[0]] is None:
        raise ValueError("the image has one colour wherever it is marked, so nothing can be learnt")
    own = description.of_bands(channels)
    bands = Bands(picture.bands.shape[-1], channels, own.band_names, own.to_physical)
    rows, neighbours = bands(pairs).transpose(1, 0, 2)

    is_marked, projection = codes >= 0, None
    folds = _folds(points[is_marked], codes[is_marked], settings.seed)
    examples = Examples(
        rows[is_marked], codes[is_marked], np.ones(len(folds)), folds, np.full(size, 1 / size)
    )
    with single_threaded_blas():
        if uses_context:
            context = Context(BandMixing.learn(rows, neighbours), len(LEVELS) - 1, space.dim == 3)
            reader = partial(_features, replace(bands, context=context), space)
            margins = space.by_axis(context.reach(space.spacing))
            rows = sample.read(reader, layers, margins, context.dim)[does_count].astype(np.float64)
            context = _best_level(context, examples.with_rows(rows[is_marked]), rows[~is_marked])
            rows, bands = rows[:, : context.dim], replace(bands, context=context)
            settings = replace(settings, margins="linear")  # the features have their logs
        elif (count := _n_dimensions(settings, len(channels))) < len(channels):
            projection = Projection.of_pixels(rows, neighbours, count)
            rows = projection(rows)
        check_matrix_sizes(size, rows.shape[1])
        model = fit_classes(examples.with_rows(rows[is_marked]), rows[~is_marked], settings)
        model = with_priors(model, _estimated_priors(model.posterior(rows[~is_marked])))
    return model.encoded(bands=bands, projection=projection), sample.n_marked
