"""Marks from polygons, lines and points."""

import unicodedata
import warnings
from numbers import Real
from typing import Any

import numpy as np

from copulakit._support.boxes import whole
from copulakit._support.names import listed
from copulakit.chunks._detect import is_lazy
from copulakit.image._inputs import is_path
from copulakit.image._marks.marks import Marks, check_count, class_numbers
from copulakit.io.images._burning import Shapes, count_shapeless, in_pixels, place_of
from copulakit.io.images._picture import Picture
from copulakit.io.images._vectors import read_layers


def _tidied(text: str) -> str | None:
    return " ".join(unicodedata.normalize("NFC", text).split()) or None


def _keys_of(values: list[Any], name: str) -> list[Any]:
    """Return each shape's class, or None. Names that differ only in case or spaces are one."""
    values = [None if value is None or value != value else value for value in values]
    texts = [None if value is None else _tidied(str(value)) for value in values]
    given = [(value, text) for value, text in zip(values, texts, strict=True) if text]
    if all(isinstance(value, Real) or text.isdecimal() for value, text in given):
        numbers = iter(class_numbers([float(value) for value, _ in given], name))
        return [text and next(numbers) for text in texts]
    first: dict[str, str] = {}
    keys = [text and first.setdefault(text.casefold(), text) for text in texts]
    pairs = zip(values, keys, strict=True)
    if changed := sorted({f"{value!r} as {key!r}" for value, key in pairs if key and value != key}):
        warnings.warn(f"in {name}, classes are read alike: {listed(changed, 5)}", stacklevel=2)
    return keys


def drawn_marks(source: Any, name: str, picture: Picture, field: str) -> Marks:
    name = str(source) if is_path(source) else name
    layers = read_layers(source, field, name)
    place_of(picture, name)
    own = _keys_of([value for layer in layers for value in layer.values.tolist()], name)
    if n_unnamed := own.count(None):
        warnings.warn(f"{name} has no {field} for {n_unnamed:,} of its shapes", stacklevel=2)
    keys = sorted({*own} - {None})
    check_count(len(keys), f"{name} has {len(keys):,} values of {field!r}", "name another field")
    positions = {key: at for at, key in enumerate(keys)}
    codes = np.array([positions.get(key, -1) for key in own])
    if n_shapeless := sum(map(count_shapeless, layers)):
        message = f"{name} has no valid geometry for {n_shapeless:,} of its features"
        warnings.warn(message, stacklevel=2)
    geometries = np.concatenate([in_pixels(layer, picture, name) for layer in layers])
    shapes, axes = Shapes.of(geometries[codes >= 0], codes[codes >= 0]), picture.description.axes
    plane = [axes.index("y"), axes.index("x")]
    if is_lazy(picture.pixels):
        from copulakit.chunks._dask.tasks import from_boxes

        burnt = from_boxes(shapes.burnt, [picture.pixels.chunks[at] for at in plane], np.int16)  # type: ignore[attr-defined]
    else:
        burnt = shapes.burnt(whole([picture.grid[at] for at in plane]))
    burnt = burnt if plane[0] < plane[1] else burnt.T
    key = tuple(slice(None) if at in plane else None for at in range(len(axes)))
    return Marks(np.broadcast_to(burnt[key], picture.grid), keys)
