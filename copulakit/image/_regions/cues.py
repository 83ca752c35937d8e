"""What each cell says of regions: its posterior under a mixture, and the strength of edges."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Array, Floats
from copulakit.image._regions.constants import Constants
from copulakit.image._regions.grid import WorkingGrid
from copulakit.mixture._engine import fit_mixture
from copulakit.mixture._rows import RowsInMemory
from copulakit.mixture._settings import Settings

_SAMPLE_SIZE = 6000
_LEVELS = 256
# In units of colour. The sample is jittered by the first, so that flat colours are not ties, and
# texture below the second counts as none.
_JITTER, _LEAST_TEXTURE = 0.2, 0.4
_TEXTURE_GAIN = 4.0  # brings the log to like units
_LEAST_MEAN = 1e-3  # of a gradient; a flat image has none
# Keeps single precision away from its slow, subnormal numbers.
_LEAST_PROBABILITY = 1e-6

# From a sample, a number of components and random numbers, to a map from rows to probabilities.
Classifier = Callable[[Floats, int, np.random.Generator], Callable[[Array], Array]]


def copula_classifier(
    sample: Floats, n_components: int, rng: np.random.Generator
) -> Callable[[Array], Array]:
    """The posterior only has to tell appearances apart, so one start is run, and not polished."""
    settings = Settings(
        n_components=n_components, n_init=1, max_iter=0, max_levels=_LEVELS, random_state=rng
    )
    return fit_mixture(RowsInMemory(sample, None), settings).model.posterior


@dataclass(frozen=True, eq=False)
class Cues:
    """Arrays on the working grid, with their bands last."""

    posterior: Array
    strengths: Array  # the last four of `Terms`
    relief: Array  # whose watershed gives the smallest regions


def _appearance(colours: Array, smooth: Array, grid: WorkingGrid, scale: float) -> Array:
    """Return each cell's smooth colour, and the log of how much the lightness varies around it."""
    texture = grid.blurred(np.abs(colours[..., :1] - smooth[..., :1]), scale)
    return np.concatenate([smooth, _TEXTURE_GAIN * np.log(texture + _LEAST_TEXTURE)], axis=-1)


def _posterior(
    appearance: Array,
    is_counted: Array,
    n_components: int,
    classifier: Classifier,
    rng: np.random.Generator,
) -> Array:
    rows = appearance.reshape(-1, appearance.shape[-1])
    sample = rows[rng.choice(np.flatnonzero(is_counted), _SAMPLE_SIZE)]
    posterior_of = classifier(sample + rng.normal(0, _JITTER, sample.shape), n_components, rng)
    posterior = np.empty((len(rows), n_components), np.float32)
    for block in row_blocks(len(rows), rows.shape[1]):
        np.maximum(posterior_of(rows[block]), _LEAST_PROBABILITY, out=posterior[block])
    return posterior.reshape(*is_counted.shape, n_components)


def _change(posterior: Array, grid: WorkingGrid, scale: float) -> Array:
    """Return how fast the blurred posterior changes, in Hellinger distance for each `scale`."""
    blurred = grid.blurred(posterior, scale)
    return grid.gradient(np.sqrt(blurred, out=None if blurred is posterior else blurred), scale)


def cues_of(
    colours: Array,
    is_counted: Array,
    grid: WorkingGrid,
    constants: Constants,
    classifier: Classifier,
    rng: np.random.Generator,
) -> Cues:
    smooth = grid.blurred(colours, constants.colour_scale)
    appearance = _appearance(colours, smooth, grid, constants.texture_scale)
    posterior = _posterior(appearance, is_counted, constants.n_components, classifier, rng)
    scales = constants.near_scale, constants.far_scale
    gradients = grid.gradient(smooth), *(_change(posterior, grid, scale) for scale in scales)
    contrast, near, far = (one / (one[is_counted].mean() + _LEAST_MEAN) for one in gradients)
    sharpness = np.sqrt(grid.gradient(np.ascontiguousarray(colours[..., :1])))
    strengths = np.stack([sharpness, contrast, near, far], axis=-1)
    return Cues(posterior, strengths, (2 * contrast + near)[..., None])
