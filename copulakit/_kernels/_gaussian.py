"""Gaussian blurs of floats on the axes (frames, z, y, x, bands)."""

from collections.abc import Sequence

import numpy as np

from copulakit._kernels import Raster
from copulakit._support.typing import Array

# A wider blur is quicker as two: a narrow one, and one that then takes only every few pixels.
_WIDEST_AT_ONCE = 10.0
_STEP = 1.6  # in the narrow one's sigma; it then leaves a ripple below a thousandth


def _taps(sigma: float, radius: int, step: int = 1) -> Array:
    places = np.arange(radius // step * step + 1)
    taps = np.exp(-0.5 * (places / sigma) ** 2) * (places % step == 0)
    return (taps / (2 * taps.sum() - 1)).astype(np.float32)


def gaussian_taps(sigma: float, reach: float) -> list[Array]:
    """Return the filters to apply in turn, from their centres out. `reach` is in sigmas."""
    if sigma <= _WIDEST_AT_ONCE:
        return [_taps(sigma, radius)] if (radius := round(reach * sigma)) else []
    step = round((_STEP * sigma) ** 0.5)
    narrow = step / _STEP
    rest = (sigma**2 - narrow**2) ** 0.5
    return [_taps(narrow, round(reach * narrow)), _taps(rest, round(reach * rest), step)]


def blurred(values: Array, sigmas: Sequence[float], reach: float) -> Array:
    """The sigmas are along z, y and x. The values themselves come back if all are tiny."""
    for axis, sigma in enumerate(sigmas, start=1):
        for taps in gaussian_taps(sigma, reach) if values.shape[axis] > 1 else ():
            values = Raster(values).blurred(axis, taps)
    return values
