"""From a picture and its training data, or a fitted classifier, to its classes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from copulakit._support.checks import check_choice, check_number, random_generator
from copulakit._support.limits import MOST_SMOOTH
from copulakit._support.typing import Indices, Seed
from copulakit.chunks._detect import computed
from copulakit.image._adoption import adopt
from copulakit.image._classify.accuracy import Accuracy, accuracy_of
from copulakit.image._classify.learning import learnt
from copulakit.image._colours import NO_PIXELS, ColourTable
from copulakit.image._job import Segments
from copulakit.image._labeller import Labeller
from copulakit.image._labelling import Labelling
from copulakit.image._layers import Layers
from copulakit.image._marks.read import marks_of
from copulakit.image._paint import palette_of, physical_means
from copulakit.image._pipeline import labelled, prepared
from copulakit.image._reading import Reading
from copulakit.io.images._bands import band_names
from copulakit.io.images._picture import Picture
from copulakit.mixture._classes.fit import ClassSettings
from copulakit.mixture._model import Model

AUTOMATIC_SMOOTH = 1.0
# A few strokes cannot choose their own shrinkage, and each would get a component of its own.
PIXEL_SETTINGS = ClassSettings(max_components=3, ridges=(0.15,), poolings=(0.4,))
_SAMPLED_PIXELS = 2**12


@dataclass(frozen=True, eq=False, kw_only=True)
class Classes(Segments):
    """`Classification`, before its model is made an estimator."""

    keys: list[Any]  # the classes as the user gave them: numbers, names or colours
    n_marked: Indices | None  # the training pixels of each; None if the model was brought
    job: "ClassJob"

    noun = "classes"

    @property
    def class_names(self) -> list[str] | None:
        return self.keys if isinstance(self.keys[0], str) else None

    @property
    def features(self) -> list[str]:
        description = self.picture.description
        every = band_names(description, self.picture.bands.shape[-1], self.picture.pixels.dtype)
        used, context = [every[j] for j in self.channels], self.labelling.labeller.context
        return context.names(used) if context else used

    def accuracy(self, reference: Any, class_field: str | None = None) -> Accuracy:
        job = self.job
        marks = marks_of(
            reference, "reference", self.picture, job.reading, class_field or job.class_field
        )
        return accuracy_of(self, self.keys, marks, self.labelling.known)


@dataclass(frozen=True, eq=False)
class ClassJob:
    """The arguments of `classify`."""

    training: Any
    class_field: str
    features: str
    smooth: float | str
    model: Any
    colors: str
    random_state: Seed
    reading: Reading

    def __post_init__(self) -> None:
        check_choice("features", self.features, ("auto", "bands"))
        check_choice("colors", self.colors, ("distinct", "mean"))
        if self.smooth != "auto":
            check_number('smooth, unless it is "auto",', self.smooth, 0, most=MOST_SMOOTH)
        if not isinstance(self.class_field, str):
            raise ValueError(f"class_field must be a field's name; got {self.class_field!r}")
        if isinstance(self.basis, Model) and self.training is not None:
            raise ValueError("training data is for a new fit, but the model is already fitted")
        if isinstance(self.basis, ClassSettings) and self.training is None:
            raise ValueError("classify needs training data, or a fitted model")

    @cached_property
    def basis(self) -> ClassSettings | Model:
        if self.model is None:
            seed = int(random_generator(self.random_state).integers(2**31))
            return replace(PIXEL_SETTINGS, seed=seed)
        from copulakit.estimators._edge import class_model_of  # its owner has imported scikit-learn

        own = class_model_of(self.model, self.random_state)
        if isinstance(own, Model):
            return own
        return replace(own, ridges=PIXEL_SETTINGS.ridges, poolings=PIXEL_SETTINGS.poolings)

    @property
    def settings(self) -> ClassSettings:
        assert isinstance(self.basis, ClassSettings)
        return self.basis

    @property
    def strength(self) -> float:
        return AUTOMATIC_SMOOTH if isinstance(self.smooth, str) else self.smooth


def _some_colours(layers: Layers) -> ColourTable:
    """A grid of pixels, which is made finer until it meets one that counts."""
    bands, is_counted = layers
    step = max(1, int((bands[..., 0].size / _SAMPLED_PIXELS) ** (1 / (bands.ndim - 1))))
    while True:
        key = (slice(None, None, step),) * (bands.ndim - 1)
        flags = None if is_counted is None else computed(is_counted[key])
        if flags is None or flags.any() or step == 1:
            return ColourTable.of(computed(bands[key]), flags)
        step //= 2


def classify_picture(picture: Picture, job: ClassJob) -> Classes:
    (picture,), (layers,) = prepared([picture], job.reading)
    if layers.is_counted is not None and not computed(layers.is_counted.any()):
        raise ValueError(NO_PIXELS)
    if isinstance(job.basis, Model):
        are_chosen = job.reading.bands is not None
        model = adopt(job.basis, _some_colours(layers), picture.description, are_chosen)
        keys, known, n_marked = job.model.classes_.tolist(), None, None
        keys = keys if keys == np.asarray(model.grouping.names).tolist() else [*map(str, keys)]
    else:
        marks = marks_of(job.training, "training data", picture, job.reading, job.class_field)
        model, n_marked = learnt(picture, layers, marks, job.features == "auto", job.basis)
        model = replace(model, grouping=replace(model.grouping, names=marks.classes))
        keys, known = marks.keys, marks.codes
    labelling = Labelling(Labeller.of(model, picture, job.strength), layers, known)
    (labels,), (totals,) = labelled([labelling])
    absent = np.zeros((len(keys), picture.bands.shape[-1]))
    means = physical_means(absent + np.nan, totals, picture.description)
    palette = palette_of(absent, totals, job.colors, picture.pixels.dtype)
    painting = picture, labels, palette, totals[0], job.colors == "mean"
    return Classes(
        *painting, labelling=labelling, fit=None, means=means, keys=keys, n_marked=n_marked, job=job
    )
