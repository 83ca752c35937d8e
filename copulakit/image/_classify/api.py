"""Classifies an image's pixels from training data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from copulakit._support.typing import Seed
from copulakit.estimators._edge import classifier_of
from copulakit.image._classify.accuracy import Accuracy
from copulakit.image._classify.pipeline import Classes, ClassJob, classify_picture
from copulakit.image._reading import Reading
from copulakit.image._result import Segmentation, arrays_like_input
from copulakit.io.images._axes import ChannelAxis, check_channel_axis


@dataclass(frozen=True, eq=False)
class Classification(Segmentation):
    """The result of `classify`. It is a `Segmentation` with a segment for each class.

    Attributes
    ----------
    labels : ndarray of shape (H, W), or of the volume's
        Each pixel's class; -1 where the pixel is fully transparent, masked or has no value.
    classes : ndarray of shape (n_classes,)
        Painted numbers stay as they are. Names and colours are numbered from 1, in their order.
    class_names : list of str
        The name of each, or else its number as text.
    probabilities : float32 ndarray of shape (H, W, n_classes)
    model : MixtureClassifier
        It keeps the bands and the features, so `classify` can apply it to other images.
    features : list of str
        The model's columns.
    """

    @property
    def class_names(self) -> list[str]:
        return [*self._segments.shown_names]

    @property
    def features(self) -> list[str]:
        return self._segments.features

    def accuracy(self, reference: Any, class_field: str | None = None) -> Accuracy:
        """Compare the labels with reference data, in any form that `training` takes.

        `class_field` is that of the training data, unless another is given.
        """
        return self._segments.accuracy(reference, class_field)


def estimator_of_classes(classes: Classes) -> Any:
    job = classes.job
    if classes.n_marked is None:
        return job.model
    settings = {"max_components": job.settings.max_components, "random_state": job.random_state}
    keys = classes.class_names or classes.classes.tolist()
    return classifier_of(classes.model, keys, job.model, **settings)


def classify(
    image: Any,
    training: Any = None,
    *,
    class_field: str = "class",
    features: str = "auto",
    smooth: float | str = "auto",
    model: Any = None,
    mask: Any = None,
    colors: str = "distinct",
    random_state: Seed = None,
    channel_axis: ChannelAxis = "auto",
    spacing: Sequence[float] | None = None,
    nodata: float | str | None = "auto",
    bands: Sequence[int | str] | None = None,
    rgb_bands: Sequence[int | str] | None = None,
    trust_vrt: bool = False,
) -> Classification:
    """Give each pixel of an image, a scene or a volume one of the classes that examples show.

    Parameters
    ----------
    image : path, list of paths, Pillow image, xarray or array
        As in `segment`. A chunked image is classified chunk by chunk, and gives lazy arrays.
    training : path, array or GeoDataFrame
        Painted labels, in which 0 is unknown. Or polygons, lines and points in any CRS, from
        GeoJSON, a GeoPackage or a shapefile, which needs the `geo` extra. These pixels keep their
        class. It is None if `model` is fitted.
    class_field : str, default="class"
        The field that holds each shape's class.
    features : {"auto", "bands"}, default="auto"
        "auto" adds each pixel's surroundings: colour, contrast and texture, at the scales that
        classify left-out training areas best. "bands" uses the pixel alone.
    smooth : float from 0 to 10 or "auto", default="auto"
        As in `segment`. "auto" is 1, which acts most where the model is unsure.
    model : MixtureClassifier or None, default=None
        An unfitted one supplies `max_components`, which is otherwise 3, and for `features="bands"`
        its other settings too. A fitted one, such as another result's `model`, is applied as it
        is. Its bands are found by name.
    colors : {"distinct", "mean"}, default="distinct"
        How to paint a class.
    mask, random_state, channel_axis, spacing, nodata, bands, rgb_bands, trust_vrt
        As in `segment`.

    Returns
    -------
    Classification

    Examples
    --------
    >>> import numpy as np
    >>> import copulakit as ck
    >>> image = np.random.default_rng(0).normal(size=(100, 200))
    >>> image[:, 100:] *= 3  # the halves differ only in their texture
    >>> strokes = np.zeros((100, 200), int)
    >>> strokes[10:90, 30], strokes[10:90, 170] = 1, 2
    >>> result = ck.classify(image, strokes, random_state=0)
    >>> result.accuracy(1 + (np.indices(image.shape)[1] >= 100)).overall > 0.95
    True
    """
    check_channel_axis(channel_axis)
    reading = Reading(mask, spacing, nodata, bands, trust_vrt, rgb_bands)
    job = ClassJob(training, class_field, features, smooth, model, colors, random_state, reading)
    picture = reading.opened(image, channel_axis)
    own = classify_picture(picture, job)
    labels, painted, form = arrays_like_input(own, image, picture, reading, channel_axis)
    estimator, channels = estimator_of_classes(own), own.channels
    return Classification(
        labels, painted, own.palette, own.shares, estimator, channels, None, own.classes, own, form
    )
