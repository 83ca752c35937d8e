"""Decides which of an array's axes are space, which are channels, and which count frames."""

import math
import warnings
from collections.abc import Sequence
from numbers import Integral
from typing import Any, Literal

import numpy as np

from copulakit._support.typing import Array
from copulakit.io.images._description import SPACE, Description
from copulakit.io.images._picture import (
    MOST_CHANNELS,
    Picture,
    RefusedError,
    check_channels,
    check_numbers,
)

ChannelAxis = int | Literal["auto"] | None

_SYNONYMS = {
    "x": "x lon longitude rlon col cols column columns width easting sample samples",
    "y": "y lat latitude rlat row rows height northing line lines",
    "z": "z depth slice slices plane",
    "c": "c band bands channel channels wavelength wavelengths wl rgb colour color variable",
    "t": "t time frame frames date",
    "p": "p position positions scene tile well site fov series",
}
_KINDS = {name: kind for kind, names in _SYNONYMS.items() for name in names.split()}
_FEW_BANDS = 16


def check_channel_axis(channel_axis: Any) -> None:
    is_position = isinstance(channel_axis, Integral) and not isinstance(channel_axis, bool)
    if not (is_position or channel_axis is None or channel_axis == "auto"):
        raise ValueError(f'channel_axis must be "auto", None or an axis; got {channel_axis!r}')


def kinds_of(names: Sequence[Any]) -> list[str]:
    """Translate the names of axes into z, y, x, c, t and p, or into "" where they mean nothing."""
    kinds = [_KINDS.get(str(name).lower(), "") for name in names]
    return ["" if kind in SPACE and kinds.count(kind) > 1 else kind for kind in kinds]


def _looks_bands_first(shape: tuple[int, ...]) -> bool:
    first, middle, last = shape
    return _FEW_BANDS < last <= MOST_CHANNELS and (2 * first < min(middle, last) or middle == last)


def _by_position(shape: tuple[int, ...], channel_axis: ChannelAxis, name: object) -> list[str]:
    if channel_axis == "auto":
        if len(shape) > 3:
            raise RefusedError(
                f"{name} is not an image of shape (H, W) or (H, W, C); it has shape {shape}. "
                "For a volume, give its channel_axis"
            )
        if len(shape) == 3 and _looks_bands_first(shape):
            warnings.warn(
                f"{name} has shape {shape}, and its last axis is taken as the bands. If they come "
                "first, give channel_axis 0, and for a volume None",
                stacklevel=2,
            )
        return ["y", "x", "c"][: len(shape)]
    n_others = len(shape) - (channel_axis is not None)
    if not 2 <= n_others <= 4:
        raise RefusedError(
            f"{name} has shape {shape}; 2 to 4 axes must be left beside the channels"
        )
    kinds = ["t", *SPACE][-n_others:]
    if channel_axis is not None:
        kinds.insert(channel_axis % len(shape), "c")
    return kinds


def _by_name(kinds: list[str], names: Sequence[Any], channel_axis: ChannelAxis) -> list[str]:
    kinds = kinds.copy()
    if channel_axis != "auto":
        kinds = ["" if kind == "c" else kind for kind in kinds]
        if channel_axis is not None:
            kinds[channel_axis] = "c"
    for at in reversed([at for at, kind in enumerate(kinds) if not kind]):
        choices = ("c", "p") if channel_axis == "auto" else ("z", "p")
        kinds[at] = choices[choices[0] in kinds]
        if channel_axis == "auto" and names:
            role = "the bands" if kinds[at] == "c" else "separate frames"
            warnings.warn(f"the axis {names[at]!r} is taken as {role}", stacklevel=2)
    return kinds


def axis_kinds(
    shape: tuple[int, ...],
    kinds: list[str],
    channel_axis: ChannelAxis,
    name: object,
    names: Sequence[Any] = (),
) -> list[str]:
    """Complete what is known of the axes. `names` are the source's own, for the notes."""
    if isinstance(channel_axis, Integral) and not -len(shape) <= channel_axis < len(shape):
        raise RefusedError(
            f"{name} has {len(shape)} axes, so channel_axis cannot be {channel_axis}"
        )
    if len(kinds) == len(shape) and {"y", "x"} <= set(kinds):
        named = _by_name(kinds, names, channel_axis)
        if {"y", "x"} <= set(named):
            return named
    if channel_axis == "auto" and kinds.count("c") == 1:
        channel_axis = kinds.index("c")
    return _by_position(shape, channel_axis, name)


def arranged(
    array: Array,
    kinds: list[str],
    name: object,
    spacing: Sequence[float] | None = None,
    keeps_grid: bool = False,
) -> Picture:
    """Put the channels last. Unless `keeps_grid`, space comes before them in the order z, y, x,
    and other axes of length 1 are dropped."""
    check_numbers(array, name)
    channels = [at for at, kind in enumerate(kinds) if kind == "c"]
    n_channels = math.prod(array.shape[at] for at in channels)
    check_channels(n_channels, name)
    order = [at for at, kind in enumerate(kinds) if kind != "c"]
    if not keeps_grid:
        order.sort(key=lambda at: SPACE.index(kinds[at]) if kinds[at] in SPACE else -1)
    grid = [at for at in order if keeps_grid or array.shape[at] > 1 or kinds[at] in ("y", "x")]
    shape = [array.shape[at] for at in grid] + [n_channels] * bool(channels)
    moved = np.transpose(array, order + channels)
    if len(order) > len(grid):  # indexing keeps the chunks of a lazy array as they are
        moved = moved[tuple(slice(None) if at in grid else 0 for at in order)]
    steps = spacing and tuple(abs(float(spacing[at])) for at in grid)
    is_sound = steps and all(0 < step < np.inf for step in steps)
    description = Description(
        tuple(kinds[at] for at in grid), tuple(steps) if steps and is_sound else None
    )
    return Picture(moved.reshape(shape), description=description)


def spatial_cut(kinds: list[str]) -> tuple[int, ...]:
    return tuple(at for at, kind in enumerate(kinds) if kind != "c")
