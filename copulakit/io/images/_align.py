"""Puts one picture on another's grid, by what each says of its axes and its place."""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from copulakit._support.extras import import_extra
from copulakit._support.typing import Array, Floats, Indices
from copulakit.chunks._detect import computed, is_lazy
from copulakit.io.images._description import Description, Georeference
from copulakit.io.images._nifti import OWN_DESCRIPTION
from copulakit.io.images._picture import MOST_PIXELS, Picture

_XYZ = "xyz"
_TOLERANCE = 0.1  # of a pixel, at the far corners
# For each pixel of the target, the position along each of some axes, or -1 if it lies outside.
_Lookup = dict[int, Indices]


def _reordered(picture: Picture, axes: list[str]) -> Picture:
    """Its other axes must have length 1."""
    own, grid = picture.description.axes, picture.grid
    order = [own.index(name) for name in axes]
    order += [at for at in range(len(own)) if at not in order]
    first = (slice(None),) * len(axes) + (0,) * (len(own) - len(axes))
    moved = picture.changed(lambda a: a.transpose(*order, *range(len(grid), a.ndim))[first])
    return moved.described(axes=tuple(axes), spacing=None)


def _with_axes_of(picture: Picture, target: Picture) -> Picture:
    """Give it the target's names for its axes, in the target's order. It may lack some."""
    own, wanted = picture.description, target.description
    lengths = dict(zip(wanted.axes, target.grid, strict=True))
    shared = [name for name in wanted.axes if name in own.axes]
    others = (n for name, n in zip(own.axes, picture.grid, strict=True) if name not in shared)
    is_clear = len({*own.axes}) == len(own.axes) and len(lengths) == len(wanted.axes)
    by_name = _reordered(picture, shared) if is_clear and math.prod(others) == 1 else None
    is_own_output = own.nifti_header is not None and own.nifti_header["descrip"] == OWN_DESCRIPTION
    if by_name and own.has_named_axes and (wanted.has_named_axes or is_own_output):
        return by_name
    n_axes, pairs = len(own.axes), list(zip(wanted.axes, target.grid, strict=True))
    for names in (_XYZ, "xy"):
        some = [pair for pair in pairs if pair[0] in names]
        if tuple(n for _, n in some) == picture.grid:
            return picture.described(axes=tuple(name for name, _ in some))
    if picture.grid == target.grid[-n_axes:] or (by_name is None and n_axes == len(pairs)):
        return picture.described(axes=wanted.axes[-n_axes:])
    return by_name or picture


def _placement(description: Description) -> Floats | None:
    """Return the matrix from a pixel's indices along x, y and z to the place of its centre."""
    place = description.georeference
    if place is None or place.transform is None:
        return description.affine
    a, b, c, d, e, f = place.transform
    rows = [a, b, 0, c + (a + b) / 2], [d, e, 0, f + (d + e) / 2], [0, 0, 1, 0], [0, 0, 0, 1]
    return np.array(rows, dtype=np.float64)


def _has_other_system(own: Georeference | None, wanted: Georeference | None) -> bool:
    if not (own and wanted and own.crs and wanted.crs) or own.crs == wanted.crs:
        return False
    kind = import_extra("rasterio", "geo", "comparing coordinate systems").CRS
    return kind.from_user_input(own.crs) != kind.from_user_input(wanted.crs)


def _check_tie_points(own: Georeference | None, wanted: Georeference | None) -> None:
    def points(place: Georeference) -> Any:
        ties = [np.round((p.row, p.col, p.x, p.y), 7).tolist() for p in place.gcps]
        return not place.transform and (ties or (place.rpcs and place.rpcs.to_dict()))

    if (
        own is None
        or wanted is None
        or not all(one.transform or points(one) for one in (own, wanted))
    ):
        return
    if (points(own) or None) != (points(wanted) or None):
        raise ValueError("control points or RPCs place one of them, and not the other alike")


def _nearest(positions: Floats, length: int) -> Indices:
    indices = np.floor(positions + 0.5 + 1e-6)
    return np.where((indices >= 0) & (indices < length), indices, -1).astype(np.intp)


