"""Chooses some of a picture's bands, or joins pictures as the bands of one."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from copulakit._support.typing import Array
from copulakit.io.images._align import on_grid_of
from copulakit.io.images._description import Description
from copulakit.io.images._picture import Picture, check_channels, check_size
from copulakit.margins._calibration import Calibration


def band_position(picture: Picture, band: Any, first: int) -> int:
    names, count = picture.description.band_names or (), picture.bands.shape[-1]
    if isinstance(band, Integral) and 0 <= int(band) - first < count:
        return int(band) - first
    folded = [name.casefold() for name in names]
    if isinstance(band, str) and band.casefold() in folded:
        return folded.index(band.casefold())
    named = f", named {', '.join(names[:30])}" if names else ""
    raise ValueError(
        f"there is no band {band!r}; the bands are {first} to {first + count - 1}{named}"
    )


def with_bands(picture: Picture, bands: Sequence[Any], first: int = 0) -> Picture:
    """Each band is a name, or a position that counts from `first`."""
    if isinstance(bands, str | Integral) or len(bands) == 0:
        raise ValueError(f"bands must list positions or names; got {bands!r}")
    kept = [band_position(picture, b, first) for b in bands]
    count = picture.bands.shape[-1]
    n_axes = len(picture.grid)
    picture = replace(picture, pixels=picture.bands, description=picture.description.of_bands(kept))
    return picture.changed(
        lambda array: array[..., kept] if array.shape[n_axes:] == (count,) else array
    )


def _voids(picture: Picture) -> Array:
    flags = [one for one in (picture.is_void, picture.is_masked) if one is not None]
    flags += [] if picture.alpha is None else [picture.alpha == 0]
    return sum(map(picture.with_channels, flags), np.zeros_like(picture.bands, dtype=bool))


def _fineness(picture: Picture, pictures: Sequence[Picture]) -> float:
    """Sizes of pixels can be compared only within one coordinate system."""
    places = [one.description.georeference for one in (picture, *pictures)]
    if not all(one and one.transform and one.crs == places[0].crs for one in places):  # type: ignore[union-attr]
        return float(np.prod(picture.grid))
    a, b, _, d, e, _ = places[0].transform  # type: ignore[misc, union-attr]
    return -float(f"{abs(a * e - b * d):.6g}")


def stacked(pictures: Sequence[Picture], names: Sequence[str]) -> Picture:
    """They are put on the grid of the first that has the finest pixels."""
    finest, finest_name = max(
        zip(pictures, names, strict=True), key=lambda pair: _fineness(pair[0], pictures)
    )
    counts = [picture.bands.shape[-1] for picture in pictures]
    check_channels(sum(counts), "the stack")
    if all(isinstance(picture.pixels, np.ndarray) for picture in pictures):
        check_size("the stack", 0, int(np.prod(finest.grid)) * sum(counts))
    pictures = [
        on_grid_of(*pair, finest, finest_name) for pair in zip(pictures, names, strict=True)
    ]
    nodata: list[float | None] = []
    band_names: list[str] = []
    bad_bands: list[int] = []
    for picture, name, count in zip(pictures, names, counts, strict=True):
        bad_bands += [len(nodata) + j for j in picture.description.bad_bands]
        nodata += picture.description.nodata or [None] * count
        band_names += (
            [name]
            if count == 1
            else picture.description.band_names or [f"{name}_{j + 1}" for j in range(count)]
        )
    has_voids = any(one is not None for p in pictures for one in (p.is_void, p.is_masked, p.alpha))
    description = replace(
        finest.description.of_grid(),
        nodata=tuple(nodata) if any(value is not None for value in nodata) else None,
        band_names=tuple(band_names),
        calibration=Calibration.joined(
            [(p.description.calibration, p.bands.shape[-1]) for p in pictures]
        ),
        bad_bands=tuple(bad_bands),
    )
    return Picture(
        np.concatenate([picture.bands for picture in pictures], axis=-1),
        is_void=np.concatenate([*map(_voids, pictures)], axis=-1) if has_voids else None,
        description=description,
    )


def _short_names(names: Sequence[str]) -> list[str]:
    """Drop what they all begin and end with, as the files of a stack do with their date."""
    for step in (1, -1):
        words = [re.split(r"[_.\s-]", name)[::step] for name in names]
        n_shared = len(os.path.commonprefix(words)) if words[1:] else 0  # noqa: RUF071
        names = ["_".join(own[n_shared:][::step]) for own in words]
    return list(names)


def positions_by_name(wanted: Sequence[str], names: Sequence[str]) -> list[int | None]:
    """Return where each wanted band is among the names, or None if it is not there just once."""

    def positions(wanted: Sequence[str], names: Sequence[str]) -> list[int | None]:
        folded = [name.casefold() for name in names]
        return [
            folded.index(w) if folded.count(w) == 1 else None for w in map(str.casefold, wanted)
        ]

    if list(wanted) == list(names):
        return list(range(len(names)))
    found, by_short = positions(wanted, names), positions(*map(_short_names, (wanted, names)))
    is_better = by_short.count(None) < found.count(None) == len(found)
    return by_short if is_better else found


def band_names(description: Description, count: int, dtype: np.dtype) -> list[str]:
    """Name the bands in a table."""
    if description.band_names:
        return list(description.band_names)
    is_rgb = count == 3 and dtype in (np.uint8, np.uint16)
    return ["red", "green", "blue"] if is_rgb else [f"channel_{j}" for j in range(count)]
