"""Segments an image by clustering its colours."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from sklearn.exceptions import ConvergenceWarning

from copulakit._support.typing import Seed
from copulakit.estimators._edge import estimator_of
from copulakit.estimators._select import selection_of
from copulakit.image._inputs import is_path
from copulakit.image._job import USUAL_COUNT, Job, Segments
from copulakit.image._pipeline import segment_pictures
from copulakit.image._reading import Reading
from copulakit.image._result import Segmentation, arrays_like_input
from copulakit.io.images._axes import ChannelAxis, check_channel_axis
from copulakit.io.images._picture import Picture


def _results(
    parts: list[Segments],
    sources: list[Any],
    given: list[Picture],
    job: Job,
    channel_axis: ChannelAxis,
) -> list[Segmentation]:
    fit, estimator, selection = parts[0].fit, job.model, None
    if fit:
        if fit.warning:
            warnings.warn(fit.warning, ConvergenceWarning, stacklevel=3)
        estimator = estimator_of(fit, job.model, parts[0].training_labels)
        selection = selection_of(estimator, *fit.by_size) if fit.by_size[0] else None
    results = []
    for one, source, picture in zip(parts, sources, given, strict=True):
        labels, image, form = arrays_like_input(one, source, picture, job.reading, channel_axis)
        shared: Any = estimator, one.channels, selection, one.classes, one, form
        results.append(Segmentation(labels, image, one.palette, one.shares, *shared))
    return results


def segment(
    image: Any,
    n_components: int | Iterable[int] = USUAL_COUNT,
    *,
    model: Any = "gmcm",
    smooth: float = 0.0,
    colors: str = "mean",
    mask: Any = None,
    random_state: Seed = None,
    verbose: bool = False,
    channel_axis: ChannelAxis = "auto",
    spacing: Sequence[float] | None = None,
    nodata: float | str | None = "auto",
    bands: Sequence[int | str] | None = None,
    scribbles: Any = None,
    n_dimensions: int | str | None = "auto",
    trust_vrt: bool = False,
    order: str = "size",
    rgb_bands: Sequence[int | str] | None = None,
) -> Segmentation:
    """Segment an image, a scene or a volume by fitting a mixture copula to its colours.

    Parameters
    ----------
    image : path, list of paths, Pillow image, xarray, or array of shape (H, W) or (H, W, C)
        Several paths are the bands of one scene.
        Every channel of an array counts as a band. In a file, alpha marks pixels to leave out.
        A Dask array, a Zarr store, and a large memory-mapped array or TIFF file are segmented
        chunk by chunk.
    n_components : int or iterable of int, default=10
        The number of segments, or several for BIC to choose from. It is lowered, with a
        warning, if there are fewer colours. With `scribbles`, the default is one for each class.
    model : {"gmcm", "smcm", "auto"} or estimator, default="gmcm"
        "auto" is `TransformedMixture`. An unfitted estimator supplies the settings of the fit. A
        fitted one, such as another result's `model`, is applied as it is, and `n_components` is
        ignored. Its bands are found by name, and scaled as the image's file says.
    smooth : float from 0 to 10, default=0
        The strength of a Potts prior that pulls each pixel towards its neighbours' segment,
        and less across an edge. 1 is recommended for photos.
    colors : {"mean", "center", "distinct"}, default="mean"
        Paint each segment in the mean colour of its pixels, or in the colour at its
        component's centre, as the papers do. "distinct" gives 8-bit RGB colours
        that are easy to tell apart.
    mask : path or array of the labels' shape, default=None
        Pixels where it is false or black stay out of the fit and get label -1. If both say where
        they lie, it is put on the image's grid, as scribbles and stacked bands are.
    random_state : int, RandomState, Generator or None, default=None
    verbose : bool, default=False
        Show a progress bar.
    channel_axis : "auto", int or None, default="auto"
        "auto" goes by the names of the axes, and takes a bare array's third for its channels.
        With None every axis is spatial, so (Z, H, W) is a volume. A fourth before them is time.
    spacing : sequence of float, default=None
        The size of a voxel along each spatial axis, for smoothing. None takes the file's.
    nodata : float, "auto" or None, default="auto"
        The value of a missing band. "auto" takes the file's, and None ignores it. A pixel that
        lacks only some bands is labelled from the others.
    bands : sequence of int or str, default=None
        The bands to use: positions from 0, or names.
    scribbles : path or array of the labels' shape, default=None
        Some pixels' classes, which become the labels. The others are 0, or else negative or
        transparent. Colours are numbered from 1, in the order of their red, green and blue.
        Painted pixels keep their class, which may have several shades.
    n_dimensions : int, "auto" or None, default="auto"
        Fit in this many combinations of the bands. "auto" is 8 if there are 16 bands or more, and
        None always fits the bands themselves. The model keeps the projection.
    trust_vrt : bool, default=False
        Let a .vrt file read from outside its own folder, and from URLs.
    order : {"size", "brightness"}, default="size"
        New segments are numbered from the largest component down, or from the darkest segment up,
        by the mean of its bands. The second gives a tissue the same label in every scan.
    rgb_bands : sequence of three int or str, default=None
        The bands that pictures show as red, green and blue: positions from 0, or names.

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
    check_channel_axis(channel_axis)
    settings = n_components, model, smooth, colors, random_state, verbose
    reading = Reading(mask, spacing, nodata, bands, trust_vrt, rgb_bands)
    job = Job(*settings, reading, scribbles, n_dimensions, order)
    picture = job.reading.opened(image, channel_axis)
    return _results(segment_pictures([picture], job), [image], [picture], job, channel_axis)[0]


def segment_collection(
    images: Iterable[Any],
    n_components: int | Iterable[int] = USUAL_COUNT,
    *,
    model: Any = "gmcm",
    smooth: float = 0.0,
    colors: str = "mean",
    mask: Any = None,
    random_state: Seed = None,
    verbose: bool = False,
    channel_axis: ChannelAxis = "auto",
    spacing: Sequence[float] | None = None,
    nodata: float | str | None = "auto",
    bands: Sequence[int | str] | None = None,
    n_dimensions: int | str | None = "auto",
    trust_vrt: bool = False,
    order: str = "size",
    rgb_bands: Sequence[int | str] | None = None,
) -> list[Segmentation]:
    """Segment several images with one model, so that a label means the same in all of them.

    It needs the `dask` extra. Files are not held in memory, but read again for each pass.

    Parameters
    ----------
    images : iterable
        Anything that `segment` takes, in any sizes but with the same channels and type. Grey
        images may stand among RGB ones.
    n_components, model, smooth, colors, mask, random_state, verbose
    channel_axis, spacing, nodata, bands, n_dimensions, trust_vrt, order, rgb_bands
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
    from copulakit.image._chunked.pixels import left_in_its_file

    check_channel_axis(channel_axis)
    settings = n_components, model, smooth, colors, random_state, verbose
    reading = Reading(mask, spacing, nodata, bands, trust_vrt, rgb_bands)
    job = Job(*settings, reading, None, n_dimensions, order)
    sources = [] if is_path(images) or getattr(images, "ndim", 4) < 4 else list(images)
    pictures = []
    if not sources:
        raise ValueError("images must be a list of one or more paths or arrays")
    for source in sources:
        picture = job.reading.opened(source, channel_axis)
        pictures.append(
            left_in_its_file(picture, source, channel_axis) if is_path(source) else picture
        )
    parts = segment_pictures(pictures, job, [f"image {i}" for i in range(len(pictures))])
    return _results(parts, sources, pictures, job, channel_axis)
