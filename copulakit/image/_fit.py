"""Fits the model to an image's colours. Grey images take other margins, and flat ones a start."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from copulakit._support.blas import single_threaded_blas
from copulakit._support.limits import MOST_COMPONENTS
from copulakit._support.missing import has_missing
from copulakit._support.typing import Array, Floats, Indices
from copulakit.image._colours import Colours, ColourTable, informative_channels
from copulakit.image._flat_colours import kept_apart, one_component_each
from copulakit.image._grey import fit_grey, limits_of, without_wild_values
from copulakit.image._job import Job
from copulakit.image._layers import Layers, neighbour_pairs
from copulakit.image._scribbles import Scribbles
from copulakit.io.images._description import Description
from copulakit.io.images._picture import Picture
from copulakit.margins._encoding import Bands
from copulakit.margins._projection import Projection
from copulakit.mixture._budgets import BUDGETS, IMAGE_BUDGETS
from copulakit.mixture._engine import fit_mixture, principal_projection
from copulakit.mixture._grouping import Grouping
from copulakit.mixture._rows import Rows, RowsInMemory
from copulakit.mixture._search import Fit
from copulakit.mixture._settings import Settings
from copulakit.mixture._validation import check_parameters

_ONE_CHANNEL = "one channel has no copula, so a one-dimensional Gaussian mixture is used"
_MANY_BANDS, _USUAL_DIMENSIONS = 16, 8
_LEAST_LEVELS_OF_A_PHOTO = 64


def _is_outside(ends: Floats, X: Array) -> Array:
    return (X[:, 0] < ends[0]) | (X[:, 0] > ends[1])


def _projection(
    rows: Rows,
    count: int | str | None,
    channels: list[int],
    images: Sequence[Layers],
    description: Description,
) -> Projection | None:
    if isinstance(count, str):
        count = _USUAL_DIMENSIONS if rows.dim >= _MANY_BANDS else None
    if count is None or count >= rows.dim:
        return None
    plane = description.spatial_axes[-2:]
    pairs = neighbour_pairs(images, plane, channels, description.to_physical)
    with single_threaded_blas():
        return Projection.least_noisy(*pairs, count) or principal_projection(rows, count)


def _suited_to(rows: Rows, settings: Settings, is_one_each: bool) -> Settings:
    """`is_one_each` says that there are as many segments as colours."""
    if rows.dim == 1 and not settings.margins:
        warnings.warn(_ONE_CHANNEL, stacklevel=5)
        settings = replace(settings, margins="linear", init=None, solver="lbfgs")
    is_one_each &= not (settings.margins or settings.n_known)
    if is_one_each and isinstance(rows, RowsInMemory) and not has_missing(rows.X):
        weights = np.ones(rows.n_rows) if rows.weights is None else rows.weights
        settings = replace(settings, init=one_component_each(rows.X, weights), n_init=1, max_iter=0)
    budgets = IMAGE_BUDGETS if rows.weight > 2 * BUDGETS.rows else BUDGETS
    if rows.dim > _USUAL_DIMENSIONS:  # their optima lie much farther apart
        budgets = replace(budgets, effort=BUDGETS.effort)
    # A photo's ties are clipped or flat patches. Racing their boxes spends segments on them.
    if min(len(margin.values) for margin in rows.margins) >= _LEAST_LEVELS_OF_A_PHOTO:
        budgets = replace(budgets, most_box_work=0)
    return replace(settings, budgets=budgets)


def fit_colours(
    colours: Colours,
    picture: Picture,
    images: Sequence[Layers],
    scribbles: Scribbles | None,
    job: Job,
) -> Fit:
    """`picture` is that of the first image."""
    description = picture.description
    owners: Indices = np.empty(0, np.intp)
    settings = job.settings(len(scribbles.marks.keys) if scribbles else 0)
    colours = colours.recoded(description.to_physical) if description.to_physical else colours
    channels, counts = informative_channels(colours, description.bad_bands), settings.counts
    if (n_colours := colours.n_distinct(up_to=counts[-1] + 1)) < counts[-1]:
        warnings.warn(f"there can be no more segments than colours: {n_colours}", stacklevel=4)
        counts = sorted({min(count, n_colours) for count in counts})
    check_parameters(replace(settings, n_components=counts[-1]))
    if settings.margins and counts[-1] == n_colours and not scribbles:  # nothing is left to search
        counts, settings = (
            [n_colours],
            replace(settings, margins=None, covariance_type="full", is_merged=False),
        )
    sizes, projection = counts if counts[1:] else counts[0], None

    is_grey, ends = len(channels) == 1 and not scribbles, None
    grey = colours.margin(channels[0]) if is_grey or n_colours == 1 else None
    if grey and len(picture.grid) > 2:
        grey, ends = without_wild_values(grey, counts)
    is_coarse = grey and (len(picture.grid) == 2 or len(grey.values) < _LEAST_LEVELS_OF_A_PHOTO)
    if grey and is_coarse and (n_colours == 1 or not settings.margins):
        warnings.warn(_ONE_CHANNEL, stacklevel=4)
        fit = fit_grey(grey, counts)
    else:
        rows, wanted = colours.training(channels), job.n_dimensions
        rows = rows if ends is None else rows.without(partial(_is_outside, ends))
        wanted = (settings.n_dimensions or wanted) if wanted == "auto" else wanted
        projection = _projection(rows, wanted, channels, images, description)
        if scribbles:
            painted = scribbles.colours[:, channels]
            as_fitted = projection(painted) if projection else painted
            n_spare = colours.n_distinct(up_to=MOST_COMPONENTS) - counts[-1]
            known, owners = scribbles.shades(as_fitted, n_spare)
            sizes = np.add(sizes, len(owners) - settings.n_known).tolist()
            settings = replace(settings, n_known=len(owners))
            rows = rows.beside_known(painted, known)
        rows = rows.recoded(projection, projection.dim) if projection else rows
        n_dimensions = projection.dim if projection else None
        settings = replace(settings, n_components=sizes, n_dimensions=n_dimensions)
        fit = fit_mixture(rows, _suited_to(rows, settings, is_one_each=counts == [n_colours]))
        if not (fit.settings.margins or scribbles or projection) and isinstance(
            colours, ColourTable
        ):
            fit = kept_apart(fit, colours, channels)

    own = description.of_bands(channels)
    bands = Bands(picture.bands.shape[-1], channels, own.band_names, own.to_physical)
    bands = bands if ends is None else replace(bands, limits=limits_of(fit.model))
    model = fit.model.encoded(bands=bands, projection=projection)
    if scribbles:
        model = replace(model, grouping=Grouping.by_name(scribbles.names(owners, model.n_clusters)))
    return replace(fit, model=model)
