"""Segments an image by clustering its colours."""

import os
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from copulakit._checks import check_choice, check_integer
from copulakit._typing import Array, Floats, Indices, Seed
from copulakit.image._colours import ColourTable
from copulakit.image._grey import fit_grey_levels
from copulakit.io._read_image import Picture, from_pillow, read_image
from copulakit.mixture import GMCM, SMCM
from copulakit.mixture._validation import MOST_COMPONENTS

MODELS = {"gmcm": GMCM, "smcm": SMCM}


@dataclass(frozen=True, eq=False)
class Segmentation:
    """The result of `segment`.

    Attributes
    ----------
    labels : ndarray of shape (H, W)
        Each pixel's segment; -1 where the pixel is fully transparent.
    image : ndarray
        Each pixel in its segment's colour, with the input's shape and type. If the file had
        transparent pixels, its alpha is the last channel.
    palette : ndarray of shape (n_segments, n_channels)
        The segments' colours.
    shares : ndarray of shape (n_segments,)
        Each segment's share of the labelled pixels.
    model : GMCM, SMCM or sklearn.mixture.GaussianMixture
        The last where only one channel varies.
    channels : tuple of int
        The channels that the model was fitted to. Constant and repeated ones are left out.
    """

    labels: Indices
    image: Array
    palette: Array
    shares: Floats
    model: Any
    channels: tuple[int, ...]


def as_picture(image: Any) -> Picture:
    if isinstance(image, Picture):
        return image
    if isinstance(image, str | os.PathLike):
        return read_image(image)
    if hasattr(image, "getexif"):
        return from_pillow(image)
    pixels = np.asarray(image)
    if pixels.ndim not in (2, 3) or pixels.size == 0 or pixels.dtype.kind not in "biuf":
        raise ValueError(
            "image must be a path, or an array of numbers with shape (H, W) or (H, W, C); "
            f"got shape {pixels.shape} and dtype {pixels.dtype}"
        )
    return Picture(pixels)


def _mean_colours(table: ColourTable, labels: Indices, fallback: Floats) -> Floats:
    size = len(fallback)
    sums = [np.bincount(labels, channel * table.counts, size) for channel in table.colours.T]
    counts = np.bincount(labels, table.counts, size)[:, None]
    return np.divide(np.column_stack(sums), counts, out=fallback.copy(), where=counts > 0)


def _center_colours(table: ColourTable, channels: list[int], model: Any) -> Floats:
    """Return the colour at each component's centre, in every channel of the image."""
    is_copula = hasattr(model, "copula_")
    centers = model._model.observed(model.means_.T) if is_copula else model.means_
    palette = np.tile(table.colours[0].astype(np.float64), (len(centers), 1))
    for j, channel in enumerate(table.colours.T):
        for center, source in zip(centers.T, channels, strict=True):
            if j == source or np.array_equal(channel, table.colours[:, source]):
                palette[:, j] = center
    return palette


def _painted(picture: Picture, labels: Indices, palette: Array) -> Array:
    # Label -1 picks the extra last row, which is black.
    image = np.vstack([palette, np.zeros_like(palette[:1])])[labels]
    if picture.alpha is None:
        return image.reshape(picture.pixels.shape)
    alpha = picture.alpha.astype(image.dtype) * (np.iinfo(image.dtype).max // 255)
    return np.dstack([image, alpha])


def segment(
    image: Any,
    n_components: int = 10,
    *,
    model: str = "gmcm",
    colors: str = "mean",
    random_state: Seed = None,
    verbose: bool = False,
) -> Segmentation:
    """Segment an image by fitting a mixture copula to its colours.

    Parameters
    ----------
    image : path, Pillow image, or array of shape (H, W) or (H, W, C)
        Every channel of an array counts as a band. In a file, alpha marks pixels to leave out.
    n_components : int, default=10
        The number of segments. It is lowered, with a warning, if there are fewer colours.
    model : {"gmcm", "smcm"}, default="gmcm"
    colors : {"mean", "center"}, default="mean"
        Paint each segment in the mean colour of its pixels, or in the colour at its
        component's centre, as the papers do.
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
    >>> result = ck.segment(load_sample_image("flower.jpg"), 5, random_state=0)
    >>> result.labels.shape, result.palette.shape
    ((427, 640), (5, 3))
    """
    check_integer("n_components", n_components, 1, MOST_COMPONENTS)
    check_choice("model", model, MODELS)
    check_choice("colors", colors, ("mean", "center"))
    picture = as_picture(image)
    is_counted = None if picture.alpha is None else picture.alpha > 0
    table = ColourTable.of(np.atleast_3d(picture.pixels), is_counted)

    n_segments = table.n_distinct(up_to=n_components)
    if n_segments < n_components:
        warnings.warn(f"the image has only {n_segments} colours to segment", stacklevel=2)
    channels = table.informative_channels() or [0]
    values = table.colours[:, channels]
    if len(channels) == 1:
        warnings.warn(
            "one channel has no copula, so a one-dimensional Gaussian mixture is used", stacklevel=2
        )
        fitted = fit_grey_levels(values[:, 0], table.counts, n_segments)
        colour_labels = fitted.predict(values.astype(np.float64))
    else:
        fitted = MODELS[model](n_segments, random_state=random_state, verbose=verbose)
        colour_labels = fitted.fit_predict(values, sample_weight=table.counts)

    palette = _center_colours(table, channels, fitted)
    if colors == "mean":
        palette = _mean_colours(table, colour_labels, fallback=palette)
    dtype = picture.pixels.dtype
    palette = (palette if dtype.kind == "f" else palette.round()).astype(dtype)
    shares = np.bincount(colour_labels, table.counts, n_segments) / table.counts.sum()
    labels = table.label_map(colour_labels)
    fitted.labels_ = labels.ravel() if is_counted is None else labels[is_counted]
    del table
    painted = _painted(picture, labels, palette)
    return Segmentation(labels, painted, palette, shares, fitted, tuple(channels))
