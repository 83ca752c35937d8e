"""Which of a picture's pixels count, and which of their values are missing."""

import operator
import warnings
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from copulakit._support.typing import Array, Floats
from copulakit.chunks._detect import computed, is_lazy
from copulakit.image._inputs import kept_by
from copulakit.io.images._picture import Picture, any_of, equals_nodata
from copulakit.margins._calibration import Calibration

_SAMPLED_PIXELS, _PIXELS_PER_BAND = 2**12, 20


class Layers(NamedTuple):
    """Both arrays may be lazy."""

    bands: Array  # the channels are last; floats with NaN if a counted pixel lacks some
    is_counted: Array | None  # None if all are


def _count(*flags: Array) -> list[int]:
    return computed(np.stack([one.sum() for one in flags])).tolist()


def layers_of(picture: Picture, mask: Picture | None, notes_nodata: bool = True) -> Layers:
    bands, conditions = picture.bands, []
    if picture.alpha is not None:
        conditions.append(picture.alpha > 0)
    if mask is not None:
        kept = kept_by(mask, picture)
        conditions.append(kept if is_lazy(bands) else computed(kept))
    declared = any_of([picture.is_void, equals_nodata(picture)], picture)
    is_no_number = ~np.isfinite(bands) if bands.dtype.kind == "f" else None
    is_missing = any_of([declared, picture.is_masked, is_no_number], picture)
    if is_missing is not None and (is_lazy(is_missing) or is_missing.any()):
        is_lost: Any = is_missing.all(axis=-1)
        if bands.dtype.kind == "f":  # an infinite value is a fault, and not a gap
            is_lost = is_lost | np.isinf(bands).any(axis=-1)
        kinds = is_lost, is_missing.any(axis=-1) & ~is_lost
        n_lost, n_partial = _count(*(reduce(operator.and_, conditions, one) for one in kinds))
        is_quiet = picture.is_masked is not None or (declared is not None and not notes_nodata)
        if n_lost:
            conditions.append(~is_lost)
        if n_lost and not is_quiet:
            cause = "are NaN or infinite" if declared is None else "hold no data"
            warnings.warn(f"{n_lost:,} pixels {cause}, and get label -1", stacklevel=4)
        if n_partial:
            float_type = np.result_type(bands.dtype, np.float32)
            bands = np.where(is_missing, np.nan, bands.astype(float_type))
        if n_partial and not is_quiet:
            message = f"{n_partial:,} pixels lack some bands, and are labelled from the others"
            warnings.warn(message, stacklevel=4)
    return Layers(bands, reduce(operator.and_, conditions) if conditions else None)


def neighbour_pairs(
    images: Sequence[Layers],
    plane: Sequence[int],
    channels: list[int],
    calibration: Calibration | None = None,
) -> tuple[Floats, Floats]:
    """Return some complete pixels, and a neighbour of each along one of the `plane`'s axes."""
    size = max(_SAMPLED_PIXELS, _PIXELS_PER_BAND * len(channels)) / len(images)
    pairs: list[Any] = []
    for bands, is_counted in images:
        n_axes = bands.ndim - 1
        step = max(1, round((np.prod(bands.shape[:-1]) / size) ** (1 / n_axes)))
        for axis in plane:
            ends = slice(0, -1, step), slice(1, None, step)
            steps = slice(0, None, step)
            keys = [tuple(one if at == axis else steps for at in range(n_axes)) for one in ends]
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
    if calibration:
        first, second = map(calibration.of_bands(channels), (first, second))
    return first[is_complete], second[is_complete]
