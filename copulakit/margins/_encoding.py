"""From a user's rows, or an image's pixels, to the columns that the margins describe, and back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from copulakit._support.typing import Array, Floats
from copulakit.margins._calibration import Calibration
from copulakit.margins._categories import NO_CATEGORIES, Categories
from copulakit.margins._coding import Coding
from copulakit.margins._context import Context
from copulakit.margins._empirical import EmpiricalMargin
from copulakit.margins._projection import Projection


@dataclass(frozen=True, eq=False)
class Bands:
    """Which of an image's bands are used, with their names and their way to physical values."""

    count: int | None  # of that image's bands; None if the model was fitted to a table
    channels: list[int]
    names: Sequence[str] | None = None
    calibration: Calibration | None = None
    context: Context | None = None  # if so, the model's rows are its features of these bands
    limits: tuple[float, float] | None = None  # to which the values are clipped

    def __call__(self, pixels: Array) -> Array:
        """The bands are the last axis."""
        has_all = self.channels == [*range(pixels.shape[-1])]
        used = pixels if has_all else pixels[..., self.channels]
        used = self.calibration(used) if self.calibration else used
        return used.clip(*self.limits).astype(used.dtype) if self.limits else used


@dataclass(frozen=True, eq=False)
class Encoding:
    """Its steps are taken in this order, and any may be absent.

    The categories are taken out first, and follow the other columns in the result.
    """

    bands: Bands | None = None
    projection: Projection | None = None
    coding: Coding | None = None
    uncoded: list[EmpiricalMargin] | None = None  # the columns that the coding takes
    categories: Categories = NO_CATEGORIES

    def columns(self, X: Array) -> Array:
        """Return the columns of numbers that the model's attributes describe."""
        X = self.categories.numbers(self.bands(X) if self.bands else X)
        return self.projection(X) if self.projection else X

    def coded(self, columns: Array) -> Array:
        return self.coding.coded(columns) if self.coding else columns

    def __call__(self, X: Array) -> Array:
        return self.categories.appended(self.coded(self.columns(X)), X)

    def dtype(self, given: np.dtype) -> np.dtype:
        """Return the type that rows of the given one have afterwards."""
        if self.projection or self.coding or self.categories:
            return np.dtype(np.float64)
        calibration = self.bands and self.bands.calibration
        return calibration.physical_type(given) if calibration else given

    @property
    def kept(self) -> list[int] | slice:
        return self.coding.kept if self.coding else slice(None)

    def decoded(self, coded: Floats, known: Array | None = None) -> Floats:
        """Undo `coded`, and keep any values that are `known`."""
        if self.coding is None:
            return coded
        unknown = np.full((len(coded), len(self.coding.low)), np.nan)
        return self.coding.decoded(coded, unknown if known is None else known)
