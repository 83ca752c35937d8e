"""Segments an image by clustering its colours."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from copulakit._checks import check_choice, check_number
from copulakit._limits import MOST_SMOOTH
from copulakit._select import ComponentSelection
from copulakit._typing import Array, Floats, Indices, Seed
from copulakit.copulas._mixture import row_blocks
from copulakit.image._colour_model import adopt, checked_counts, fit_colours, is_fitted
from copulakit.image._colours import ColourTable
from copulakit.image._inputs import as_picture, counted_pixels
from copulakit.image._smooth import smoothed_labels
from copulakit.io._picture import Picture


@dataclass(frozen=True, eq=False)
class Segmentation:
    """The result of `segment`.

    Attributes
    ----------
    labels : ndarray of shape (H, W)
        Each pixel's segment; -1 where the pixel is fully transparent, masked or NaN.
    image : ndarray
        Each pixel in its segment's colour, with the input's shape and type; 0 at label -1.
        If the file had transparent pixels, its alpha is the last channel.
    palette : ndarray of shape (n_segments, n_channels)
        The segments' colours.
    shares : ndarray of shape (n_segments,)
        Each segment's share of the labelled pixels.
    model : GMCM, SMCM or sklearn.mixture.GaussianMixture
        The last where only one channel varies.
    channels : tuple of int
        The channels that are the model's columns. Constant and repeated ones are left out.
    selection : result of `select_components`, or None
        Present if several numbers of segments were tried.
    """

    labels: Indices
    image: Array
    palette: Array
    shares: Floats
    model: Any
    channels: tuple[int, ...]
    selection: ComponentSelection | None


def _totals(colours: Array, labels: Indices, counts: Floats | None, n_segments: int) -> Floats:
    """Return each segment's number of pixels, then its sum of each channel."""
    totals = np.zeros((1 + colours.shape[1], 1 + n_segments))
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


def _painted(picture: Picture, labels: Indices, palette: Array) -> Array:
    # Label -1 picks the extra last row, which is black.
    image = np.vstack([palette, np.zeros_like(palette[:1])])[labels]
    if picture.alpha is None:
        return image.reshape(picture.pixels.shape)
    opaque = 1 if image.dtype.kind == "f" else np.iinfo(image.dtype).max
    return np.dstack([image, _in_type(np.linspace(0, opaque, 256), image.dtype)[picture.alpha]])


def segment(
    image: Any,
    n_components: int | Iterable[int] = 10,
    *,
    model: Any = "gmcm",
    smooth: float = 0.0,
    colors: str = "mean",
    mask: Any = None,
    random_state: Seed = None,
    verbose: bool = False,
) -> Segmentation:
    """Segment an image by fitting a mixture copula to its colours.

    Parameters
    ----------
    image : path, Pillow image, or array of shape (H, W) or (H, W, C)
        Every channel of an array counts as a band. In a file, alpha marks pixels to leave out.
    n_components : int or iterable of int, default=10
        The number of segments, or several for BIC to choose from. It is lowered, with a
        warning, if there are fewer colours.
    model : {"gmcm", "smcm"} or estimator, default="gmcm"
        An unfitted `GMCM` or `SMCM` supplies the settings of the fit. A fitted one, such as
        another result's `model`, is applied as it is, and `n_components` is ignored.
    smooth : float from 0 to 10, default=0
        The strength of a Potts prior that pulls each pixel towards its neighbours' segment.
        1 is recommended for photos.
    colors : {"mean", "center"}, default="mean"
        Paint each segment in the mean colour of its pixels, or in the colour at its
        component's centre, as the papers do.
    mask : path or array of shape (H, W), default=None
        Pixels where it is false or black stay out of the fit and get label -1.
    random_state : int, RandomState, Generator or None, default=None
    verbose : bool, default=False
        Show a progress bar.

    Returns
    -------
    Segmentation

    Examples
    --------
    >>> import copulakit as ck
    >>> from sklearn.datasets import load_sample_image
    >>> result = ck.segment(load_sample_image("flower.jpg"), 5, smooth=1, random_state=0)
    >>> result.labels.shape, result.palette.shape
    ((427, 640), (5, 3))
    """
    counts, is_given = checked_counts(n_components), is_fitted(model)
    check_number("smooth", smooth, 0, most=MOST_SMOOTH)
    check_choice("colors", colors, ("mean", "center"))
    picture = as_picture(image)
    pixels, is_counted = np.atleast_3d(picture.pixels), counted_pixels(picture, mask)

    table = ColourTable.of(pixels, is_counted)
    fitted = (
        adopt(model, table)
        if is_given
        else fit_colours(table, counts, model, random_state, verbose)
    )
    palette = fitted.center_colours(table)
    colour_labels = fitted.labels(table.colours)
    totals = _totals(table.colours, colour_labels, table.counts, len(palette))
    labels = table.spread_out(colour_labels)
    del table  # its index of every pixel is as large as the labels
    if not is_given:
        fitted.estimator.labels_ = labels.ravel() if is_counted is None else labels[is_counted]
    if smooth:
        labels = smoothed_labels(pixels, is_counted, fitted.posterior, len(palette), smooth)
        totals = _totals(pixels.reshape(labels.size, -1), labels.ravel(), None, len(palette))

    if colors == "mean":
        np.divide(totals[1:], totals[0], out=palette.T, where=totals[0] > 0)
    palette = _in_type(palette, pixels.dtype)
    return Segmentation(
        labels,
        _painted(picture, labels, palette),
        palette,
        totals[0] / totals[0].sum(),
        fitted.estimator,
        tuple(fitted.channels),
        fitted.selection,
    )
