"""What OME, ImageJ and GDAL write into a TIFF file about its pixels' sizes and values."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from copulakit.io.images._description import Description, in_unit, unit_symbol
from copulakit.io.images._picture import RefusedError
from copulakit.margins._calibration import Calibration

GDAL_TAG = 42112
_STRAIGHT_LINE, _NO_FUNCTION = 0, 20  # ImageJ's numbers for its calibration functions


class Facts(NamedTuple):
    steps: dict[str, float]  # along each axis, by tifffile's letter
    unit: str | None
    names: list[str]  # of the channels
    calibration: Callable[[int], Calibration | None]  # given their number


def check_ome_files(xml: str, path: Path) -> None:
    """An image may be spread over several files, and tifffile takes zeros for those it lacks."""
    root = ElementTree.fromstring(xml)
    if (pointer := root.find("{*}BinaryOnly")) is not None:
        raise RefusedError(
            f"{path} is a part of an OME-TIFF that {pointer.get('MetadataFile')} describes, which "
            "is not supported. Join the parts with bfconvert, or open that file if it is a TIFF"
        )
    others = (one for one in root.iterfind(".//{*}UUID") if one.text != root.get("UUID"))
    names = {one.get("FileName", path.name) for one in others}
    for name in sorted(names) if root.get("UUID") or len(names) > 1 else ():
        if Path(name).name != name or not path.with_name(name).is_file():
            raise RefusedError(f"{path} is a part of an OME-TIFF, but {name} is not beside it")


def _ome_facts(xml: str) -> Facts:
    pixels = ElementTree.fromstring(xml).find(".//{*}Pixels")
    assert pixels is not None
    steps = {"T": float(pixels.get("TimeIncrement", 1))}
    unit = unit_symbol(pixels.get("PhysicalSizeXUnit", "µm"))
    for letter in "XYZ":
        if size := pixels.get(f"PhysicalSize{letter}"):
            steps[letter] = in_unit(
                float(size), pixels.get(f"PhysicalSize{letter}Unit", "µm"), unit
            )
    names = [one.get("Name", "") for one in pixels.findall("{*}Channel")]
    return Facts(steps, unit, names, lambda _: None)


def _imagej_facts(facts: dict[str, Any], resolution: tuple[float, float]) -> Facts:
    unit, (across, down) = facts.get("unit"), resolution
    steps = {
        "X": 1 / (across or 1),
        "Y": in_unit(1 / (down or 1), facts.get("yunit"), unit),
        "Z": in_unit(facts.get("spacing", 1), facts.get("zunit"), unit),
        "T": facts.get("finterval", 1),
    }
    line = 1, 0, ""
    if facts.get("cf") == _STRAIGHT_LINE:
        line = facts.get("c1", 1), facts.get("c0", 0), facts.get("vunit", "")
    elif facts.get("cf", _NO_FUNCTION) != _NO_FUNCTION:
        message = "ImageJ's calibration is not a straight line, so the stored values are used"
        warnings.warn(message, stacklevel=2)
    return Facts(steps, unit_symbol(unit), [], partial(Calibration.of, *line))


def _gdal_facts(xml: str, n_samples: int) -> Facts:
    items = {(one.get("role"), one.get("sample")): one.text for one in ElementTree.fromstring(xml)}

    def by_band(role: str, default: Any, count: int = n_samples) -> list[Any]:
        return [items.get((role, str(j))) or default for j in range(count)]

    def calibration(n: int) -> Calibration | None:
        return Calibration.of(
            by_band("scale", 1, n), by_band("offset", 0, n), by_band("unittype", "", n), n
        )

    return Facts({}, None, by_band("description", ""), calibration)


def facts_of(tiff: Any) -> Facts:
    page = tiff.series[0].keyframe
    if tiff.is_ome:
        return _ome_facts(tiff.ome_metadata)
    if tiff.is_imagej:
        return _imagej_facts(tiff.imagej_metadata, page.resolution)
    return _gdal_facts(page.tags.valueof(GDAL_TAG) or "<GDALMetadata/>", page.samplesperpixel)


def gdal_metadata(description: Description) -> str | None:
    """Return the text of GDAL's tag for the bands' names and calibration."""
    root, calibration = ElementTree.Element("GDALMetadata"), description.calibration
    roles: dict[str, Any] = {"description": description.band_names or ()}
    if calibration:
        roles |= dict(zip(("scale", "offset", "unittype"), vars(calibration).values(), strict=True))
    for role, values in roles.items():
        for j, value in enumerate(values):
            item = ElementTree.SubElement(root, "Item", name=role.upper(), sample=str(j), role=role)
            item.text = str(value)
    return ElementTree.tostring(root).decode() if len(root) else None
