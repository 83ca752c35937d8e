"""A label map's regions as GeoJSON (RFC 7946), through rasterio and Shapely."""

import json
import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from copulakit._support.extras import import_extra
from copulakit._support.typing import Floats, Indices
from copulakit.io._output import replacing
from copulakit.io.images._description import Description, Georeference

POLYGON_SUFFIXES = (".geojson", ".json")
_WGS_84 = "EPSG:4326"
_DECIMALS = 9  # of a degree: a tenth of a millimetre
# A straight side is a curve in degrees, so a long one gets a point every this many pixels.
_LONGEST_SIDE = 32
# Near a pole that is not enough. Sides are halved until they span this many degrees of longitude.
_WIDEST_SIDE, _MOST_HALVINGS = 1, 12


def check_polygons(description: Description) -> Georeference:
    """Raise now, before any long work, if this image cannot have polygons."""
    place = description.georeference
    if place is None or description.axes != ("y", "x"):
        raise ValueError("polygons are for a georeferenced scene, and this image is not one")
    rasterio = import_extra("rasterio", "geo", "making polygons")
    if not (place.crs and (place.transform or place.gcps)):
        raise ValueError("polygons need the scene's CRS, and its transform or control points")
    crs = rasterio.CRS.from_user_input(place.crs)
    if not (crs.is_geographic or crs.is_projected):
        raise ValueError("polygons need a CRS that can be turned into longitude and latitude")
    return place


def _with_short_sides(ring: Floats, longest: float) -> Floats:
    sides = np.diff(ring, axis=0)
    counts = np.ceil(np.abs(sides).sum(axis=1) / longest).astype(np.intp)
    turns = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    points = (
        ring[:-1].repeat(counts, axis=0)
        + (sides / counts[:, None]).repeat(counts, axis=0) * turns[:, None]
    )
    return np.vstack([points, ring[-1]])


def reprojected(points: Floats, crs: str | None, wanted: str | None = _WGS_84) -> Floats:
    """A weather satellite's full disc has pixels whose corners lie in space. They get NaN."""
    from rasterio import warp
    from rasterio._err import CPLE_BaseError

    try:
        found = np.column_stack(warp.transform(crs, wanted, *points.T))
    except CPLE_BaseError:
        if len(points) == 1:
            return np.full((1, 2), np.nan)
        return np.vstack([reprojected(half, crs, wanted) for half in np.array_split(points, 2)])
    return np.where(np.isfinite(found), found, np.nan)


def _placed(rings: list[Floats], locate: Callable[[Floats], Floats], is_flat: bool) -> list[Floats]:
    """Return the rings in degrees. On a `flat` grid of degrees, sides stay straight."""
    pixels, owners = np.vstack(rings), np.arange(len(rings)).repeat([*map(len, rings)])
    degrees = locate(pixels)
    for _ in range(0 if is_flat else _MOST_HALVINGS):
        spans = np.abs((np.diff(degrees[:, 0]) + 180) % 360 - 180)
        if not len(at := 1 + np.flatnonzero((spans > _WIDEST_SIDE) & (np.diff(owners) == 0))):
            break
        middles = (pixels[at - 1] + pixels[at]) / 2
        pixels, owners = np.insert(pixels, at, middles, 0), np.insert(owners, at, owners[at])
        degrees = np.insert(degrees, at, locate(middles), 0)
    if np.isnan(degrees).any():
        message = "some outlines leave the Earth's surface, and those points are left out"
        warnings.warn(message, stacklevel=2)
    found = np.split(degrees.round(_DECIMALS), 1 + np.flatnonzero(np.diff(owners)))
    on_earth = [ring[:-1][~np.isnan(ring[:-1]).any(axis=1)] for ring in found]
    return [np.vstack([ring, ring[:1]]) for ring in on_earth]


def _wound(rings: Sequence[Any]) -> list[Any]:
    """The outer ring must run anticlockwise, and holes clockwise."""
    result = []
    for i, ring in enumerate(map(np.array, rings)):
        x, y = (ring - ring[0]).T
        is_anticlockwise = x[:-1] @ y[1:] > x[1:] @ y[:-1]
        result.append(ring[:: 1 if is_anticlockwise == (i == 0) else -1].tolist())
    return result


