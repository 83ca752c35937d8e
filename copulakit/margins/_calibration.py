"""How a file's stored numbers become physical values, such as reflectances or degrees."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Array, Floats

# Values are rounded this far below a stored step, so that two encodings of one give one number.
_SPARE_DECIMALS = 4
_MOST_STEPS_IN_SINGLE = 2**20


@dataclass(frozen=True)
class Calibration:
    """A band's value is the stored one times its scale, plus its offset."""

    scales: tuple[float, ...]
    offsets: tuple[float, ...]
    units: tuple[str, ...]  # "" where there is none

    @classmethod
    def of(cls, scales: Any, offsets: Any, units: Any, count: int) -> "Calibration | None":
        """Each is one for all bands, or one for each. Return None if they say nothing."""
        try:
            # Through text, a scale in single precision is the decimal that was meant.
            numbers = [
                [float(str(x)) for x in np.broadcast_to(one, count)] for one in (scales, offsets)
            ]
            texts = tuple(str(unit or "") for unit in np.broadcast_to(units, count))
        except (TypeError, ValueError):
            numbers, texts = [[0.0], [0.0]], ()
        if not (np.isfinite(numbers).all() and all(numbers[0])):
            raise ValueError(f"its scale {scales!r} and offset {offsets!r} do not suit its bands")
        found = cls(tuple(numbers[0]), tuple(numbers[1]), texts)
        return found if found.changes_values or any(texts) else None

    @classmethod
    def joined(cls, parts: Sequence[tuple["Calibration | None", int]]) -> "Calibration | None":
        """Each part has its number of bands."""
        whole = [one or cls((1.0,) * n, (0.0,) * n, ("",) * n) for one, n in parts]
        scales, offsets, units = (
            [x for one in whole for x in getattr(one, name)] for name in vars(whole[0])
        )
        return cls.of(scales, offsets, units, len(scales))

    @property
    def changes_values(self) -> bool:
        return {*self.scales} != {1} or {*self.offsets} != {0}

    def of_bands(self, bands: Sequence[int]) -> "Calibration":
        return Calibration(*(tuple(own[j] for j in bands) for own in vars(self).values()))

    def exact(self, stored: Array) -> Floats:
        """The bands are the last axis."""
        return stored * np.array(self.scales) + np.array(self.offsets)

    def stored(self, values: Floats) -> Floats:
        return (values - np.array(self.offsets)) / np.array(self.scales)

    def physical_type(self, stored: np.dtype) -> np.dtype:
        is_fine = np.abs(np.divide(self.offsets, self.scales)).max() > _MOST_STEPS_IN_SINGLE
        return np.result_type(stored, np.float64 if is_fine else np.float32)

    def __call__(self, stored: Any) -> Array:
        """Return the physical values, in single precision where that tells them all apart."""
        dtype = self.physical_type(stored.dtype)
        if hasattr(stored, "map_blocks"):
            return stored.rechunk({-1: -1}).map_blocks(self.__call__, dtype=dtype)
        rows = stored.reshape(-1, stored.shape[-1])
        values = np.empty(rows.shape, dtype)
        decimals = _SPARE_DECIMALS - np.floor(np.log10(np.abs(self.scales)))
        grain = 10 ** decimals.clip(-20, 20)
        for block in row_blocks(*rows.shape):
            exact = self.exact(rows[block])
            with np.errstate(all="ignore"):
                is_step = (np.abs(decimals) < 20) & (rows[block] % 1 == 0)
                values[block] = np.where(is_step, (exact * grain).round() / grain, exact)
        return values.reshape(stored.shape)
