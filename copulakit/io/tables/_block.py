"""Some consecutive rows of a table. Every reader gives its file as a series of these."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from copulakit._support.typing import Array, Floats, Indices
from copulakit.io._input import LimitError
from copulakit.io.tables._values import as_texts

MOST_COLUMNS = 16_384
# Doubles and spreadsheets hold every whole number below this.
LEAST_LONG_INTEGER = 10**15
_VALUES_PER_BLOCK, _LEAST_ROWS_PER_BLOCK = 2**20, 512
NO_ROWS = np.empty(0, dtype=np.intp)


@dataclass(frozen=True)
class Dialect:
    """What the user has said about a file. None means to find out."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_line: int | None = None  # 0 for no header
    sheet: str | None = None


@dataclass(frozen=True, eq=False)
class BlockColumn:
    name: str  # as written, and so perhaps empty or repeated
    values: Any  # text as written, or in the file's own type; see `_values`
    numbers: Floats  # NaN where a cell is missing or is a word
    words: Indices  # the rows whose cell is neither missing nor a number
    is_typed: bool = False
    has_leading_zeros: bool = False
    has_long_integers: bool = False
    doubt: str | None = None  # why the numbers may have been misread
    role: str | None = None  # what the file says that it is, if not a measurement
    order: tuple[str, ...] = ()  # its levels, if the file says that they are ordered

    def text(self, row: int) -> str:
        return as_texts(self.values[row : row + 1])[0]

    def rows(self, start: int, stop: int) -> "BlockColumn":
        words = self.words[(self.words >= start) & (self.words < stop)] - start
        return replace(
            self, values=self.values[start:stop], numbers=self.numbers[start:stop], words=words
        )


@dataclass(frozen=True, eq=False)
class Block:
    columns: list[BlockColumn]
    lines: Sequence[int]  # where each row is in the file
    line_word: str = "row"
    source: str = ""
    summary: str | None = None  # the word by which the last row calls itself a total
    metadata: dict[bytes, bytes] | None = None  # of an Arrow file

    def __len__(self) -> int:
        return len(self.lines)

    def rows(self, start: int, stop: int) -> "Block":
        columns = [column.rows(start, stop) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[start:stop], summary=None)

    def without_summary(self) -> "Block":
        return self if self.summary is None else self.rows(0, len(self) - 1)


def number_column(name: str, values: Array, is_typed: bool = True) -> BlockColumn:
    """Take an array of real numbers. Infinity counts as a word."""
    numbers = values.astype(np.float64, copy=False)
    if values.dtype.kind != "f":
        is_long = max(-numbers.min(initial=0), numbers.max(initial=0)) >= LEAST_LONG_INTEGER
        return BlockColumn(name, values, numbers, NO_ROWS, is_typed, has_long_integers=is_long)
    if len(words := np.flatnonzero(np.isinf(numbers))):
        numbers = np.where(np.isinf(numbers), np.nan, numbers)
    return BlockColumn(name, values, numbers, words, is_typed)


def check_width(width: int) -> None:
    if width > MOST_COLUMNS:
        raise LimitError(f"it has {width:,} columns, past the limit of {MOST_COLUMNS:,}")


def rows_per_block(width: int) -> int:
    return max(_LEAST_ROWS_PER_BLOCK, _VALUES_PER_BLOCK // max(1, width))
