"""Chooses some of a picture's bands, or joins pictures as the bands of one."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from copulakit._support.typing import Array
from copulakit.io.images._description import Description
from copulakit.io.images._picture import Picture, check_channels, check_size


def _position(picture: Picture, band: Any, first: int) -> int:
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
    kept = [_position(picture, b, first) for b in bands]
    count = picture.bands.shape[-1]
    n_axes = len(picture.grid)
    picture = replace(picture, pixels=picture.bands, description=picture.description.of_bands(kept))
    return picture.changed(
        lambda array: array[..., kept] if array.shape[n_axes:] == (count,) else array
    )


def _bounds(picture: Picture) -> Array | None:
    place = picture.description.georeference
    if place is None or place.transform is None:
        return None
    height, width = picture.grid
    return np.reshape(place.transform, (2, 3)) @ [[0, width, 0], [0, 0, height], [1, 1, 1]]


def _on_grid(picture: Picture, name: str, finest: Picture, finest_name: str) -> Picture:
    """Repeat the pixels of a coarser band of the same ground, as Sentinel-2 has them."""
    own, wanted = _bounds(picture), _bounds(finest)
    is_placed = own is not None and wanted is not None
    if own is not None and wanted is not None:
        systems = {one.description.georeference.crs for one in (picture, finest)}  # type: ignore[union-attr]
        pixel = np.ptp(wanted, axis=1).max() / max(finest.grid)
        if len(systems) > 1 or np.abs(own - wanted).max() > 0.1 * pixel:
            raise ValueError(f"{name} and {finest_name} do not cover the same ground")
    if picture.grid == finest.grid:
        return picture
    if not is_placed or np.remainder(finest.grid, picture.grid).any():
        raise ValueError(f"{name} has shape {picture.grid}, but {finest_name} has {finest.grid}")
    warnings.warn(
        f"the pixels of {name} are repeated to match those of {finest_name}", stacklevel=2
    )
    down, across = np.floor_divide(finest.grid, picture.grid).tolist()
    return picture.changed(lambda array: np.repeat(np.repeat(array, down, axis=0), across, axis=1))


def _voids(picture: Picture) -> Array:
    flags = [one for one in (picture.is_void, picture.is_masked) if one is not None]
    flags += [] if picture.alpha is None else [picture.alpha == 0]
    return sum(map(picture.with_channels, flags), np.zeros_like(picture.bands, dtype=bool))


def stacked(pictures: Sequence[Picture], names: Sequence[str]) -> Picture:
    finest, finest_name = max(
        zip(pictures, names, strict=True), key=lambda pair: np.prod(pair[0].grid)
    )
    counts = [picture.bands.shape[-1] for picture in pictures]
    check_channels(sum(counts), "the stack")
    if all(isinstance(picture.pixels, np.ndarray) for picture in pictures):
        check_size("the stack", 0, int(np.prod(finest.grid)) * sum(counts))
    pictures = [_on_grid(*pair, finest, finest_name) for pair in zip(pictures, names, strict=True)]
    nodata: list[float | None] = []
    band_names: list[str] = []
    for picture, name, count in zip(pictures, names, counts, strict=True):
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
    )
    return Picture(
        np.concatenate([picture.bands for picture in pictures], axis=-1),
        is_void=np.concatenate([*map(_voids, pictures)], axis=-1) if has_voids else None,
        description=description,
    )


def band_names(description: Description, count: int, dtype: np.dtype) -> list[str]:
    """Name the bands in a table."""
    if description.band_names:
        return list(description.band_names)
    is_rgb = count == 3 and dtype in (np.uint8, np.uint16)
    return ["red", "green", "blue"] if is_rgb else [f"channel_{j}" for j in range(count)]
