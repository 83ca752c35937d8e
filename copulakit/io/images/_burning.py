"""Puts polygons, lines and points on a scene's grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from copulakit._support.boxes import Box, shape_of
from copulakit._support.extras import import_extra
from copulakit._support.typing import Array, Floats, Indices
from copulakit.io.images._description import Georeference
from copulakit.io.images._picture import Picture
from copulakit.io.images._polygons import reprojected
from copulakit.io.images._vectors import Layer

_PURPOSE = "putting polygons and points on an image"


def place_of(picture: Picture, name: object) -> Georeference:
    place = picture.description.georeference
    if not (place and place.crs and (place.transform or place.gcps)):
        lacking = "no transform or control points" if place and place.crs else "no CRS"
        raise ValueError(
            f"the image has {lacking}, so {name} cannot be put on it; use a painted image instead"
        )
    return place


def count_shapeless(layer: Layer) -> int:
    """Count the features with no coordinates, or with some that are not numbers."""
    shapely = import_extra("shapely", "geo", _PURPOSE)
    points, owners = shapely.get_coordinates(layer.geometries, return_index=True)
    return len(layer.geometries) - len(
        np.setdiff1d(owners, owners[~np.isfinite(points).all(axis=1)])
    )


def in_pixels(layer: Layer, picture: Picture, name: object) -> Array:
    """Return the geometries in columns and rows. One that has no place there becomes None."""
    rasterio, shapely = (import_extra(one, "geo", _PURPOSE) for one in ("rasterio", "shapely"))
    from rasterio import transform

    place = place_of(picture, name)
    points, owners = shapely.get_coordinates(layer.geometries, return_index=True)
    with rasterio.Env():
        own, wanted = map(rasterio.CRS.from_user_input, (layer.crs, place.crs))
        if own.is_geographic and (np.nan_to_num(np.abs(points), posinf=0) > [720, 100]).any():
            raise ValueError(
                f"{name} has no CRS that suits it: its coordinates are not longitudes and "
                "latitudes. Save it again with its own CRS"
            )
        points = (
            points
            if own == wanted or not len(points)
            else reprojected(points, layer.crs, place.crs)
        )
        basis = rasterio.Affine(*place.transform) if place.transform else list(place.gcps)
        with transform.get_transformer(basis)() as to_map:
            if wanted.is_geographic:  # a grid may run from 0 to 360, or across the antimeridian
                middle = to_map.xy(picture.grid[-2] / 2, picture.grid[-1] / 2)[0]
                points[:, 0] -= 360 * np.round((points[:, 0] - middle) / 360)
            is_placed = np.isfinite(points).all(axis=1)
            if is_placed.any():
                rows, columns = to_map.rowcol(*points[is_placed].T, op=np.positive)
                points[is_placed] = np.column_stack([columns, rows])
    moved = shapely.set_coordinates(layer.geometries.copy(), np.nan_to_num(points))
    moved[owners[~is_placed]] = None
    return moved


@dataclass(frozen=True, eq=False)
class Shapes:
    """In the order in which they are burnt."""

    geometries: Array
    codes: Indices
    bounds: Floats

    @classmethod
    def of(cls, geometries: Array, codes: Indices) -> "Shapes":
        """A smaller one lies on top, and one that is smaller than a pixel still marks one."""
        shapely = import_extra("shapely", "geo", _PURPOSE)
        for _ in range(2):  # a collection may hold geometries of several parts
            geometries, owners = shapely.get_parts(geometries, return_index=True)
            codes = codes[owners]
        least_points = np.choose(shapely.get_dimensions(geometries), [1, 2, 4])
        is_real = shapely.get_num_coordinates(geometries) >= least_points
        geometries, codes = geometries[is_real], codes[is_real]
        areas = shapely.area(geometries)
        is_tiny = (areas > 0) & (areas < 1)
        geometries[is_tiny] = shapely.centroid(geometries[is_tiny])
        order = np.argsort(-areas, kind="stable")
        return cls(geometries[order], codes[order], shapely.bounds(geometries[order]))

    def burnt(self, box: Box) -> Indices:
        """Return each pixel's code, or -1. A polygon takes the pixels whose centres it holds."""
        from rasterio import Affine, features

        rows, columns = box
        is_near = (self.bounds[:, :2] <= [columns.stop, rows.stop]).all(axis=1)
        is_near &= (self.bounds[:, 2:] >= [columns.start, rows.start]).all(axis=1)
        codes = np.full(shape_of(box), -1, np.int16)
        pairs: Any = [*zip(self.geometries[is_near], self.codes[is_near].tolist(), strict=True)]
        if pairs:
            features.rasterize(
                pairs, out=codes, transform=Affine.translation(columns.start, rows.start)
            )
        return codes
