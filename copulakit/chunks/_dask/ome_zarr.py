"""What an OME-Zarr group says of its levels, in versions 0.1 to 0.6 of the NGFF specification."""

from typing import Any, NamedTuple

import numpy as np


class ZarrAxes(NamedTuple):
    names: list[str]
    scale: list[float] | None = None  # these three are OME-Zarr's
    units: list[str | None] | None = None
    channel_names: list[str] | None = None
    group: Any = None  # outside OME-Zarr, the group that may hold the array's coordinates


def ome_attributes(group: Any) -> Any:
    return group.attrs.get("ome", group.attrs)


def _system_name(end: Any) -> Any:
    return end.get("name") if isinstance(end, dict) else end


def _scales(changes: Any) -> list[Any]:
    """A sequence holds further transformations."""
    own = [one["scale"] for one in changes if "scale" in one]
    return own + [scale for one in changes for scale in _scales(one.get("transformations", ()))]


def _axes_and_scales(image: Any, level: Any) -> tuple[Any, list[Any]]:
    changes = level.get("coordinateTransformations", ())
    if systems := image.get("coordinateSystems"):
        # From 0.6 on, the level leads to a named system, and the image's own lead away from it.
        names = [_system_name(one.get("output")) for one in changes]
        system = next((one for one in systems if one["name"] in names), systems[0])
        return system["axes"], _scales(changes)
    # Before 0.3 the axes had no names, and were always these.
    axes = [{"name": one} if isinstance(one, str) else one for one in image.get("axes", "tczyx")]
    return axes, _scales([*changes, *image.get("coordinateTransformations", ())])


def ome_level(group: Any, path: str | None = None) -> tuple[Any, ZarrAxes] | None:
    """Return one level of an OME-Zarr image: the one at `path`, or else the finest."""
    for image in ome_attributes(group).get("multiscales", ()):
        for level in (one for one in image["datasets"] if path in (None, one["path"])):
            axes, scales = _axes_and_scales(image, level)
            names = [{"channel": "c", "time": "t"}.get(a.get("type", ""), a["name"]) for a in axes]
            scale = np.prod(scales, axis=0, dtype=float).tolist() if scales else None
            channels = ome_attributes(group).get("omero", {}).get("channels", ())
            labels = [one["label"] for one in channels if "label" in one]
            units = [axis.get("unit") for axis in axes]
            return group[level["path"]], ZarrAxes(names, scale, units, labels)
    return None