def _numbered(grid: tuple[int, ...], target: tuple[int, ...]) -> Indices:
    if max(math.prod(grid), math.prod(target)) > MOST_PIXELS:
        raise ValueError(f"turning or warping is limited to {MOST_PIXELS:,} pixels")
    return np.arange(math.prod(grid), dtype=np.int32).reshape(grid)


def _warped(picture: Picture, target: Picture) -> Indices:
    """Return the number of the picture's pixel that lies at each of the target's."""
    from rasterio import Affine, Env, warp

    own, wanted = (one.description.georeference for one in (picture, target))
    assert own is not None and wanted is not None  # noqa: PT018
    if picture.description.axes != ("y", "x") or not (own.transform and wanted.transform):
        raise ValueError("their coordinate systems differ")
    numbers = _numbered(picture.grid, target.grid[-2:])
    found = np.full(target.grid[-2:], -1, np.int32)
    systems = {"src_crs": own.crs, "dst_crs": wanted.crs, "dst_nodata": -1}
    grids = {"src_transform": Affine(*own.transform), "dst_transform": Affine(*wanted.transform)}
    try:
        with Env():
            warp.reproject(numbers, found, **systems, **grids)
    except Exception as error:  # GDAL's errors have no public base
        raise ValueError(f"their coordinate systems cannot be related ({error})") from None
    return found


def _gathered(picture: Picture, space: list[int], numbers: Indices) -> tuple[Picture, Array]:
    """`numbers` count along the axes of `space`. Also flag the pixels that lie outside."""
    shape = [picture.grid[at] for at in space]
    key = np.unravel_index(numbers.clip(0), shape)

    def gather(array: Array) -> Array:
        front = range(len(space))
        return np.moveaxis(np.moveaxis(computed(array), space, front)[key], front, space)

    frames = [at for at in range(len(picture.grid)) if at not in space]
    return picture.changed(gather), np.expand_dims(numbers < 0, frames)


def _taken(picture: Picture, lookup: _Lookup) -> tuple[Picture, Array]:
    """This needs no index as large as the picture, and leaves a lazy one lazy."""
    is_outside: Any = np.zeros((1,) * len(picture.grid), bool)
    if is_lazy(picture.pixels):
        from copulakit.chunks._dask.arrays import as_dask

        is_outside = as_dask(is_outside, ())
    for axis, at in lookup.items():
        key = (slice(None),) * axis + (at.clip(0),)
        picture = picture.changed(lambda array, key=key: array[key])  # type: ignore[misc]
        others = [one for one in range(len(picture.grid)) if one != axis]
        is_outside = is_outside | np.expand_dims(at < 0, others) if at.min() < 0 else is_outside
    return picture, is_outside


def _by_affine(picture: Picture, target: Picture, matrix: Floats) -> tuple[Picture, Array] | None:
    """`matrix` takes the target's indices to the picture's. Return None if they are the same."""
    axes, wanted = picture.description.axes, target.description.axes
    space = [at for at, name in enumerate(axes) if name in _XYZ]
    xyz = [_XYZ.index(axes[at]) for at in space]
    linear, shift = matrix[np.ix_(xyz, xyz)], matrix[xyz, 3]
    own, shape = (
        [one.grid[names.index(axes[at])] for at in space]
        for one, names in ((picture, axes), (target, wanted))
    )
    drift = np.abs(linear - np.eye(len(space))) @ shape + np.abs(shift)
    if own == shape and drift.max() <= _TOLERANCE:
        return None
    follows = np.abs(linear).argmax(axis=0)  # the picture's axis that each of the target's follows
    is_straight = np.abs(linear * (np.arange(len(space))[:, None] != follows)) @ shape <= 1e-3
    if not (is_straight.all() and len({*follows}) == len(space)):
        numbers = scipy.ndimage.affine_transform(
            _numbered(tuple(own), tuple(shape)),
            linear,
            shift,
            shape,
            order=0,
            mode="grid-constant",
            cval=-1,
        )
        return _gathered(picture, space, numbers)
    order = np.arange(len(axes))
    order[space] = np.array(space)[follows]
    turned = picture.changed(lambda array: array.transpose(*order, *range(len(axes), array.ndim)))
    lookup = {
        at: _nearest(linear[i, j] * np.arange(shape[j]) + shift[i], own[i])
        for j, (at, i) in enumerate(zip(space, follows, strict=True))
    }
    return _taken(turned, lookup)


