"""Segments an image by clustering its colours."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sklearn.exceptions import ConvergenceWarning

from copulakit._support.typing import Array, Floats, Indices, Seed
from copulakit.estimators._select import ComponentSelection, selection_of
from copulakit.image._estimators import estimator_of
from copulakit.image._inputs import as_picture
from copulakit.image._job import Job, Segments
from copulakit.image._pipeline import segment_picture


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
    model : GMCM, SMCM, TransformedMixture or sklearn.mixture.GaussianMixture
        The last where only one channel varies.
    channels : tuple of int
        The channels that are the model's columns. Constant and repeated ones are left out.
    selection : result of `select_components`, or None
        Present if several numbers of segments were tried.

    For a chunked image, `labels` and `image` are lazy Dask arrays, and `model` has no `labels_`.
    """

    labels: Indices
    image: Array
    palette: Array
    shares: Floats
    model: Any
    channels: tuple[int, ...]
    selection: ComponentSelection | None


def _results(parts: list[Segments], model: Any) -> list[Segmentation]:
    fitted = parts[0].fitted
    for doubt in fitted.doubts:
        warnings.warn(doubt, ConvergenceWarning, stacklevel=3)
    estimator = estimator_of(fitted, model, parts[0].training_labels)
    selection = selection_of(estimator, fitted.scores, fitted.criterion) if fitted.scores else None
    shared = estimator, tuple(fitted.channels), selection
    return [Segmentation(one.labels, one.image, one.palette, one.shares, *shared) for one in parts]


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
        A Dask array, a Zarr store, and a large memory-mapped array or TIFF file are segmented
        chunk by chunk.
    n_components : int or iterable of int, default=10
        The number of segments, or several for BIC to choose from. It is lowered, with a
        warning, if there are fewer colours.
    model : {"gmcm", "smcm", "auto"} or estimator, default="gmcm"
        "auto" is `TransformedMixture`. An unfitted estimator supplies the settings of the fit. A
        fitted one, such as another result's `model`, is applied as it is, and `n_components` is
        ignored.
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
    job = Job(n_components, model, smooth, colors, mask, random_state, verbose)
    return _results([segment_picture(as_picture(image), job)], model)[0]


def segment_collection(
    images: Iterable[Any],
    n_components: int | Iterable[int] = 10,
    *,
    model: Any = "gmcm",
    smooth: float = 0.0,
    colors: str = "mean",
    mask: Any = None,
    random_state: Seed = None,
    verbose: bool = False,
) -> list[Segmentation]:
    """Segment several images with one model, so that a label means the same in all of them.

    It needs the `dask` extra. Files are not held in memory, but read again for each pass.

    Parameters
    ----------
    images : iterable
        Anything that `segment` takes, in any sizes but with the same channels and type. Grey
        images may stand among RGB ones.
    n_components, model, smooth, colors, mask, random_state, verbose
        As in `segment`.

    Returns
    -------
    list of Segmentation
        They share `model` and `palette`. Their `labels` and `image` are lazy Dask arrays.

    Examples
    --------
    >>> import copulakit as ck
    >>> from sklearn.datasets import load_sample_images
    >>> china, flower = ck.segment_collection(load_sample_images().filenames, 5, random_state=0)
    >>> china.model is flower.model, flower.labels.compute().shape
    (True, (427, 640))
    """
    from copulakit.image._chunked.segment import left_in_its_file, segment_chunks

    job = Job(n_components, model, smooth, colors, mask, random_state, verbose)
    is_one_image = isinstance(images, str | os.PathLike) or getattr(images, "ndim", 4) < 4
    pictures = [
        left_in_its_file(as_picture(image), image)
        if isinstance(image, str | os.PathLike)
        else as_picture(image)
        for image in ([] if is_one_image else images)
    ]
    if not pictures:
        raise ValueError("images must be a list of one or more paths or arrays")
    return _results(segment_chunks(pictures, job), model)
