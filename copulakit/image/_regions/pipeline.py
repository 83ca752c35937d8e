"""From a picture to its hierarchy of regions."""

import numpy as np

from copulakit._kernels import LabelMap, Raster
from copulakit._support.blas import single_threaded_blas
from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Array
from copulakit.image._regions.colours import colours_of, usual_range
from copulakit.image._regions.constants import CONSTANTS, Constants
from copulakit.image._regions.cues import Classifier, copula_classifier, cues_of
from copulakit.image._regions.grid import WorkingGrid
from copulakit.image._regions.hierarchy import Graph
from copulakit.image._regions.pieces import counted_cells, pieces_of
from copulakit.image._regions.source import Source


def _readable(bands: Array, is_counted: Array | None) -> Array:
    """Return small unsigned integers as they are, and else single precision of a tame size."""
    if bands.dtype in (np.uint8, np.uint16) and bands.flags.aligned:
        return bands
    rows = bands.reshape(-1, bands.shape[-1])
    low, high = usual_range(rows if is_counted is None else rows[is_counted.ravel()])
    # An offset is taken out only where it would use up the precision. Others say what is black.
    reach = np.where(high > low, high / 2 - low / 2, 0)
    origin = np.where(np.abs(low) > 1000 * reach, low, 0)
    values, unit = np.empty(rows.shape, np.float32), reach.max() or 1.0
    for block in row_blocks(*rows.shape):
        values[block] = rows[block].clip(low - 2 * reach, high + 2 * reach) / unit - origin / unit
    return values.reshape(bands.shape)


def graph_of(
    source: Source,
    detail: float,
    rng: np.random.Generator,
    constants: Constants = CONSTANTS,
    classifier: Classifier = copula_classifier,
) -> tuple[LabelMap, Graph]:
    calibration = source.picture.description.to_physical
    bands = calibration(source.bands) if calibration else source.bands
    image = Raster(_readable(bands, source.is_counted), source.is_counted)
    grid = WorkingGrid.of(image.shape, source.spacing, detail)
    values = image.shrunk(grid.shape)
    is_counted = counted_cells(values)
    is_8_bit = source.picture.pixels.dtype == np.uint8 and not calibration
    with single_threaded_blas():
        colours = colours_of(values, is_counted, is_8_bit, constants.chroma_gain)
        cues = cues_of(colours, is_counted, grid, constants, classifier, rng)
        pieces = pieces_of(image, Raster(values, is_counted), cues.relief, grid)
    return pieces, Graph.of(pieces, cues, grid)
