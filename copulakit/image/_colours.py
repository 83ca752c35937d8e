"""An image as a table of its distinct colours."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from copulakit._support.missing import has_missing
from copulakit._support.typing import Array, Floats, Indices
from copulakit.margins._empirical import EmpiricalMargin, value_counts
from copulakit.margins._ranks import add_up, merge_short_rows
from copulakit.mixture._rows import Rows, RowsInMemory

NO_PIXELS = "every pixel of the image is transparent, masked or NaN, or holds no data"


class Colours(Protocol):
    """What a model needs to know of the pixels that count."""

    @property
    def originals(self) -> list[int | None]:
        """For each channel, the first one that is equal to it; None if it is constant."""

    @property
    def constants(self) -> Floats:
        """A value of each channel."""

    def n_distinct(self, up_to: int) -> int:
        """Count the distinct colours, but stop at `up_to`."""

    def margin(self, channel: int) -> EmpiricalMargin: ...

    def training(self, channels: list[int]) -> Rows: ...

    def share_outside(self, channels: list[int], ranges: Floats) -> float: ...

    def recoded(self, function: Callable[[Array], Array]) -> "Colours":
        """The function keeps the channels, and keeps distinct colours apart."""


def first_copies(varies: list[bool], are_equal: Callable[[int, int], bool]) -> list[int | None]:
    originals: list[int | None] = []
    for j, is_varied in enumerate(varies):
        copied = (i for i, first in enumerate(originals) if first == i and are_equal(i, j))
        originals.append(next(copied, j) if is_varied else None)
    return originals


def informative_channels(colours: Colours, bad: Sequence[int]) -> list[int]:
    """Return the good channels that vary and do not repeat an earlier one, or else the first."""
    return [j for j, first in enumerate(colours.originals) if first == j and j not in bad] or [0]


def _varies(values: Array) -> bool:
    return bool(np.fmin.reduce(values) < np.fmax.reduce(values))


@dataclass(frozen=True, eq=False)
class ColourTable:
    """The colours of the pixels that count. Long or rarely repeated ones may be listed twice."""

    colours: Array  # (n, channels)
    counts: Floats
    _inverse: Indices | None = None
    _is_counted: Array | None = None
    _shape: tuple[int, ...] = (-1,)

    @classmethod
    def of(cls, pixels: Array, is_counted: Array | None) -> "ColourTable":
        """`pixels` has its channels last, and `is_counted` is a mask or None for all."""
        rows = pixels.reshape(-1, pixels.shape[-1]) if is_counted is None else pixels[is_counted]
        if len(rows) == 0:
            raise ValueError(NO_PIXELS)
        colours, inverse = merge_short_rows(rows)
        counts = np.ones(len(rows)) if inverse is None else add_up(inverse, None, len(colours))
        return cls(colours, counts, inverse, is_counted, pixels.shape[:-1])

    @cached_property
    def originals(self) -> list[int | None]:
        channels = self.colours.T
        samples = channels[:, :: 1 + channels.shape[1] // 64]
        pairs = zip(samples, channels, strict=True)
        varies = [_varies(few) or _varies(every) for few, every in pairs]
        heads = [sample.tobytes() for sample in samples]

        def are_equal(i: int, j: int) -> bool:
            return heads[i] == heads[j] and np.array_equal(channels[i], channels[j], equal_nan=True)

        return first_copies(varies, are_equal)

    @property
    def constants(self) -> Floats:
        first = np.fmax.reduce(self.colours) if has_missing(self.colours[:1]) else self.colours[0]
        return np.nan_to_num(first).astype(np.float64)

    def n_distinct(self, up_to: int) -> int:
        found = self.colours[:0]
        step = max(up_to, 4096 // self.colours.shape[1])
        for start in range(0, len(self.colours), step):
            found = np.unique(np.vstack([found, self.colours[start : start + step]]), axis=0)
            if len(found) >= up_to:
                break
        return min(len(found), up_to)

    def margin(self, channel: int) -> EmpiricalMargin:
        return EmpiricalMargin.of(*value_counts(self.colours[:, channel], self.counts))

    def training(self, channels: list[int]) -> Rows:
        weights = self.counts if self.counts.max() > 1 else None
        has_all = channels == [*range(self.colours.shape[1])]
        used = self.colours if has_all else self.colours.take(channels, axis=1)
        return RowsInMemory(used, weights)

    def share_outside(self, channels: list[int], ranges: Floats) -> float:
        values = self.colours[:, channels]
        is_outside = ((values < ranges[:, 0]) | (values > ranges[:, 1])).any(axis=1)
        return float(np.average(is_outside, weights=self.counts))

    def recoded(self, function: Callable[[Array], Array]) -> "ColourTable":
        return ColourTable(function(self.colours), self.counts)

    def spread_out(self, per_colour: Indices) -> Indices:
        """Return the image of a number given for each colour, with -1 where no pixel counts."""
        numbers = per_colour.astype(np.int32)
        numbers = numbers if self._inverse is None else numbers[self._inverse]
        if self._is_counted is None:
            return numbers.reshape(self._shape)
        image = np.full(self._shape, -1, dtype=np.int32)
        image[self._is_counted] = numbers
        return image
