"""What `segment` returns, and `classify` builds on."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from copulakit._support.typing import Array, Floats, Indices
from copulakit.estimators._select import ComponentSelection
from copulakit.image._files import save_image, save_labels, save_probabilities
from copulakit.image._job import Segments, painting_of
from copulakit.image._like_input import Form, image_like_input
from copulakit.image._reading import Reading
from copulakit.io._output import checked_output
from copulakit.io.images._axes import ChannelAxis
from copulakit.io.images._picture import Picture
from copulakit.io.images._write import ARRAY_SUFFIXES, LABEL_SUFFIXES, PICTURE_SUFFIXES

if TYPE_CHECKING:
    from copulakit.image._objects.result import Objects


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
    probabilities : float32 ndarray of shape (H, W, n_segments)
        Each pixel's probability of each segment, after any smoothing; NaN at label -1. It is
        worked out when it is first read.
    table : pandas.DataFrame
        A row for each segment: its `label`, its `area` in pixels and its `share`. A scene also has
        `map_area` in the units of its CRS, and an image with a spacing `physical_size`.

    For an xarray, these arrays are xarrays with its coordinates.
    For a chunked image, they are lazy Dask arrays, and `model` has no `labels_`.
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
    _form: Form = field(default=Form(), repr=False)

    @property
    def means(self) -> Floats:
        """Each segment's mean of each band, with the file's scale and offset applied."""
        return self.palette.astype(float) if self._segments is None else self._segments.means

    def _own(self) -> Segments:
        if self._segments is None:
            raise ValueError("this needs a result of segment or classify, not one made by hand")
        return painting_of(self)

    @cached_property
    def probabilities(self) -> Array:
        return self._form.by_class(self._own().labelling.probabilities(), self.classes)

    @cached_property
    def table(self) -> Any:
        return pd.DataFrame(self._own().areas)

    def objects(self, label: int | str, min_size: int = 1) -> "Objects":
        """Split the pixels of one label into separate objects, such as touching cells.

        Parameters
        ----------
        label : int or str
            A label, or the name of a class.
        min_size : int, default=1
            The fewest pixels in an object. A smaller one joins one that it touches, or is dropped.
        """
        from copulakit.image._objects.result import objects_of

        found = objects_of(self._own(), label, min_size)
        return replace(found, labels=self._form.on_grid(found.labels, "object", None))

    def save_probabilities(self, path: str | os.PathLike[str]) -> None:
        """Write a band for each segment: .tif, .ome.tif, .nii.gz, .npy or .zarr."""
        save_probabilities(checked_output(path, ARRAY_SUFFIXES), self._own())

    def save_labels(self, path: str | os.PathLike[str]) -> None:
        """Write the label map on the input's grid: .tif, .ome.tif, .nii.gz, .png, .npy or .zarr."""
        save_labels(checked_output(path, LABEL_SUFFIXES), painting_of(self))

    def save_image(self, path: str | os.PathLike[str]) -> None:
        """Write the painted image, or a view of it if the format cannot hold its values."""
        save_image(checked_output(path, PICTURE_SUFFIXES), painting_of(self))


def arrays_like_input(
    own: Segments, source: Any, given: Picture, reading: Reading, channel_axis: ChannelAxis
) -> tuple[Any, Any, Form]:
    """Return the labels, the painted image and their form. `given` is the source as it was read."""
    has_own_bands = own.is_in_own_colours and reading.bands is None
    has_own_bands &= own.palette.shape[1] == own.picture.bands.shape[-1]
    before, after = given.description, own.picture.description  # a collection may differ
    has_own_bands &= before.band_names == after.band_names
    has_own_bands &= before.to_physical == after.to_physical
    form = Form.of(source, channel_axis)
    labels = form.on_grid(own.named_labels)
    return labels, image_like_input(own.image(), source, channel_axis, has_own_bands), form
