"""Reads polygons, lines and points that have a class, through pyogrio and Shapely."""

import json
import os
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from copulakit._support.extras import import_extra
from copulakit._support.names import listed
from copulakit._support.typing import Array

VECTOR_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp")
# GDAL goes by the content, and some of its other formats name further files or URLs to read.
_SIGNATURES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}
_MOST_GEOJSON_BYTES = 2**28
_PURPOSE = "reading polygons and points"


class Layer(NamedTuple):
    geometries: Array  # Shapely's, or None
    values: Array
    crs: str


def is_vector(source: Any) -> bool:
    if isinstance(source, str | os.PathLike):
        return Path(source).suffix.lower() in VECTOR_SUFFIXES
    return hasattr(type(source), "geometry") and hasattr(source, "columns")


def _field(wanted: str, fields: Any) -> Any:
    """A shapefile's names may be in capitals, and have at most ten letters."""
    for spelling in (str, str.casefold, lambda name: name.casefold()[:10]):
        if found := [one for one in fields if spelling(str(one)) == spelling(wanted)]:
            return found[0]
    return None


def _no_field(name: object, field: str, fields: Any) -> ValueError:
    has = f"its fields are {listed([*map(str, fields)])}" if len(fields) else "it has no fields"
    return ValueError(f"{name} has no field {field!r}; {has}. Name the one that holds the class")


def _no_crs(name: object, advice: str) -> ValueError:
    return ValueError(f"{name} has no CRS, so it cannot be put on the image; {advice}")


def _first_stray(features: list[Any]) -> int | None:
    """GDAL would pass over it without a word."""
    kinds = [one.get("type") if isinstance(one, dict) else None for one in features]
    return next((at for at, kind in enumerate(kinds) if kind != "Feature"), None)


def _geojson(path: Path) -> bytes:
    """Return it as plain UTF-8 that no other driver can take for its own."""
    if (size := path.stat().st_size) > _MOST_GEOJSON_BYTES:
        raise ValueError(f"{path} has {size:,} bytes, past the limit of {_MOST_GEOJSON_BYTES:,}")
    try:
        content = json.loads(path.read_bytes())
        features = [content] if content["type"] == "Feature" else [*content["features"]]
        system = content.get("crs") and content["crs"]["properties"].get("name", "a link")
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise ValueError(f"{path} is not GeoJSON with features in UTF-8 ({error})") from None
    if (at := _first_stray(features)) is not None:
        raise ValueError(
            f'feature {at + 1} of {path} lacks "type": "Feature", so it is not GeoJSON'
        )
    if system and not re.fullmatch(r"(?i)(urn:ogc:def:crs:)?(EPSG|OGC|ESRI):[\w.:]+", str(system)):
        raise ValueError(f"{path} must name its CRS by a code such as EPSG:32633, not {system}")
    named = {"crs": {"type": "name", "properties": {"name": system}}} if system else {}
    text = json.dumps({"type": "FeatureCollection", **named, "features": features})
    return text.replace("<", "\\u003c").encode()


def _source(path: Path) -> bytes | Path:
    if (signature := _SIGNATURES.get(path.suffix.lower())) is None:
        return _geojson(path)
    with path.open("rb") as file:
        if file.read(len(signature)) != signature:
            raise ValueError(f"{path} is damaged, or is not what its name says")
    return path.resolve()


def _of_file(path: Path, field: str) -> list[Layer]:
    source = _source(path)
    pyogrio, shapely = (import_extra(name, "geo", _PURPOSE) for name in ("pyogrio", "shapely"))
    fields: list[str] = []
    layers, used, n_features = [], [], 0
    try:
        for name in (name for name, kind in pyogrio.list_layers(source) if kind):
            layer = None if isinstance(source, bytes) else name
            facts, _, geometries, columns = pyogrio.raw.read(source, layer=layer, force_2d=True)
            fields, n_features = [*fields, *facts["fields"]], n_features + len(geometries)
            if len(geometries) and (own := _field(field, facts["fields"])) is not None:
                values = columns[[*facts["fields"]].index(own)]
                layers.append(Layer(shapely.from_wkb(geometries, "ignore"), values, facts["crs"]))
                used.append(name)
    except (RuntimeError, UnicodeError) as error:  # pyogrio's own are all of the first kind
        raise ValueError(f"{path} is damaged or cut short ({error})") from None
    if not n_features:
        raise ValueError(f"{path} has no features")
    if not layers:
        raise _no_field(path, field, fields)
    if not all(layer.crs and "Undefined" not in layer.crs for layer in layers):
        is_shapefile = path.suffix.lower() == ".shp"
        raise _no_crs(path, "its .prj file is missing" if is_shapefile else "assign one in a GIS")
    if used[1:]:
        warnings.warn(f"{path} has several layers, and all are used: {listed(used)}", stacklevel=2)
    return layers


def read_layers(source: Any, field: str, name: str) -> list[Layer]:
    """`source` is a path or a GeoDataFrame, which goes by `name`."""
    if isinstance(source, str | os.PathLike):
        return _of_file(Path(source), field)
    fields = [one for one in source.columns if one != source.geometry.name]
    if (own := _field(field, fields)) is None:
        raise _no_field(name, field, fields)
    if source.crs is None:
        raise _no_crs(name, "give it one with set_crs")
    values = source[own].to_numpy(object, na_value=None)
    return [Layer(np.asarray(source.geometry), values, source.crs.to_wkt())]
