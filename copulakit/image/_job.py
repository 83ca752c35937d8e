"""The settings of one segmentation, and its result."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from copulakit._support.checks import check_choice, check_integer, check_n_dimensions, check_number
from copulakit._support.defaults import DefaultInt
from copulakit._support.limits import MOST_COMPONENTS, MOST_SMOOTH
from copulakit._support.typing import Floats, Indices, Seed
from copulakit.image._labelling import Labelling
from copulakit.image._layers import Layers
from copulakit.image._marks.read import marks_of
from copulakit.image._painting import Painting
from copulakit.image._reading import Reading
from copulakit.image._scribbles import Scribbles
from copulakit.io.images._picture import Picture
from copulakit.mixture._model import Model
from copulakit.mixture._search import Fit
from copulakit.mixture._settings import MODEL_SETTINGS, Settings

USUAL_COUNT: int = DefaultInt(10)


@dataclass(frozen=True, eq=False, kw_only=True)
class Segments(Painting):
    """`Segmentation`, before its model is made an estimator."""

    labelling: Labelling
    fit: Fit | None  # None if the model was brought from elsewhere
    means: Floats  # of each segment and band, in physical values
    training_labels: Indices | None = None  # of the pixels that count, before smoothing

    @property
    def model(self) -> Model:
        return self.labelling.labeller.model

    @property
    def channels(self) -> tuple[int, ...]:
        bands = self.model.encoding.bands
        assert bands is not None
        return tuple(bands.channels)

    @property
    def label_names(self) -> Indices | None:
        return self.model.grouping.names


def _checked_counts(n_components: int | Iterable[int]) -> list[int]:
    counts = n_components if isinstance(n_components, Iterable) else [n_components]
    checked = set()
    for count in counts:
        check_integer("n_components", count, 1, MOST_COMPONENTS)
        checked.add(int(count))
    if not checked:
        raise ValueError("n_components lists no number")
    return sorted(checked)


@dataclass(frozen=True, eq=False)
class Job:
    """The arguments of `segment`."""

    n_components: int | Iterable[int]
    model: Any
    smooth: float
    colors: str
    random_state: Seed
    verbose: bool
    reading: Reading
    scribbles: Any = None
    n_dimensions: int | str | None = "auto"
    order: str = "size"

    def __post_init__(self) -> None:
        counts = _checked_counts(self.n_components)
        if not isinstance(self.n_components, DefaultInt):
            object.__setattr__(self, "n_components", counts)  # an iterator runs only once
        if self.scribbles is not None and not isinstance(self.basis, Settings):
            raise ValueError("scribbles are for a new fit, but the model is already fitted")
        _ = self.basis
        check_number("smooth", self.smooth, 0, most=MOST_SMOOTH)
        check_choice("colors", self.colors, ("mean", "center", "distinct"))
        check_choice("order", self.order, ("size", "brightness"))
        if self.order != "size" and (self.scribbles is not None or isinstance(self.basis, Model)):
            raise ValueError(
                "order is for new segments; scribbles or a fitted model number their own"
            )
        check_n_dimensions(self.n_dimensions)

    @cached_property
    def basis(self) -> Settings | Model:
        if isinstance(self.model, str):
            check_choice("model, unless it is a mixture estimator,", self.model, MODEL_SETTINGS)
            return MODEL_SETTINGS[self.model]
        from copulakit.estimators._edge import model_of  # its owner has imported scikit-learn

        return model_of(self.model)

    def scribbles_on(self, picture: Picture, layers: Layers) -> Scribbles | None:
        if self.scribbles is None:
            return None
        marks = marks_of(self.scribbles, "scribbles", picture, self.reading, allows_zero=True)
        return Scribbles.of(marks, picture, layers)

    def settings(self, n_classes: int) -> Settings:
        """Return those of a new fit, to so many scribbled classes."""
        own, counts = self.basis, _checked_counts(self.n_components)
        assert isinstance(own, Settings)
        if n_classes and isinstance(self.n_components, DefaultInt):
            counts = [n_classes]
        if not (counts := [count for count in counts if count >= n_classes]):
            raise ValueError(f"the scribbles have {n_classes} classes, and need as many segments")
        if own.is_merged and (n_classes or counts[1:]):
            raise ValueError("a MergedMixture takes one number of segments, and no scribbles")
        seed = own.random_state if self.random_state is None else self.random_state
        own = replace(own, random_state=seed, verbose=self.verbose or own.verbose)
        return replace(own, n_components=counts, n_known=n_classes)


def painting_of(result: Any) -> Any:
    """Return what stands behind a `Segmentation`, which its owner may have made or changed."""
    if isinstance(result, Painting):
        return result
    own = getattr(result, "_segments", None)
    if own is None:
        return Painting(Picture(result.image), result.labels, result.palette, result.shares, True)
    is_plain = own.label_names is None and isinstance(result.labels, np.ndarray)
    return replace(own, labels=result.labels if is_plain else own.labels, palette=result.palette)
