"""Which of a picture's pixels count, and which of their values are missing."""

import operator
import warnings
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from copulakit._support.typing import Array, Floats
from copulakit.chunks._detect import computed, is_lazy
from copulakit.image._inputs import as_overlay, kept_by
from copulakit.io.images._picture import Picture

_SAMPLED_PIXELS, _PIXELS_PER_BAND = 2**12, 20


class Layers(NamedTuple):
    """Both arrays may be lazy."""

    bands: Array  # the channels are last; floats with NaN if a counted pixel lacks some
    is_counted: Array | None  # None if all are


def _equals_nodata(bands: Array, nodata: Sequence[float | None]) -> Array | None:
    """A value is compared in the bands' own type, as the file's writer rounded it."""
    values = np.array([np.nan if value is None else value for value in nodata], dtype=np.float64)
    with np.errstate(all="ignore"):
        own = values.astype(bands.dtype)
    can_occur = np.isfinite(own) if bands.dtype.kind == "f" else own == values
    if not can_occur.any():
        return None
    return bands == own if can_occur.all() else (bands == own) & can_occur


def _any_of(flags: Sequence[Array | None]) -> Array | None:
    present = [one for one in flags if one is not None]
    return reduce(operator.or_, present) if present else None


def _count(*flags: Array) -> list[int]:
    return computed(np.stack([one.sum() for one in flags])).tolist()


def layers_of(picture: Picture, mask: Any, notes_nodata: bool = True) -> Layers:
    bands, conditions, nodata = picture.bands, [], picture.description.nodata
    if picture.alpha is not None:
        conditions.append(picture.alpha > 0)
    if mask is not None:
        kept = kept_by(as_overlay(mask, "mask", picture))
        conditions.append(kept if is_lazy(bands) else computed(kept))
    is_void, is_masked = (
        None if one is None else picture.with_channels(one)
        for one in (picture.is_void, picture.is_masked)
    )
    declared = _any_of([is_void, _equals_nodata(bands, nodata) if nodata else None])
    is_missing = _any_of(
        [declared, is_masked, ~np.isfinite(bands) if bands.dtype.kind == "f" else None]
    )
    if is_missing is not None and (is_lazy(is_missing) or is_missing.any()):
        is_lost: Any = is_missing.all(axis=-1)
        if bands.dtype.kind == "f":  # an infinite value is a fault, and not a gap
            is_lost = is_lost | np.isinf(bands).any(axis=-1)
        kinds = is_lost, is_missing.any(axis=-1) & ~is_lost
        n_lost, n_partial = _count(*(reduce(operator.and_, conditions, one) for one in kinds))
        is_quiet = is_masked is not None or (declared is not None and not notes_nodata)
        if n_lost:
            conditions.append(~is_lost)
        if n_lost and not is_quiet:
            cause = "are NaN or infinite" if declared is None else "hold no data"
            warnings.warn(f"{n_lost:,} pixels {cause}, and get label -1", stacklevel=4)
        if n_partial:
            bands = np.where(
                is_missing, np.nan, bands.astype(np.result_type(bands.dtype, np.float32))
            )
        if n_partial and not is_quiet:
            message = f"{n_partial:,} pixels lack some bands, and are labelled from the others"
            warnings.warn(message, stacklevel=4)
    return Layers(bands, reduce(operator.and_, conditions) if conditions else None)


def values_where(bands: Any, flags: Array) -> Array:
    """Return the flagged pixels as rows."""
    return computed(bands.vindex[np.nonzero(flags)]) if is_lazy(bands) else bands[flags]


def neighbour_pairs(
    images: Sequence[Layers], plane: Sequence[int], channels: list[int]
) -> tuple[Floats, Floats]:
    """Return some complete pixels, and a neighbour of each along one of the `plane`'s axes."""
    size = max(_SAMPLED_PIXELS, _PIXELS_PER_BAND * len(channels)) / len(images)
    pairs: list[Any] = []
    for bands, is_counted in images:
        n_axes = bands.ndim - 1
        step = max(1, round((np.prod(bands.shape[:-1]) / size) ** (1 / n_axes)))
        for axis in plane:
            ends = slice(0, -1, step), slice(1, None, step)
            keys = [
                tuple(one if at == axis else slice(0, None, step) for at in range(n_axes))
                for one in ends
            ]
            is_kept = True if is_counted is None else is_counted[keys[0]] & is_counted[keys[1]]
            pairs.append((bands[keys[0]], bands[keys[1]], is_kept))
    if any(is_lazy(image.bands) for image in images):
        from copulakit.chunks._dask.tasks import compute

        pairs = list(compute(*pairs))
    first, second = (
        np.vstack([pair[side][pair[2]].reshape(-1, pair[side].shape[-1]) for pair in pairs])
        .take(channels, axis=1)
        .astype(np.float64)
        for side in (0, 1)
    )
    is_complete = ~np.isnan(first + second).any(axis=1)
    return first[is_complete], second[is_complete]
