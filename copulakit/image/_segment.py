"""Segments an image by clustering its colours."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from copulakit._support.typing import Seed
from copulakit.chunks._detect import is_lazy
from copulakit.image._colours import ColourTable
from copulakit.image._inputs import as_picture, counted_pixels
from copulakit.image._job import Job, Segmentation, segmentation
from copulakit.image._paint import painted, palette_of, segment_totals
from copulakit.image._smooth import smoothed_labels
from copulakit.io.images._picture import Picture


def _segment_in_memory(picture: Picture, job: Job) -> Segmentation:
    pixels, is_counted = np.atleast_3d(picture.pixels), counted_pixels(picture, job.mask)
    table = ColourTable.of(pixels, is_counted)
    fitted = job.colour_model(table)
    size, centers = fitted.n_segments, fitted.center_colours(table)
    colour_labels = fitted.labels(table.colours)
    totals = segment_totals(table.colours, colour_labels, table.counts, size)
    labels = table.spread_out(colour_labels)
    del table  # its index of every pixel is as large as the labels
    if job.fits:
        fitted.estimator.labels_ = labels.ravel() if is_counted is None else labels[is_counted]
    if job.smooth:
        labels = smoothed_labels(pixels, is_counted, fitted.posterior, size, job.smooth)
        totals = segment_totals(pixels.reshape(labels.size, -1), labels.ravel(), None, size)

    palette = palette_of(centers, totals, job.colors, pixels.dtype)
    image = painted(palette, labels, picture.alpha)
    image = image.reshape(picture.pixels.shape) if picture.alpha is None else image
    return segmentation(labels, image, palette, totals[0], fitted)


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
    job = Job(n_components, model, smooth, colors, mask, random_state, verbose)
    picture = as_picture(image)
    if not is_lazy(picture.pixels):
        return _segment_in_memory(picture, job)
    from copulakit.image._chunked.segment import segment_chunks

    return segment_chunks([picture], job)[0][0]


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
    return segment_chunks(pictures, job)[0]
