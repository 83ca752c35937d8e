"""What an image says about itself. It travels beside the pixels, from the reader to each output."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from copulakit._support.typing import Floats
from copulakit.margins._calibration import Calibration

SPACE = ("z", "y", "x")
ClassNames = tuple[tuple[int, str], ...]  # a label map's values, and their names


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
    rgb_bands: tuple[int, ...] | None = None  # those that pictures show
    is_false_colour: bool = False  # they were chosen by the user, and are each stretched
    georeference: Georeference | None = None
    colour_profile: bytes | None = None
    dpi: tuple[float, float] | None = None  # across, and down
    nifti_header: Any = None
    has_named_axes: bool = False  # if not, they were guessed from their order
    affine: Floats | None = None  # from the indices along x, y and z to a voxel's centre
    calibration: Calibration | None = None
    bad_bands: tuple[int, ...] = ()
    class_names: ClassNames = ()

    @property
    def spatial_axes(self) -> list[int]:
        """Their positions, in the order z, y, x."""
        return [self.axes.index(name) for name in SPACE if name in self.axes]

    def pixel_size(self) -> tuple[str, float] | None:
        """Return the name of its column in a table, and a pixel's area or a voxel's volume."""
        if self.georeference and self.georeference.transform:
            a, b, _, d, e, _ = self.georeference.transform
            return "map_area", abs(a * e - b * d)
        if self.spacing is None:
            return None
        return "physical_size", abs(math.prod(self.spacing[axis] for axis in self.spatial_axes))

    def size_unit(self) -> tuple[str, str]:
        """Return the same name, and the unit of that size as people write it."""
        name, place = (self.pixel_size() or ("", 0))[0], self.georeference
        if name != "map_area":
            return name, f"{self.unit or 'units'}{'²³'[len(self.spatial_axes) - 2]}"
        # A CRS ends with the unit of its axes.
        words = re.findall(r'UNIT\["([^"]*)"', (place and place.crs) or "") or ["units"]
        return name, f"{unit_symbol(words[-1].replace('metre', 'meter')) or words[-1]}²"

    @property
    def shared_nodata(self) -> float | None:
        values = {repr(value) for value in self.nodata or ()}
        return self.nodata[0] if self.nodata and len(values) == 1 else None

    @property
    def to_physical(self) -> Calibration | None:
        """The calibration, unless it only names units."""
        return self.calibration if self.calibration and self.calibration.changes_values else None

    def of_bands(self, bands: Sequence[int]) -> "Description":
        return replace(
            self,
            nodata=self.nodata and tuple(self.nodata[j] for j in bands),
            band_names=self.band_names and tuple(self.band_names[j] for j in bands),
            rgb_bands=None,
            is_false_colour=False,
            colour_profile=None,
            calibration=self.calibration and self.calibration.of_bands(bands),
            bad_bands=(),
        )

    def of_grid(self) -> "Description":
        """Keep what holds for any values on the same grid."""
        return replace(self.of_bands(()), nodata=None, band_names=None, calibration=None)


PLAIN = Description()

# OME's symbols, each with its size in metres and the other formats' words for it.
_LENGTHS = {
    "km": (1e3, "kilometer"),
    "m": (1, "meter"),
    "in": (0.0254, "inch inches"),
    "cm": (1e-2, "centimeter"),
    "mm": (1e-3, "millimeter"),
    "µm": (1e-6, "μm um \\u00B5m micron microns micrometer"),
    "nm": (1e-9, "nanometer"),
    "Å": (1e-10, "\N{ANGSTROM SIGN} \\u00C5 angstrom"),
    "pm": (1e-12, "picometer"),
}
_SYMBOLS = {word: key for key, (_, words) in _LENGTHS.items() for word in (key, *words.split())}


def unit_symbol(name: Any) -> str | None:
    return _SYMBOLS.get(str(name))


def in_unit(length: float, own: Any, wanted: Any) -> float:
    """Convert a length, if both units are known."""
    old, new = unit_symbol(own), unit_symbol(wanted)
    if old is None or new is None or old == new:
        return length
    return float(f"{length * _LENGTHS[old][0] / _LENGTHS[new][0]:.15g}")