def _is_unplaced(own: Floats, wanted: Floats, share_outside: float) -> bool:
    """Programs that ignore geometry write an affine with no origin, such as the identity."""
    is_plain = np.array_equal(own, np.diag(np.abs(own.diagonal())))
    sizes = [np.linalg.norm(one[:3, :3], axis=0) for one in (own, wanted)]
    return is_plain and (share_outside > 0.5 or not np.allclose(sizes[0], sizes[1], rtol=1e-3))


def _moved(picture: Picture, target: Picture, name: str) -> tuple[Picture, Array] | None:
    """Return None if its pixels stay as they are."""
    descriptions = picture.description, target.description
    places = [one.georeference for one in descriptions]
    _check_tie_points(*places)
    own, wanted = map(_placement, descriptions)
    is_one_world = len({one.nifti_header is None for one in descriptions}) == 1
    if own is None or wanted is None or not is_one_world:
        return None
    if _has_other_system(*places):
        return _gathered(picture, [0, 1], _warped(picture, target))
    moved = _by_affine(picture, target, np.linalg.solve(own, wanted))
    is_alike = moved is not None and moved[0].grid == picture.grid and not places[0]
    if moved and is_alike and _is_unplaced(own, wanted, float(moved[1].mean())):
        message = f"{name} does not say where it lies, so its pixels are taken in their order"
        warnings.warn(message, stacklevel=2)
        return None
    return moved


def _with_voids(picture: Picture, is_outside: Array) -> Picture:
    is_void = np.broadcast_to(is_outside, picture.grid)[..., None]
    if picture.is_void is not None:
        is_void = is_void | picture.with_channels(picture.is_void)
    return replace(picture, is_void=is_void)


def on_grid_of(picture: Picture, name: str, target: Picture, target_name: str) -> Picture:
    """Each pixel gets the nearest value, and is void if the picture does not reach it.

    Where either does not say where it lies, their shapes must agree. The picture is repeated
    along any axes that it lacks.
    """
    given, picture = picture, _with_axes_of(picture, target)
    axes, wanted = picture.description.axes, target.description.axes
    mismatch = ValueError(f"{name} has shape {given.grid}, but {target_name} has {target.grid}")
    if any(axes.count(one) > wanted.count(one) for one in axes):
        raise mismatch
    try:
        moved = _moved(picture, target, name)
    except ValueError as error:
        raise ValueError(f"{name} cannot be put on the grid of {target_name}: {error}") from None
    if moved:
        picture, share = moved[0], float(moved[1].mean())
        if share == 1:
            raise ValueError(f"{name} and {target_name} do not cover the same ground")
        picture = _with_voids(*moved) if share else picture
        part = f", of which it covers {math.floor(100 * (1 - share))}%" if share else ""
        how = "repeated" if 2 * given.pixels.size <= (1 - share) * picture.pixels.size else "moved"
        message = f"the pixels of {name} are {how} to match those of {target_name}{part}"
        warnings.warn(message, stacklevel=2)
    lacking = [at for at, one in enumerate(wanted) if one not in axes]
    lacking = (
        lacking if len(lacking) + len(axes) == len(wanted) else [*range(len(wanted) - len(axes))]
    )
    if picture.grid != tuple(n for at, n in enumerate(target.grid) if at not in lacking):
        raise mismatch
    if lacking:
        key = tuple(None if at in lacking else slice(None) for at in range(len(wanted)))
        picture = picture.changed(
            lambda array: np.broadcast_to(array[key], target.grid + array.shape[len(axes) :])
        )
    return picture.described(axes=wanted)
