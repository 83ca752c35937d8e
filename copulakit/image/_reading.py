"""What a caller says about how an image is to be read."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from copulakit.image._inputs import as_picture
from copulakit.image._layers import Layers, layers_of
from copulakit.io.images._axes import ChannelAxis
from copulakit.io.images._bands import band_position, with_bands
from copulakit.io.images._description import Description
from copulakit.io.images._picture import Picture


@dataclass(frozen=True, eq=False)
class Reading:
    """These arguments of `segment`, `classify` and `find_regions`."""

    mask: Any = None
    spacing: Sequence[float] | None = None
    nodata: float | str | None = "auto"
    bands: Sequence[Any] | None = None
    trust_vrt: bool = False
    rgb_bands: Sequence[Any] | None = None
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

    def _shown(self, picture: Picture) -> tuple[int, ...]:
        """They are named as in the file, and found among the bands that are used."""
        wanted: Any = np.array(self.rgb_bands, object)
        if wanted.shape != (3,):
            raise ValueError(f"rgb_bands must list three bands; got {self.rgb_bands!r}")
        every = range(self.first_band, self.first_band + picture.bands.shape[-1])
        used, shown = (
            [band_position(picture, band, self.first_band) for band in bands]
            for bands in (every if self.bands is None else self.bands, wanted)
        )
        if not {*shown} <= {*used}:
            raise ValueError("the bands that pictures show must be among the bands that are used")
        return tuple(map(used.index, shown))

    def opened(self, image: Any, channel_axis: ChannelAxis) -> Picture:
        return as_picture(image, "image", channel_axis, trusts_vrt=self.trust_vrt)

    def overlay(
        self, source: Any, name: str, picture: Picture, keeps_indices: bool = False
    ) -> Picture:
        """Read a mask or scribbles for a picture, still on their own grid."""
        has_channels = len(getattr(source, "shape", ())) > len(picture.grid)
        axis: ChannelAxis = "auto" if len(picture.grid) == 2 else -1 if has_channels else None
        return as_picture(source, name, axis, keeps_indices, self.trust_vrt)

    def prepared(self, picture: Picture) -> Picture:
        """Apply what the caller says of the picture, which overrides what it says of itself."""
        given = picture
        if self.bands is not None:
            picture = with_bands(picture, self.bands, self.first_band)
        if self.rgb_bands is not None:
            picture = picture.described(rgb_bands=self._shown(given), is_false_colour=True)
        if not isinstance(self.nodata, str):
            nodata = None if self.nodata is None else (self.nodata,) * picture.bands.shape[-1]
            picture = picture.described(nodata=nodata)
        if self.spacing is not None:
            picture = picture.described(spacing=self._spacing(picture.description))
        return picture

    def layers(self, picture: Picture) -> Layers:
        mask = None if self.mask is None else self.overlay(self.mask, "mask", picture)
        return layers_of(picture, mask, notes_nodata=self.nodata == "auto")
