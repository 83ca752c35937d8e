"""Spatial smoothing with a Potts prior, one tile at a time."""

from collections.abc import Callable
from itertools import product

import numpy as np

from copulakit._kernels import Potts
from copulakit._support.typing import Array, Floats, Indices
from copulakit.image._colours import ColourTable

# At smooth=1, the neighbours fill a 9 x 9 square and can add 16 to a segment's log-odds.
_STRENGTH = 16.0
_RADIUS = 4
_SWEEPS = 6
# Pixels times segments in a tile with its overlap. The kernel keeps three doubles for each.
_VALUES_PER_TILE = 2**21
_LEAST_TILE_SIDE = 64


def _radius(smooth: float) -> int:
    return max(1, round(_RADIUS * smooth**0.5))


def reach_of(smooth: float) -> int:
    """Return how far away a pixel can be and still change a label."""
    return _radius(smooth) * _SWEEPS if smooth else 0


def smoothed_labels(
    pixels: Array,
    is_counted: Array | None,
    posterior_of: Callable[[Array], Floats],
    n_segments: int,
    smooth: float,
) -> Indices:
    """Label (H, W, C) pixels. `posterior_of` maps colours to their segments' probabilities."""
    potts, reach = Potts(_STRENGTH * smooth, _radius(smooth), _SWEEPS), reach_of(smooth)
    side = max(_LEAST_TILE_SIDE, int((_VALUES_PER_TILE / n_segments) ** 0.5) - 2 * reach)

    height, width = pixels.shape[:2]
    labels = np.full((height, width), -1, dtype=np.int32)
    for top, left in product(range(0, height, side), range(0, width, side)):
        above, before = min(top, reach), min(left, reach)
        tile = np.s_[top - above : top + side + reach, left - before : left + side + reach]
        if is_counted is not None and not is_counted[tile].any():
            continue
        table = ColourTable.of(pixels[tile], None if is_counted is None else is_counted[tile])
        colours = table.spread_out(np.arange(len(table.colours)))
        found = potts.labels(colours, np.ascontiguousarray(posterior_of(table.colours)))
        labels[top : top + side, left : left + side] = found[above:, before:][:side, :side]
    return labels
