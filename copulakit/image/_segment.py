"""Segments an image by clustering its colours."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from copulakit._support.typing import Array, Floats, Indices, Seed
from copulakit.estimators._edge import estimator_of
from copulakit.estimators._select import ComponentSelection, selection_of
from copulakit.image._files import save_image, save_labels
from copulakit.image._inputs import is_path
from copulakit.image._job import USUAL_COUNT, Job, Segments, painting_of
from copulakit.image._like_input import grid_like_input, image_like_input
from copulakit.image._pipeline import segment_pictures
from copulakit.image._reading import Reading
from copulakit.io._output import checked_output
from copulakit.io.images._axes import ChannelAxis, check_channel_axis
from copulakit.io.images._picture import Picture
from copulakit.io.images._write import LABEL_SUFFIXES, PICTURE_SUFFIXES


@dataclass(frozen=True, eq=False)
class Segmentation:
    """The result of `segment`.

    Attributes
    ----------
    labels : ndarray of shape (H, W), or of the volume's
        Each pixel's segment; -1 where the pixel is fully transparent, masked or has no value.
    image : ndarray
        Each pixel in its segment's colour, with the input's shape and type; 0 or the no-data
        value at label -1. If the file had transparent pixels, its alpha is the last channel.
    palette : ndarray of shape (n_segments, n_channels)
        The segments' colours, as the image stores them.
    shares : ndarray of shape (n_segments,)
        Each segment's share of the labelled pixels.
    model : GMCM, SMCM, TransformedMixture or sklearn.mixture.GaussianMixture
        The last where only one channel varies.
    channels : tuple of int
        The channels that are the model's columns. Constant and repeated ones are left out.
    selection : result of `select_components`, or None
        Present if several numbers of segments were tried.
    classes : ndarray of shape (n_segments,)
        The label of each row of `palette`: 0, 1, 2 and so on, unless scribbles gave others.

    For an xarray, `labels` and `image` are xarrays with its coordinates.
    For a chunked image, `labels` and `image` are lazy Dask arrays, and `model` has no `labels_`.
    """

    labels: Indices
    image: Array
    palette: Array
    shares: Floats
    model: Any
    channels: tuple[int, ...]
    selection: ComponentSelection | None
    classes: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    _segments: Any = field(default=None, repr=False)

    @property
    def means(self) -> Floats:
        """Each segment's mean of each band, with the file's scale and offset applied."""
        return self.palette.astype(float) if self._segments is None else self._segments.means

    def save_labels(self, path: str | os.PathLike[str]) -> None:
        """Write the label map on the input's grid: .tif, .ome.tif, .nii.gz, .png, .npy or .zarr."""
        save_labels(checked_output(path, LABEL_SUFFIXES), painting_of(self))

    def save_image(self, path: str | os.PathLike[str]) -> None:
        """Write the painted image, or a view of it if the format cannot hold its values."""
        save_image(checked_output(path, PICTURE_SUFFIXES), painting_of(self))


def _results(
    parts: list[Segments],
    sources: list[Any],
    given: list[Picture],
    job: Job,
    channel_axis: ChannelAxis,
) -> list[Segmentation]:
    fit, bands, estimator, selection = parts[0].fit, parts[0].model.encoding.bands, job.model, None
    assert bands is not None
    if fit:
        if fit.warning:
            warnings.warn(fit.warning, ConvergenceWarning, stacklevel=3)
        estimator = estimator_of(fit, job.model, parts[0].training_labels)
        selection = selection_of(estimator, *fit.by_size) if fit.by_size[0] else None
    results = []
    for one, source, picture in zip(parts, sources, given, strict=True):
        labels = grid_like_input(one.named_labels, source, channel_axis)
        has_own_bands = one.is_in_own_colours and job.reading.bands is None
        has_own_bands &= one.palette.shape[1] == one.picture.bands.shape[-1]
        before, after = picture.description, one.picture.description  # a collection may differ
        has_own_bands &= before.band_names == after.band_names
        has_own_bands &= before.to_physical == after.to_physical
        image = image_like_input(one.image(), source, channel_axis, has_own_bands)
        shared = estimator, tuple(bands.channels), selection, one.classes
        results.append(Segmentation(labels, image, one.palette, one.shares, *shared, one))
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
        The strength of a Potts prior that pulls each pixel towards its neighbours' segment.
        1 is recommended for photos.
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
    n_dimensions : int, "auto" or None, default="auto"
        Fit in this many combinations of the bands. "auto" is 8 if there are 16 bands or more, and
        None always fits the bands themselves. The model keeps the projection.
    trust_vrt : bool, default=False
        Let a .vrt file read from outside its own folder, and from URLs.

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
    job = Job(*settings, Reading(mask, spacing, nodata, bands, trust_vrt), scribbles, n_dimensions)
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
) -> list[Segmentation]:
    """Segment several images with one model, so that a label means the same in all of them.

    It needs the `dask` extra. Files are not held in memory, but read again for each pass.

    Parameters
    ----------
    images : iterable
        Anything that `segment` takes, in any sizes but with the same channels and type. Grey
        images may stand among RGB ones.
    n_components, model, smooth, colors, mask, random_state, verbose
    channel_axis, spacing, nodata, bands, n_dimensions, trust_vrt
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
    job = Job(*settings, Reading(mask, spacing, nodata, bands, trust_vrt), None, n_dimensions)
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
