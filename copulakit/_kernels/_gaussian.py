"""Gaussian blurs of floats on the axes (frames, z, y, x, bands)."""

from collections.abc import Sequence

import numpy as np

from copulakit._kernels import Raster
from copulakit._support.typing import Array


def blurred(values: Array, sigmas: Sequence[float], radii: Sequence[int]) -> Array:
    """Both are along z, y and x. The values themselves come back if no radius reaches anything."""
    for axis, (sigma, radius) in enumerate(zip(sigmas, radii, strict=True), start=1):
        if radius and values.shape[axis] > 1:
            taps = np.exp(-0.5 * (np.arange(radius + 1) / sigma) ** 2)
            taps /= 2 * taps.sum() - 1
            values = Raster(values).blurred(axis, taps.astype(np.float32))
    return values
