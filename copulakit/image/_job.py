"""The settings of one segmentation, and its result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Real
from types import SimpleNamespace
from typing import Any

import numpy as np

from copulakit._support.checks import check_choice, check_integer, check_number
from copulakit._support.defaults import DefaultInt
from copulakit._support.limits import MOST_SMOOTH
from copulakit._support.typing import Array, Floats, Indices, Seed
from copulakit.image._colour_model import ColourModel, Hints, adopt, checked_counts, fit_colours
from copulakit.image._colours import Colours
from copulakit.image._layers import Layers, layers_of, neighbour_pairs
from copulakit.image._paint import painted, void_value
from copulakit.image._scribbles import scribbles_of
from copulakit.image._smooth import Smoothing
from copulakit.io.images._bands import with_bands
from copulakit.io.images._description import Description
from copulakit.io.images._picture import Picture
from copulakit.mixture._settings import MODEL_SETTINGS, Settings

USUAL_COUNT: int = DefaultInt(10)


@dataclass(frozen=True, eq=False)
class Segments:
    """`Segmentation`, before its model is made an estimator."""

    picture: Picture
    labels: Indices  # rows of the palette
    palette: Array
    sizes: Floats
    fitted: ColourModel
    is_in_own_colours: bool
    training_labels: Indices | None = None  # of the pixels that count, before smoothing

    @property
    def shares(self) -> Floats:
        return self.sizes / max(self.sizes.sum(), 1)

    @property
    def classes(self) -> Indices:
        return np.arange(len(self.palette)) if self.fitted.classes is None else self.fitted.classes

    @property
    def description(self) -> Description:
        """That of the painted image."""
        own = self.picture.description
        if not self.is_in_own_colours:
            return own.of_grid()
        void = void_value(own.shared_nodata, self.palette.dtype)
        return replace(own, nodata=None if void is None else (void,))

    def image(self) -> Array:
        image = painted(
            self.palette, self.labels, self.picture.alpha, self.description.shared_nodata
        )
        return (
            image[..., 0]
            if image.shape[-1] == 1 and self.picture.pixels.ndim < image.ndim
            else image
        )


@dataclass(frozen=True, eq=False)
class Job:
    """The arguments of `segment`."""

    n_components: int | Iterable[int]
    model: Any
    smooth: float
    colors: str
    mask: Any
    random_state: Seed
    verbose: bool
    spacing: Sequence[float] | None = None
    nodata: float | str | None = "auto"
    bands: Sequence[Any] | None = None
    scribbles: Any = None
    n_dimensions: int | str | None = "auto"
    first_band: int = 0

    def __post_init__(self) -> None:
        counts = checked_counts(self.n_components)
        if not isinstance(self.n_components, DefaultInt):
            object.__setattr__(self, "n_components", counts)  # an iterator runs only once
        if self.scribbles is not None and not isinstance(self._basis, Settings):
            raise ValueError("scribbles are for a new fit, but the model is already fitted")
        _ = self._basis
        check_number("smooth", self.smooth, 0, most=MOST_SMOOTH)
        check_choice("colors", self.colors, ("mean", "center", "distinct"))
        if not (self.nodata is None or isinstance(self.nodata, Real) or self.nodata == "auto"):
            raise ValueError(f'nodata must be "auto", None or a number; got {self.nodata!r}')
        if self.n_dimensions not in ("auto", None):
            check_integer('n_dimensions, unless it is "auto" or None,', self.n_dimensions, 1)

    @cached_property
    def _basis(self) -> Settings | ColourModel:
        if isinstance(self.model, str):
            check_choice("model, unless it is a mixture estimator,", self.model, MODEL_SETTINGS)
            return MODEL_SETTINGS[self.model]
        from copulakit.image._estimators import unpacked  # its owner has imported scikit-learn

        return unpacked(self.model)

    def _spacing(self, description: Description) -> tuple[float, ...]:
        axes, steps = (
            sorted(description.spatial_axes),
            np.ravel(np.asarray(self.spacing, dtype=object)),
        )
        if len(steps) != len(axes) or not all(
            isinstance(s, Real) and 0 < float(s) < np.inf for s in steps
        ):
            names = ", ".join(description.axes[axis] for axis in axes)
            raise ValueError(
                f"spacing must have a positive number for each of {names}; got {self.spacing!r}"
            )
        spacing = np.array(description.spacing or [1.0] * len(description.axes))
        spacing[axes] = steps
        return tuple(spacing.tolist())

    def prepared(self, picture: Picture) -> Picture:
        """Apply what the caller says of the picture, which overrides what it says of itself."""
        if self.bands is not None:
            picture = with_bands(picture, self.bands, self.first_band)
        if not isinstance(self.nodata, str):
            nodata = None if self.nodata is None else (self.nodata,) * picture.bands.shape[-1]
            picture = picture.described(nodata=nodata)
        if self.spacing is not None:
            picture = picture.described(spacing=self._spacing(picture.description))
        return picture

    def layers(self, picture: Picture) -> Layers:
        return layers_of(picture, self.mask, notes_nodata=self.nodata == "auto")

    def smoothing(self, picture: Picture) -> Smoothing | None:
        return Smoothing.of(self.smooth, picture.description, picture.grid)

    def colour_model(
        self, colours: Colours, picture: Picture, images: Sequence[Layers]
    ) -> ColourModel:
        """`picture` is that of the first image."""
        if not isinstance(settings := self._basis, Settings):
            return adopt(settings, colours)
        settings = replace(settings, verbose=self.verbose or settings.verbose)
        if self.random_state is not None:
            settings = replace(settings, random_state=self.random_state)
        counts, scribbles = checked_counts(self.n_components), None
        if self.scribbles is not None:
            scribbles = scribbles_of(self.scribbles, picture, images[0])
            least = len(scribbles.classes)
            counts = (
                [least]
                if isinstance(self.n_components, DefaultInt)
                else [k for k in counts if k >= least]
            )
            if not counts:
                raise ValueError(f"the scribbles have {least} classes, and need as many segments")
        n_dimensions = (
            settings.n_dimensions or "auto" if self.n_dimensions == "auto" else self.n_dimensions
        )
        neighbours = partial(neighbour_pairs, images, picture.description.spatial_axes[-2:])
        return fit_colours(
            colours,
            counts,
            settings,
            Hints(n_dimensions, neighbours, scribbles, len(picture.grid) == 2),
        )


def segments_of(result: Any) -> Segments:
    """Return what stands behind a `Segmentation`, which its owner may have made or changed."""
    if isinstance(result, Segments):
        return result
    own = getattr(result, "_segments", None)
    if own is None:
        fitted: Any = SimpleNamespace(classes=None)
        return Segments(
            Picture(result.image), result.labels, result.palette, result.shares, fitted, True
        )
    is_plain = own.fitted.classes is None and isinstance(result.labels, np.ndarray)
    return replace(own, labels=result.labels if is_plain else own.labels, palette=result.palette)
