"""Marks from a painted image."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from copulakit._support.typing import Array, Indices
from copulakit.chunks._boxes import boxes_of, map_boxes
from copulakit.chunks._detect import computed, is_lazy
from copulakit.image._marks.marks import Marks, check_count, class_numbers
from copulakit.io.images._align import on_grid_of
from copulakit.io.images._picture import Picture, equals_nodata
from copulakit.margins._ranks import distinct_rows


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
    is_black_paint = allows_zero or bands.shape[-1] > 1 or picture.alpha is not None
    is_blank: Any = False if is_black_paint else bands[..., 0] == 0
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


def painted_marks(source: Picture, name: str, picture: Picture, allows_zero: bool) -> Marks:
    if is_lazy(source.pixels) and is_lazy(picture.pixels):
        source = replace(source, pixels=source.bands.rechunk({-1: -1}))  # type: ignore[attr-defined]
    else:
        source = source.changed(computed)
    bands, is_painted = source.bands, _is_painted(source, allows_zero)
    found = map_boxes(_inks, [is_painted, bands], boxes_of(is_painted))
    distinct = np.unique(np.vstack(found), axis=0)
    advice = "paint with a hard brush, and do not save as JPEG"
    check_count(len(distinct), f"there are {len(distinct):,} colours in {name}", advice)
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
    return Marks(codes, class_numbers(distinct[:, 0], name) if bands.shape[-1] == 1 else inks)
