"""What the CF conventions say of an array that xarray holds or wrote: its place and its values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from copulakit._support.typing import Array
from copulakit.io.images._description import Georeference
from copulakit.io.images._picture import Picture
from copulakit.margins._calibration import Calibration

_NODATA_NAMES = ("_FillValue", "missing_value", "nodata")


def even_step(coordinate: Array) -> float | None:
    if coordinate.dtype.kind not in "iuf" or len(coordinate) < 2:
        return None
    values = coordinate.astype(np.float64)
    step = float(values[-1] - values[0]) / (len(values) - 1)
    return step if step and np.allclose(np.diff(values), step, rtol=0.01, atol=0) else None


def crs_of(attributes: Mapping[Any, Any], others: Mapping[Any, Any]) -> str | None:
    """`others` are the variables beside the array. rioxarray calls its grid mapping spatial_ref."""
    name = attributes.get("grid_mapping", "spatial_ref")
    mapping = others[name].attrs if isinstance(name, str) and name in others else {}
    stated = mapping.get("crs_wkt"), mapping.get("spatial_ref"), attributes.get("crs")
    return next((one for one in stated if isinstance(one, str)), None)


def with_place(picture: Picture, coordinates: Mapping[str, Array], crs: str | None) -> Picture:
    """The coordinates are of the pixels' centres, by the kind of their axis."""
    affine = np.eye(4)
    for i, kind in enumerate("xyz"):
        if kind in picture.description.axes:
            if kind not in coordinates or (step := even_step(coordinates[kind])) is None:
                return picture
            affine[i, i], affine[i, 3] = step, coordinates[kind][0]
    (a, _, _, x), (_, e, _, y) = affine[:2].tolist()
    place = Georeference(crs, (a, 0.0, x - a / 2, 0.0, e, y - e / 2)) if crs else None
    return picture.described(affine=affine, georeference=place)


def with_declared_values(picture: Picture, attributes: Mapping[Any, Any]) -> Picture:
    """Take the no-data value and the scale. rioxarray lists `scales` if the bands' differ."""
    count = picture.bands.shape[-1]
    scales = attributes.get("scales", attributes.get("scale_factor", 1))
    offsets = attributes.get("offsets", attributes.get("add_offset", 0))
    units = attributes.get("units", "")
    units = units if np.shape(units) in ((), (count,)) else ""
    picture = picture.described(calibration=Calibration.of(scales, offsets, units, count))
    for value in (np.ravel(attributes.get(name, ())) for name in _NODATA_NAMES):
        if value.size == 1 and value.dtype.kind in "iuf":
            return picture.described(nodata=(value.item(),) * count)
    return picture
