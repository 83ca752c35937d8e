"""An image as a table of its distinct colours."""

from dataclasses import dataclass

import numpy as np

from copulakit._typing import Array, Floats, Indices
from copulakit.margins._ranks import add_up, merge_short_rows


@dataclass(frozen=True, eq=False)
class ColourTable:
    """The colours of the pixels that count. Long colours, such as floats, may be listed twice."""

    colours: Array  # (n, channels)
    counts: Floats
    _inverse: Indices | None
    _is_counted: Array | None
    _shape: tuple[int, ...]

    @classmethod
    def of(cls, pixels: Array, is_counted: Array | None) -> "ColourTable":
        """`pixels` is (H, W, C), and `is_counted` an (H, W) mask or None for all."""
        rows = pixels.reshape(-1, pixels.shape[2]) if is_counted is None else pixels[is_counted]
        if len(rows) == 0:
            raise ValueError("every pixel of the image is transparent, masked or NaN")
        colours, inverse = merge_short_rows(rows)
        counts = np.ones(len(rows)) if inverse is None else add_up(inverse, None, len(colours))
        return cls(colours, counts, inverse, is_counted, pixels.shape[:2])

    def informative_channels(self) -> list[int]:
        """Return the channels that vary and do not repeat an earlier one."""
        kept: list[int] = []
        for j, channel in enumerate(self.colours.T):
            repeats = any(np.array_equal(channel, self.colours[:, i]) for i in kept)
            if channel.min() < channel.max() and not repeats:
                kept.append(j)
        return kept

    def n_distinct(self, up_to: int) -> int:
        """Count the distinct colours, but stop at `up_to`."""
        found = self.colours[:0]
        for start in range(0, len(self.colours), 4096):
            found = np.unique(np.vstack([found, self.colours[start : start + 4096]]), axis=0)
            if len(found) >= up_to:
                break
        return min(len(found), up_to)

    def spread_out(self, per_colour: Indices) -> Indices:
        """Return the image of a number given for each colour, with -1 where no pixel counts."""
        numbers = per_colour.astype(np.int32)
        numbers = numbers if self._inverse is None else numbers[self._inverse]
        if self._is_counted is None:
            return numbers.reshape(self._shape)
        image = np.full(self._shape, -1, dtype=np.int32)
        image[self._is_counted] = numbers
        return image
