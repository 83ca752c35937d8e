"""From a model to labels, a palette and painted pixels, for a whole image or for one chunk."""

import numpy as np

from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Array, Floats, Indices


def segment_totals(colours: Array, labels: Indices, counts: Floats | None, size: int) -> Floats:
    """Return each of `size` segments' number of pixels, then its sum of each channel."""
    totals = np.zeros((1 + colours.shape[1], 1 + size))
    for block in row_blocks(*colours.shape):
        bins = labels[block].astype(np.intp) + 1  # bin 0 takes label -1
        weights = 1.0 if counts is None else counts[block]
        for total, values in zip(totals, [np.ones(len(bins)), *colours[block].T], strict=True):
            total += np.bincount(bins, values * weights, len(total))
    return totals[:, 1:]


def _in_type(palette: Floats, dtype: np.dtype) -> Array:
    if dtype.kind in "iu":
        palette = palette.clip(np.iinfo(dtype).min, np.nextafter(np.iinfo(dtype).max, 0))
    return (palette if dtype.kind == "f" else palette.round()).astype(dtype)


def palette_of(centers: Floats, totals: Floats, colors: str, dtype: np.dtype) -> Array:
    """A segment without pixels keeps the colour of its centre."""
    palette = centers.copy()
    if colors == "mean":
        np.divide(totals[1:], totals[0], out=palette.T, where=totals[0] > 0)
    return _in_type(palette, dtype)


def painted(palette: Array, labels: Indices, alpha: Array | None = None) -> Array:
    """Return (H, W, C) pixels, with the alpha as a last channel if there is one."""
    # Label -1 picks the extra last row, which is black.
    colours = np.vstack([palette, np.zeros_like(palette[:1])])
    image = np.empty((*labels.shape, palette.shape[1]), colours.dtype)
    for block in row_blocks(*labels.shape):
        colours.take(labels[block], axis=0, out=image[block], mode="wrap")
    if alpha is None:
        return image
    opaque = 1 if image.dtype.kind == "f" else np.iinfo(image.dtype).max
    return np.dstack([image, _in_type(np.linspace(0, opaque, 256), image.dtype)[alpha]])
