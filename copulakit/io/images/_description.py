"""What an image says about itself. It travels beside the pixels, from the reader to each output."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

SPACE = ("z", "y", "x")


@dataclass(frozen=True)
class Georeference:
    """In rasterio's terms. A scene has a transform, ground control points or RPCs."""

    crs: str | None  # as WKT
    transform: tuple[float, ...] | None
    gcps: tuple[Any, ...] = ()
    rpcs: Any = None
    area_or_point: str | None = None


@dataclass(frozen=True, eq=False)
class Description:
    # Every axis but the channels'. Those that are not z, y or x count frames: t for time, else p.
    axes: tuple[str, ...] = ("y", "x")
    spacing: tuple[float, ...] | None = None  # along each axis
    unit: str | None = None  # of space
    nodata: tuple[float | None, ...] | None = None  # for each band
    band_names: tuple[str, ...] | None = None
    rgb_bands: tuple[int, ...] | None = None  # where there are more than three
    georeference: Georeference | None = None
    colour_profile: bytes | None = None
    dpi: tuple[float, float] | None = None  # across, and down
    nifti_header: Any = None

    @property
    def spatial_axes(self) -> list[int]:
        """Their positions, in the order z, y, x."""
        return [self.axes.index(name) for name in SPACE if name in self.axes]

    @property
    def shared_nodata(self) -> float | None:
        values = {repr(value) for value in self.nodata or ()}
        return self.nodata[0] if self.nodata and len(values) == 1 else None

    def of_bands(self, bands: Sequence[int]) -> "Description":
        return replace(
            self,
            nodata=self.nodata and tuple(self.nodata[j] for j in bands),
            band_names=self.band_names and tuple(self.band_names[j] for j in bands),
            rgb_bands=None,
            colour_profile=None,
        )

    def of_grid(self) -> "Description":
        """Keep what holds for any values on the same grid."""
        return replace(self, nodata=None, band_names=None, rgb_bands=None, colour_profile=None)


PLAIN = Description()

_SYMBOLS = {
    **dict.fromkeys(["m", "meter"], "m"),
    **dict.fromkeys(["cm", "centimeter"], "cm"),
    **dict.fromkeys(["mm", "millimeter"], "mm"),
    **dict.fromkeys(["µm", "μm", "um", "\\u00B5m", "micron", "microns", "micrometer"], "µm"),
    **dict.fromkeys(["nm", "nanometer"], "nm"),
}


def unit_symbol(name: Any) -> str | None:
    """Each format has its own words for a length. These are OME's."""
    return _SYMBOLS.get(str(name))
