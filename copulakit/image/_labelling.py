"""A labeller with the image that it labels, whether that is in memory or in chunks."""

import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from copulakit._support.typing import Array, Floats, Indices
from copulakit.chunks._detect import is_lazy
from copulakit.image._labeller import Labeller
from copulakit.image._layers import Layers
from copulakit.image._paint import segment_totals

_CHECKED_VALUES = 4096


def _fingerprint(bands: Array) -> int:
    if is_lazy(bands):
        return 0
    step = max(1, int((bands.size / _CHECKED_VALUES) ** (1 / (bands.ndim - 1))))
    return zlib.crc32(bands[(slice(None, None, step),) * (bands.ndim - 1)].tobytes())


@dataclass(eq=False)
class Labelling:
    labeller: Labeller
    layers: Layers
    known: Indices | None = None  # each painted pixel's class, and -1 elsewhere
    _as_it_was: int = field(init=False)

    def __post_init__(self) -> None:
        self._as_it_was = _fingerprint(self.layers.bands)

    def check_unchanged(self) -> None:
        """The pixels are the caller's own, since a copy could be large."""
        if _fingerprint(self.layers.bands) != self._as_it_was:
            raise ValueError(
                "the image's array has been changed since it was labelled; pass a copy"
            )

    def _mapped(self, function: Any, dtype: type, *shape: int) -> Array:
        if not is_lazy(self.layers.bands):
            return function(*self.layers, self.known)
        from copulakit.image._chunked.overlap import map_with_overlap

        arrays = *self.layers, self.known
        return map_with_overlap(function, arrays, self.labeller.overlaps, dtype, shape)

    def labels(self) -> Indices:
        return self._mapped(self.labeller.labels, np.int32)

    def probabilities(self) -> Array:
        self.check_unchanged()
        return self._mapped(self.labeller.probabilities, np.float32, self.labeller.model.n_clusters)


def totals_of(n_segments: int, pixels: Array, labels: Indices) -> Floats:
    return segment_totals(pixels.reshape(labels.size, -1), labels.ravel(), None, n_segments)
