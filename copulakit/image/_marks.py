"""What a user has shown: the classes of some pixels, from a painted image or from shapes."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from copulakit._support.boxes import whole
from copulakit._support.limits import MOST_COMPONENTS
from copulakit._support.names import listed
from copulakit._support.typing import Array, Indices
from copulakit.chunks._boxes import boxes_of, map_boxes
from copulakit.chunks._detect import computed, is_lazy
from copulakit.image._inputs import is_path
from copulakit.image._reading import Reading
from copulakit.io.images._align import on_grid_of
from copulakit.io.images._burning import Shapes, in_pixels, place_of
from copulakit.io.images._picture import Picture, equals_nodata
from copulakit.io.images._vectors import is_vector, read_layers
from copulakit.margins._ranks import distinct_rows

LARGEST_CLASS = 2**15 - 1 - MOST_COMPONENTS  # label maps have 16 bits, and new classes follow


@dataclass(frozen=True, eq=False)
class Marks:
    codes: Indices  # each pixel's position among the keys, or -1; lazy only if the image is
    keys: list[Any]  # the classes in order: numbers, names, or colours as tuples

    @property
    def classes(self) -> Indices:
        """Numbers stay as they are, and the others count from 1."""
        are_numbers = all(isinstance(key, int) for key in self.keys)
        return np.array(self.keys if are_numbers else range(1, len(self.keys) + 1), np.intp)

    def only(self, kept: Indices) -> "Marks":
        positions = np.full(len(self.keys) + 1, -1, np.int16)
        positions[kept] = range(len(kept))
        codes: Any = self.codes
        moved = codes.map_blocks(positions.take, dtype="i2") if is_lazy(codes) else positions[codes]
        return Marks(moved, [self.keys[at] for at in kept])


def _check_count(count: int, what: str, advice: str) -> None:
    if count > MOST_COMPONENTS:
        raise ValueError(f"{what}, past the limit of {MOST_COMPONENTS} classes; {advice}")


def _numbers(values: Any, name: str) -> list[int]:
    if not all(value % 1 == 0 and 0 <= value <= LARGEST_CLASS for value in values):
        raise ValueError(f"the classes of {name} must be whole numbers from 0 to {LARGEST_CLASS:,}")
    return [*map(int, values)]


def _is_painted(picture: Picture, allows_zero: bool) -> Any:
    """The rest is what the picture marks as such, or else black, unless the paper is white."""
    bands = picture.bands
    possible = picture.is_masked, picture.is_void, equals_nodata(picture)
    marks = [picture.with_channels(one) for one in possible if one is not None]
    marks += [] if picture.alpha is None else [picture.alpha[..., None] < 128]
    marks += [~(bands >= 0)] if bands.dtype.kind in "if" else []
    if not any(computed(one.any()) for one in marks):
        has_white = bands.dtype.kind == "u"
        is_white = (bands == np.iinfo(bands.dtype).max).all(axis=-1) if has_white else np.False_
        return ~is_white if computed(is_white.mean()) > 0.5 else bands.any(axis=-1)
    is_blank: Any = False if allows_zero or bands.shape[-1] > 1 else bands[..., 0] == 0
    for one in marks:
        is_blank = is_blank | one.all(axis=-1)
    return ~is_blank


def _inks(is_painted: Array, bands: Array) -> Array:
    return distinct_rows(bands[is_painted])[0] if is_painted.any() else bands[is_painted]


def _ink_codes(inks: list[tuple[Any, ...]], bands: Array, is_painted: Array) -> Indices:
    codes, is_painted = np.full(bands.shape[:-1], -1, np.int16), is_painted[..., 0]
    if is_painted.any():
        own, inverse = distinct_rows(bands[is_painted])
        codes[is_painted] = np.array([inks.index(tuple(ink)) for ink in own.tolist()])[inverse]
    return codes


def _painted(source: Picture, name: str, picture: Picture, allows_zero: bool) -> Marks:
    if is_lazy(source.pixels) and is_lazy(picture.pixels):
        source = replace(source, pixels=source.bands.rechunk({-1: -1}))  # type: ignore[attr-defined]
    else:
        source = source.changed(computed)
    bands, is_painted = source.bands, _is_painted(source, allows_zero)
    found = map_boxes(_inks, [is_painted, bands], boxes_of(is_painted))
    distinct = np.unique(np.vstack(found), axis=0)
    advice = "paint with a hard brush, and do not save as JPEG"
    _check_count(len(distinct), f"there are {len(distinct):,} colours in {name}", advice)
    inks = [*map(tuple, distinct.tolist())]
    coder, arrays = partial(_ink_codes, inks), (bands, is_painted[..., None])
    if is_lazy(bands):
        from copulakit.chunks._dask.tasks import map_chunks

        layout = {"chunks": bands.chunks[:-1], "drop_axis": bands.ndim - 1}  # type: ignore[attr-defined]
        codes = map_chunks(coder, *arrays, dtype=np.int16, **layout)
    else:
        codes = coder(*arrays)
    painting = Picture(codes, description=source.description.of_grid())
    painting = on_grid_of(painting, f"the picture of {name}", picture, "the image")
    codes = painting.pixels
    if painting.is_void is not None:
        codes = np.where(painting.is_void[..., 0], np.int16(-1), codes)
    return Marks(codes, _numbers(distinct[:, 0], name) if bands.shape[-1] == 1 else inks)


def _keys_of(values: list[Any], name: str) -> list[Any]:
    """Return each shape's class, or None. Names that differ only in case or spaces are one."""
    values = [None if value is None or value != value else value for value in values]
    texts = [value if value is None else " ".join(str(value).split()) or None for value in values]
    given = [(value, text) for value, text in zip(values, texts, strict=True) if text]
    if all(isinstance(value, Real) or text.isdecimal() for value, text in given):
        numbers = iter(_numbers([float(value) for value, _ in given], name))
        return [text and next(numbers) for text in texts]
    first: dict[str, str] = {}
    keys = [text and first.setdefault(text.casefold(), text) for text in texts]
    pairs = zip(values, keys, strict=True)
    if changed := sorted({f"{value!r} as {key!r}" for value, key in pairs if key and value != key}):
        warnings.warn(f"in {name}, classes are read alike: {listed(changed, 5)}", stacklevel=2)
    return keys


