"""A picture in memory, on the axes that the kernels of regions read."""

import math
from dataclasses import dataclass

import numpy as np

from copulakit._support.limits import MOST_REGION_PIXELS, MOST_REGION_VALUES
from copulakit._support.typing import Array, Floats
from copulakit.chunks._detect import computed
from copulakit.image._colours import NO_PIXELS
from copulakit.image._layers import Layers
from copulakit.image._reading import Reading
from copulakit.image._regions.grid import Layout
from copulakit.io.images._bands import with_bands
from copulakit.io.images._picture import Picture, RefusedError


@dataclass(frozen=True, eq=False)
class Source:
    picture: Picture
    layout: Layout
    bands: Array  # on the four axes, in the picture's own units
    is_counted: Array | None
    spacing: Floats

    @classmethod
    def of(cls, picture: Picture, reading: Reading, is_borrowed: bool = False) -> "Source":
        """Borrowed pixels are copied: their owner may change them before the results are read."""
        picture = reading.prepared(picture)
        if bad := picture.description.bad_bands:
            good = [j for j in range(picture.bands.shape[-1]) if j not in bad]
            shown, is_false = picture.description.rgb_bands, picture.description.is_false_colour
            picture = with_bands(picture, good)
            if shown and {*shown} <= {*good}:
                picture = picture.described(
                    rgb_bands=tuple(map(good.index, shown)), is_false_colour=is_false
                )
        check_size(picture, "regions")
        picture = picture.changed(computed)
        picture = picture.changed(np.array) if is_borrowed else picture
        return cls.of_layers(picture, reading.layers(picture))

    @classmethod
    def of_layers(cls, picture: Picture, layers: Layers) -> "Source":
        bands, is_counted = layers
        if is_counted is not None and not is_counted.any():
            raise ValueError(NO_PIXELS)
        description = picture.description
        layout = Layout.of(description, picture.grid, is_counted)
        bands = np.ascontiguousarray(layout.inward(bands))
        is_counted = None if is_counted is None else np.ascontiguousarray(layout.inward(is_counted))
        steps = [
            description.spacing[a] if description.spacing else 1 for a in description.spatial_axes
        ]
        spacing = np.abs(np.array([steps[0], *steps][-3:], dtype=np.float64))
        return cls(picture, layout, bands, is_counted, spacing)


def check_size(picture: Picture, what: str) -> None:
    n_pixels, n_bands = math.prod(picture.grid), picture.bands.shape[-1]
    if n_pixels > MOST_REGION_PIXELS or n_pixels * n_bands > MOST_REGION_VALUES:
        raise RefusedError(
            f"{what} are found in memory, up to a limit of {MOST_REGION_PIXELS:,} pixels and "
            f"{MOST_REGION_VALUES:,} values, but the image has {n_pixels:,} pixels and "
            f"{n_pixels * n_bands:,} values. Crop or shrink it, or choose fewer bands"
        )
