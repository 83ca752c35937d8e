"""The settings of one segmentation, and its result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from copulakit._support.checks import check_choice, check_integer, check_number
from copulakit._support.defaults import DefaultInt
from copulakit._support.limits import MOST_SMOOTH
from copulakit._support.typing import Floats, Indices, Seed
from copulakit.image._adoption import adopt
from copulakit.image._colour_model import ColourModel, Hints, checked_counts, fit_colours
from copulakit.image._colours import Colours
from copulakit.image._layers import Layers, neighbour_pairs
from copulakit.image._painting import Painting
from copulakit.image._reading import Reading
from copulakit.image._scribbles import scribbles_of
from copulakit.image._smooth import Smoothing
from copulakit.io.images._picture import Picture
from copulakit.mixture._settings import MODEL_SETTINGS, Settings

USUAL_COUNT: int = DefaultInt(10)


@dataclass(frozen=True, eq=False, kw_only=True)
class Segments(Painting):
    """`Segmentation`, before its model is made an estimator."""

    fitted: ColourModel
    means: Floats  # of each segment and band, in physical values
    training_labels: Indices | None = None  # of the pixels that count, before smoothing

    @property
    def label_names(self) -> Indices | None:
        return self.fitted.classes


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

    def __post_init__(self) -> None:
        counts = checked_counts(self.n_components)
        if not isinstance(self.n_components, DefaultInt):
            object.__setattr__(self, "n_components", counts)  # an iterator runs only once
        if self.scribbles is not None and not isinstance(self._basis, Settings):
            raise ValueError("scribbles are for a new fit, but the model is already fitted")
        _ = self._basis
        check_number("smooth", self.smooth, 0, most=MOST_SMOOTH)
        check_choice("colors", self.colors, ("mean", "center", "distinct"))
        if self.n_dimensions not in ("auto", None):
            check_integer('n_dimensions, unless it is "auto" or None,', self.n_dimensions, 1)

    @cached_property
    def _basis(self) -> Settings | ColourModel:
        if isinstance(self.model, str):
            check_choice("model, unless it is a mixture estimator,", self.model, MODEL_SETTINGS)
            return MODEL_SETTINGS[self.model]
        from copulakit.image._estimators import unpacked  # its owner has imported scikit-learn

        return unpacked(self.model)

    def smoothing(self, picture: Picture) -> Smoothing | None:
        return Smoothing.of(self.smooth, picture.description, picture.grid)

    def colour_model(
        self, colours: Colours, picture: Picture, images: Sequence[Layers]
    ) -> ColourModel:
        """`picture` is that of the first image."""
        if not isinstance(settings := self._basis, Settings):
            return adopt(settings, colours, picture.description, self.reading.bands is not None)
        settings = replace(settings, verbose=self.verbose or settings.verbose)
        if self.random_state is not None:
            settings = replace(settings, random_state=self.random_state)
        counts, scribbles = checked_counts(self.n_components), None
        if self.scribbles is not None:
            scribbles = scribbles_of(
                self.reading.overlay(self.scribbles, "scribbles", picture, True), picture, images[0]
            )
            least = len(scribbles.classes)
            counts = (
                [least]
                if isinstance(self.n_components, DefaultInt)
                else [k for k in counts if k >= least]
            )
            if not counts:
                raise ValueError(f"the scribbles have {least} classes, and need as many segments")
        n_dimensions = self.n_dimensions
        if n_dimensions == "auto":
            n_dimensions = settings.n_dimensions or "auto"
        description = picture.description
        neighbours = partial(
            neighbour_pairs,
            images,
            description.spatial_axes[-2:],
            calibration=description.to_physical,
        )
        hints = Hints(
            n_dimensions, neighbours, scribbles, len(picture.grid) == 2, description.bad_bands
        )
        physical = colours.recoded(description.to_physical) if description.to_physical else colours
        return _with_its_bands(fit_colours(physical, counts, settings, hints), picture)


def _with_its_bands(fitted: ColourModel, picture: Picture) -> ColourModel:
    own = picture.description.of_bands(fitted.channels)
    bands = {
        "count": picture.bands.shape[-1],
        "channels": fitted.channels,
        "names": own.band_names,
        "scales": own.to_physical.scales if own.to_physical else 1,
        "offsets": own.to_physical.offsets if own.to_physical else 0,
    }
    return replace(fitted, calibration=own.to_physical, band_names=own.band_names, bands=bands)


def painting_of(result: Any) -> Painting:
    """Return what stands behind a `Segmentation`, which its owner may have made or changed."""
    if isinstance(result, Painting):
        return result
    own = getattr(result, "_segments", None)
    if own is None:
        return Painting(Picture(result.image), result.labels, result.palette, result.shares, True)
    is_plain = own.label_names is None and isinstance(result.labels, np.ndarray)
    return replace(own, labels=result.labels if is_plain else own.labels, palette=result.palette)