def _drawn(source: Any, name: str, picture: Picture, field: str) -> Marks:
    name = str(source) if is_path(source) else name
    layers = read_layers(source, field, name)
    place_of(picture, name)
    own = _keys_of([value for layer in layers for value in layer.values.tolist()], name)
    if n_unnamed := own.count(None):
        warnings.warn(f"{name} has no {field} for {n_unnamed:,} of its shapes", stacklevel=2)
    keys = sorted({*own} - {None})
    _check_count(len(keys), f"{name} has {len(keys):,} values of {field!r}", "name another field")
    positions = {key: at for at, key in enumerate(keys)}
    codes = np.array([positions.get(key, -1) for key in own])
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


def marks_of(
    source: Any,
    name: str,
    picture: Picture,
    reading: Reading,
    field: str = "class",
    allows_zero: bool = False,
) -> Marks:
    """With `allows_zero`, 0 is a class in a picture that has another way to say "unpainted"."""
    if is_vector(source):
        return _drawn(source, f"the {name}", picture, field)
    return _painted(
        reading.overlay(source, name, picture, True), f"the {name}", picture, allows_zero
    )


def check_classes(marks: Marks, n_marked: Indices, name: str) -> None:
    """`n_marked` is the number of each class's pixels that count."""
    if not marks.keys:
        raise ValueError(f"no pixel is marked in the {name}; 0 or transparent is unpainted")
    if absent := [repr(key) for key, n in zip(marks.keys, n_marked, strict=True) if not n]:
        which = (
            f"class {absent[0]} of the {name} has"
            if not absent[1:]
            else f"classes {listed(absent)} of the {name} have"
        )
        raise ValueError(
            f"{which} no pixel in the image: the marks lie outside it, or on pixels that are "
            "masked or hold no data"
        )
    if len(marks.keys) == 1:
        raise ValueError(
            f"there is only class {marks.keys[0]!r} in the {name}; mark the background too"
        )
