"""What a caller says about how an image is to be read."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from copulakit.image._layers import Layers, layers_of
from copulakit.io.images._bands import with_bands
from copulakit.io.images._description import Description
from copulakit.io.images._picture import Picture


@dataclass(frozen=True, eq=False)
class Reading:
    """These arguments of `segment` and `find_regions`."""

    mask: Any = None
    spacing: Sequence[float] | None = None
    nodata: float | str | None = "auto"
    bands: Sequence[Any] | None = None
    first_band: int = 0  # the command line counts from 1

    def __post_init__(self) -> None:
        if not (self.nodata is None or isinstance(self.nodata, Real) or self.nodata == "auto"):
            raise ValueError(f'nodata must be "auto", None or a number; got {self.nodata!r}')

    def _spacing(self, description: Description) -> tuple[float, ...]:
        axes = sorted(description.spatial_axes)
        steps = np.ravel(np.asarray(self.spacing, dtype=object))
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
