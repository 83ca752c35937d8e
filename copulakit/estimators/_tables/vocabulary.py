"""The levels of a table's categories and ratings, which the model knows by their numbers."""

import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from copulakit._support.checks import column_name
from copulakit._support.missing import check_no_times
from copulakit._support.names import listed
from copulakit._support.typing import Array, Floats
from copulakit.chunks._detect import is_lazy
from copulakit.estimators._tables.frames import as_table, columns_of, factorised, names_in
from copulakit.margins._categories import Categories

Level = str | bool | int | float


def plain(value: Any) -> Level:
    """Return it as a file can hold it. An interval or a date becomes text."""
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    return value if type(value) in (bool, int, float) else str(value)


def folded(value: Level) -> str:
    """Spellings of one level differ only in case, width, spaces or a full stop. A gap gives ""."""
    if isinstance(value, float) and value % 1 == 0:
        value = int(value)
    text = " ".join(unicodedata.normalize("NFKC", str(value)).casefold().split())
    return text.removesuffix(".") if text[-2:-1].isalpha() else text


def some(values: Sequence[Any]) -> str:
    return listed([repr(value)[:40] for value in values], most=5)


@dataclass(frozen=True, eq=False)
class Category:
    levels: list[Level]  # none if the column is left out
    is_rating: bool = False  # its levels' numbers are then a column of numbers

    @cached_property
    def _exact(self) -> dict[Level, int]:
        return {level: number for number, level in enumerate(self.levels)}

    @cached_property
    def _folded(self) -> dict[str, int]:
        return {folded(level): number for number, level in reversed([*enumerate(self.levels)])}

    def number(self, value: Any) -> float:
        """Return NaN for a gap, or for a level that it does not have."""
        value = plain(value)
        return self._exact.get(value, self._folded.get(folded(value), np.nan))

    def numbers(self, column: pd.Series) -> tuple[Floats, list[Any]]:
        """Return the values that it has no level for, too."""
        if not self.levels:
            return np.full(len(column), np.nan), []
        codes, values = factorised(column)
        found = np.array([*map(self.number, values), np.nan])
        unknown = [at for at in np.flatnonzero(np.isnan(found[:-1])) if folded(plain(values[at]))]
        used = np.intersect1d(unknown, codes).tolist() if unknown else []
        return found[codes], [values[at] for at in used]

    def column(self, numbers: Floats) -> pd.Categorical:
        codes = np.nan_to_num(numbers, nan=-1).round().clip(-1, len(self.levels) - 1).astype(int)
        return pd.Categorical.from_codes(codes, pd.Index(self.levels), self.is_rating)


def note_unknown_levels(name: str, unknown: Sequence[Any]) -> None:
    if unknown:
        message = f"{name} holds {some(unknown)}, which the fit did not see"
        warnings.warn(f"{message}. Such values count as missing", stacklevel=6)


def _numbers(column: pd.Series, name: str) -> Floats:
    try:
        return column.to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        codes, values = factorised(column)
    found = np.full(len(values) + 1, np.nan)
    for at, value in enumerate(values):
        try:
            found[at] = float(value) if str(value).strip() else np.nan
        except (TypeError, ValueError):
            raise ValueError(
                f"{name} is one of numbers, but holds {some([value])}. Correct that, or name the "
                "column in categorical_features"
            ) from None
    return found[codes]


@dataclass(frozen=True, eq=False)
class Vocabulary:
    columns: Mapping[int, Category]  # by position, rising; the others hold numbers
    n_columns: int

    @cached_property
    def categories(self) -> Categories:
        """One that is left out has a level that no row holds."""
        sizes = {j: len(one.levels) or 1 for j, one in self.columns.items() if not one.is_rating}
        return Categories([*sizes], [*sizes.values()], self.n_columns if sizes else 0)

    @cached_property
    def dtype(self) -> type:
        """That of an array that can hold the levels."""
        has_text = (isinstance(x, str) for one in self.columns.values() for x in one.levels)
        return object if any(has_text) else float

    def numbers(self, X: Any, names: Sequence[Any] | None = None) -> Floats:
        table = as_table(X)
        rows = np.empty(table.shape, order="F")
        for j, column in enumerate(columns_of(table)):
            name = column_name(j, names)
            if j not in self.columns:
                check_no_times(names_in(table)[j : j + 1], [column.dtype])
                rows[:, j] = _numbers(column, name)
                continue
            rows[:, j], unknown = self.columns[j].numbers(column)
            note_unknown_levels(name, unknown)
        return rows

    def frame(self, rows: Floats, names: Sequence[Any] | None) -> pd.DataFrame:
        """Undo `numbers`. Text and ratings get the type category."""
        frame = pd.DataFrame(rows, copy=False)
        for j, one in self.columns.items():
            column = one.column(rows[:, j])
            keeps_type = one.is_rating or column.categories.dtype.kind not in "biuf"
            frame[j] = column if keeps_type else np.asarray(column)
        return frame if names is None else frame.set_axis(list(names), axis=1)

    def array(self, rows: Any) -> Array:
        if is_lazy(rows):
            return rows.map_blocks(self.array, meta=np.empty((0, 0), self.dtype))
        return self.frame(rows, None).astype(self.dtype).to_numpy(self.dtype)

    def given(self, j: int, values: Any, name: str) -> Any:
        """Return the numbers of the levels that a user names for a column."""
        if j not in self.columns:
            return values
        cells = pd.Series(values if np.ndim(values) else [values])
        numbers, _ = self.columns[j].numbers(cells)
        if np.isnan(numbers).any():
            raise ValueError(
                f"{name} has no level {some(cells[np.isnan(numbers)][:1].tolist())}; it has "
                f"{some(self.columns[j].levels) or 'none, since it is left out'}"
            )
        return numbers


NO_VOCABULARY = Vocabulary({}, 0)
