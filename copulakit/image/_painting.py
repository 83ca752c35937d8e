"""A picture's label map with a colour for each label: what the writers of files take."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from copulakit._support.typing import Array, Floats, Indices
from copulakit.image._paint import painted, void_value
from copulakit.io.images._description import ClassNames, Description
from copulakit.io.images._picture import Picture
from copulakit.mixture._grouping import Grouping


@dataclass(frozen=True, eq=False)
class Painting:
    picture: Picture
    labels: Indices  # rows of the palette
    palette: Array
    sizes: Floats
    is_in_own_colours: bool

    noun: ClassVar[str] = "segments"

    @property
    def shares(self) -> Floats:
        return self.sizes / max(self.sizes.sum(), 1)

    @property
    def label_names(self) -> Indices | None:
        """The numbers that users see, if they are not the palette's rows."""
        return None

    @property
    def class_names(self) -> list[str] | None:
        """The names of the palette's rows, if they have any."""
        return None

    @property
    def shown_names(self) -> list[str]:
        """The classes' names, or else their numbers as text."""
        return self.class_names or [*map(str, self.classes.tolist())]

    @property
    def numbered_names(self) -> ClassNames:
        return tuple(zip(self.classes.tolist(), self.class_names or (), strict=False))

    @property
    def areas(self) -> dict[str, Any]:
        """The columns of a table."""
        names = {"name": self.class_names} if self.class_names else {}
        columns = {"label": self.classes, **names, "area": self.sizes.round().astype(np.int64)}
        if size := self.picture.description.pixel_size():
            columns[size[0]] = self.sizes * size[1]
        return columns | {"share": self.shares}

    @property
    def named_labels(self) -> Indices:
        return Grouping(self.label_names).named(self.labels)

    @property
    def classes(self) -> Indices:
        return np.arange(len(self.palette)) if self.label_names is None else self.label_names

    @property
    def description(self) -> Description:
        """That of the painted image."""
        own = self.picture.description
        if not self.is_in_own_colours:
            return own.of_grid()
        void = void_value(own.shared_nodata, self.palette.dtype)
        return replace(own, nodata=None if void is None else (void,))

    def image(self) -> Array:
        nodata = self.description.shared_nodata
        image = painted(self.palette, self.labels, self.picture.alpha, nodata)
        had_no_channels = image.shape[-1] == 1 and self.picture.pixels.ndim < image.ndim
        return image[..., 0] if had_no_channels else image
