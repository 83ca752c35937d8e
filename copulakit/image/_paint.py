"""From a model to labels, a palette and painted pixels, for a whole image or for one chunk."""

from functools import partial
from typing import Any

import numpy as np

from copulakit._kernels import PIXEL_TYPES, label_totals
from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Array, Floats, Indices
from copulakit.chunks._detect import computed, is_lazy
from copulakit.image._colours import Colours
from copulakit.io.images._description import Description
from copulakit.io.images._view import distinct_colours
from copulakit.mixture._model import Model


def segment_totals(colours: Array, labels: Indices, counts: Floats | None, size: int) -> Floats:
    """Return each segment's pixels, then its sum of each channel, then how many lack each."""
    dtype = colours.dtype if colours.dtype in PIXEL_TYPES else np.float64
    totals = np.zeros((size, 1 + 2 * colours.shape[1]))
    for block in row_blocks(*colours.shape):
        rows = np.require(colours[block], dtype, ("C", "A"))
        own = np.require(labels[block], np.int32, "C")
        totals += label_totals(rows, own, None if counts is None else counts[block], size)
    return totals.T


def in_type(palette: Floats, dtype: np.dtype) -> Array:
    if dtype.kind in "iu":
        palette = palette.clip(np.iinfo(dtype).min, np.nextafter(np.iinfo(dtype).max, 0))
    return (palette if dtype.kind == "f" else palette.round()).astype(dtype)


def center_colours(model: Model, colours: Colours) -> Floats:
    """Return the colour at each component's centre, in every channel of the image."""
    centers, bands, projection = model.quantiles(), model.encoding.bands, model.encoding.projection
    assert bands is not None
    if (owners := model.grouping.owners) is not None:  # a segment has its heaviest one's
        by_weight = np.argsort(-model.components.weights, kind="stable")
        centers = centers[by_weight[np.unique(owners[by_weight], return_index=True)[1]]]
    centers = projection.restored(centers) if projection else centers
    palette = np.tile(colours.constants, (len(centers), 1))
    palette[:, bands.channels] = bands.calibration.stored(centers) if bands.calibration else centers
    for j, original in enumerate(colours.originals):
        if j not in bands.channels and original is not None:
            palette[:, j] = palette[:, original]
    return palette


def palette_of(centers: Floats, totals: Floats, colors: str, dtype: np.dtype) -> Array:
    """A segment without pixels keeps the colour of its centre."""
    if colors == "distinct":
        return distinct_colours(len(centers))
    palette, (sums, lacking) = centers.copy(), np.split(totals[1:], 2)
    if colors == "mean":
        np.divide(sums, totals[0] - lacking, out=palette.T, where=totals[0] > lacking)
    return in_type(palette, dtype)


def physical_means(centers: Floats, totals: Floats, description: Description) -> Floats:
    means = palette_of(centers, totals, "mean", np.dtype(np.float64))
    return description.to_physical.exact(means) if description.to_physical else means


def void_value(nodata: float | None, dtype: np.dtype) -> float | None:
    """Return the no-data value, if this type can hold it."""
    if nodata is None or dtype.kind == "f":
        return nodata
    fits = np.isfinite(nodata) and in_type(np.array(float(nodata)), dtype) == nodata
    return nodata if fits else None


def _painted(
    palette: Array, void: float | None, labels: Indices, alpha: Array | None = None
) -> Array:
    # Label -1 picks the extra last row.
    colours = np.vstack([palette, np.full_like(palette[:1], void or 0)])
    image, flat = np.empty((labels.size, palette.shape[1]), colours.dtype), labels.ravel()
    for block in row_blocks(*image.shape):
        colours.take(flat[block], axis=0, out=image[block], mode="wrap")
    image = image.reshape(*labels.shape, -1)
    if alpha is None:
        return image
    opaque = 1 if image.dtype.kind == "f" else np.iinfo(image.dtype).max
    cover = in_type(np.linspace(0, opaque, 256), image.dtype)[alpha]
    return np.concatenate([image, cover[..., None]], axis=-1)


def painted(
    palette: Array, labels: Any, alpha: Array | None = None, void: float | None = None
) -> Array:
    """Return pixels with their channels last, and then any alpha. Lazy labels give lazy pixels."""
    if not is_lazy(labels):
        return _painted(palette, void, labels, computed(alpha))
    from copulakit.chunks._dask.arrays import aligned
    from copulakit.chunks._dask.tasks import map_chunks

    planes = [labels] if alpha is None else [labels, aligned(alpha, labels.chunks)]
    n_painted = palette.shape[1] + len(planes) - 1
    layout = {"chunks": (*labels.chunks, (n_painted,)), "new_axis": labels.ndim}
    return map_chunks(partial(_painted, palette, void), *planes, dtype=palette.dtype, **layout)
