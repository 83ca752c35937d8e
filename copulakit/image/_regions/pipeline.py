"""From a picture to its hierarchy of regions."""

import math
from dataclasses import dataclass

import numpy as np

from copulakit._kernels import LabelMap, Raster
from copulakit._support.blas import single_threaded_blas
from copulakit._support.blocks import row_blocks
from copulakit._support.limits import MOST_REGION_PIXELS, MOST_REGION_VALUES
from copulakit._support.typing import Array, Floats
from copulakit.chunks._detect import computed
from copulakit.image._colours import NO_PIXELS
from copulakit.image._reading import Reading
from copulakit.image._regions.colours import colours_of, usual_range
from copulakit.image._regions.constants import CONSTANTS, Constants
from copulakit.image._regions.cues import Classifier, copula_classifier, cues_of
from copulakit.image._regions.grid import Layout, WorkingGrid
from copulakit.image._regions.hierarchy import Graph
from copulakit.image._regions.pieces import counted_cells, pieces_of
from copulakit.io.images._bands import with_bands
from copulakit.io.images._picture import Picture, RefusedError


@dataclass(frozen=True, eq=False)
class Source:
    """A picture in memory, on the axes that the kernels read."""

    picture: Picture
    layout: Layout
    bands: Array  # on the four axes, in the picture's own units
    is_counted: Array | None
    spacing: Floats

    @classmethod
    def of(cls, picture: Picture, reading: Reading, is_borrowed: bool = False) -> "Source":
        """Borrowed pixels are copied: their owner may change them before the results are read."""
        picture = reading.prepared(picture)
        if bad := picture.description.bad_bands:
            good = [j for j in range(picture.bands.shape[-1]) if j not in bad]
            picture = with_bands(picture, good)
        _check_size(picture)
        picture = picture.changed(computed)
        picture = picture.changed(np.array) if is_borrowed else picture
        bands, is_counted = reading.layers(picture)
        if is_counted is not None and not is_counted.any():
            raise ValueError(NO_PIXELS)
        description = picture.description
        layout = Layout.of(description, picture.grid, is_counted)
        bands = np.ascontiguousarray(layout.inward(bands))
        is_counted = None if is_counted is None else np.ascontiguousarray(layout.inward(is_counted))
        steps = [
            description.spacing[a] if description.spacing else 1 for a in description.spatial_axes
        ]
        spacing = np.abs(np.array([steps[0], *steps][-3:], dtype=np.float64))
        return cls(picture, layout, bands, is_counted, spacing)


def _check_size(picture: Picture) -> None:
    n_pixels, n_bands = math.prod(picture.grid), picture.bands.shape[-1]
    if n_pixels > MOST_REGION_PIXELS or n_pixels * n_bands > MOST_REGION_VALUES:
        raise RefusedError(
            f"regions are found in memory, up to a limit of {MOST_REGION_PIXELS:,} pixels and "
            f"{MOST_REGION_VALUES:,} values, but the image has {n_pixels:,} pixels and "
            f"{n_pixels * n_bands:,} values. Crop or shrink it, or choose fewer bands"
        )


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