def _enclosed(shapely: Any, ring: Floats) -> Any:
    """Return what a ring encloses, within longitudes -180 to 180."""
    x, y = np.unwrap(ring[:, 0], period=360), ring[:, 1].clip(-90, 90)
    if abs(x[-1] - x[0]) > 180:  # it goes round a pole, and is closed along that
        pole = np.copysign(90, y.mean())
        x, y = np.r_[x, x[-1], x[0]], np.r_[y, pole, pole]
    area = shapely.make_valid(shapely.Polygon(np.c_[x, y]))
    pieces = []
    for turn in 360 * np.arange((x.min() + 180) // 360, (x.max() + 180) // 360 + 1):
        moved = shapely.transform(area, lambda points, turn=turn: points - [turn, 0])
        pieces += _polygons(shapely, moved.intersection(shapely.box(-180, -90, 180, 90)))
    return shapely.union_all(pieces, grid_size=10.0**-_DECIMALS)


def _polygons(shapely: Any, geometry: Any) -> list[Any]:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]


def _cut(rings: list[Floats]) -> list[Any]:
    """Cut a polygon at the antimeridian, if it crosses that or holds a pole."""
    if len(rings[0]) < 4:
        return []
    parts: list[Any] = [[ring for ring in rings if len(ring) >= 4]]
    if any(np.abs(np.r_[np.diff(r[:, 0]), r[:, 0], 2 * r[:, 1]]).max() >= 180 for r in parts[0]):
        shapely = import_extra("shapely", "geo", "cutting polygons at the antimeridian")
        area, *holes = (_enclosed(shapely, ring) for ring in parts[0])
        area = shapely.difference(area, shapely.union_all(holes), grid_size=10.0**-_DECIMALS)
        parts = [
            [ring.coords for ring in (one.exterior, *one.interiors)]
            for one in _polygons(shapely, area)
        ]
    return parts


def _geometry(parts: list[Any]) -> dict[str, Any] | None:
    if len(parts) == 1:
        return {"type": "Polygon", "coordinates": _wound(parts[0])}
    return {"type": "MultiPolygon", "coordinates": [*map(_wound, parts)]} if parts else None


def _geometries(labels: Indices, place: Georeference) -> Iterator[tuple[int, Any]]:
    from rasterio import CRS, Affine, Env, features, transform

    shapes = list(features.shapes(labels, labels >= 0, connectivity=4))
    longest = min(_LONGEST_SIDE, max(labels.shape) / 4)  # so that none goes half round the Earth
    rings = [
        _with_short_sides(np.array(r), longest) for one, _ in shapes for r in one["coordinates"]
    ]
    basis = Affine(*place.transform) if place.transform else list(place.gcps)
    is_flat = bool(place.transform) and CRS.from_user_input(place.crs).is_geographic
    with Env(), transform.get_transformer(basis)() as to_map:

        def locate(pixels: Floats) -> Floats:
            return reprojected(np.column_stack(to_map.xy(*pixels.T[::-1], offset="ul")), place.crs)

        placed = iter(_placed(rings, locate, is_flat))
    for shape, label in shapes:
        yield int(label), _cut(list(islice(placed, len(shape["coordinates"]))))


def feature_collection(
    labels: Indices, description: Description, properties: Sequence[dict[str, Any]]
) -> dict[str, Any]:
    """Each label has its entry in `properties`, whose own "label" is the feature's id."""
    parts: list[list[Any]] = [[] for _ in properties]
    for label, polygons in _geometries(labels, check_polygons(description)):
        parts[label] += polygons
    found = [
        {
            "type": "Feature",
            "id": own["label"],
            "properties": {name: None if value != value else value for name, value in own.items()},
            "geometry": _geometry(polygons),
        }
        for polygons, own in zip(parts, properties, strict=True)
    ]
    return {"type": "FeatureCollection", "features": found}


def write_geojson(path: Path, collection: dict[str, Any]) -> None:
    with replacing(path) as file:
        file.write(json.dumps(collection, separators=(",", ":"), allow_nan=False).encode() + b"\n")
