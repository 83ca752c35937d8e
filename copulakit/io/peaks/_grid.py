"""From the text of a peak file to its fields: quickly if it is tidy, and else line by line."""

import csv
import io
import re
from abc import ABC, abstractmethod
from itertools import islice
from typing import NoReturn

import numpy as np
import pandas as pd

from copulakit._support.typing import Floats, Indices
from copulakit.io.tables._numbers import is_number

_SKIPPED = ("track", "browser")
_LINE = re.compile(r"[^\n]*\n?")
_OPENING_ROWS = 200
_STRANDS = (["."], ["+"], ["-"])


def _is_data(line: str) -> bool:
    words = line.replace('"', "").split(maxsplit=1)
    return bool(words) and words[0] not in _SKIPPED and not words[0].startswith("#")


def _fields(line: str) -> list[str]:
    """Split at tabs, so that a name may hold spaces, unless the line is laid out with spaces."""
    fields = line.strip().split("\t")
    is_tidy = len(fields) > 3 and all(fields[:3]) and " " not in fields[0].strip()
    return [field.strip().strip('"') for field in (fields if is_tidy else line.split())]


def _opening(text: str) -> tuple[int, list[list[str]], list[str]]:
    """Return where the peaks begin, the first of them, and the line of names above them."""
    start, has_names = 0, False
    rows: list[list[str]] = []
    header: list[str] = []
    for line in _LINE.finditer(text):
        if len(rows) == _OPENING_ROWS or line[0].startswith("##FASTA"):
            break
        if not _is_data(line[0]):
            is_header = not rows and not has_names and line[0].count("\t") > 2
            header = _fields(line[0].lstrip("# ")) if is_header else header
        elif not rows and not has_names and not any(map(is_number, _fields(line[0]))):
            header, has_names = _fields(line[0]), True
        else:
            start = start if rows else line.start()
            rows.append(_fields(line[0]))
    return start, rows, header


def number_or_nan(cell: str) -> float:
    try:
        return np.nan if "_" in cell else float(cell)  # Python reads 1_2 as a number
    except ValueError:
        return np.nan


def dots(n: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(n, dtype=np.int8), ["."])


class CellGrid(ABC):
    """Columns are numbered from 1, as users know them."""

    opening: list[list[str]]  # the fields of the first peaks
    header: list[str]  # the columns' names, if a line gives them
    widths: Indices  # each row's number of fields

    @abstractmethod
    def text(self, column: int) -> pd.Categorical:
        """Return the column's words, with a dot where there is none."""

    @abstractmethod
    def numbers(self, column: int) -> Floats:
        """Return the column's numbers, with NaN where there is none."""

    @abstractmethod
    def fail(self, row: int, column: int, fault: str) -> NoReturn: ...


class TidyGrid(CellGrid):
    """Tabs, and nothing but peaks below the first. Anything else is a ValueError with no detail."""

    def __init__(self, text: str, needs_words: bool) -> None:
        start, self.opening, self.header = _opening(text)
        if not self.opening or text.find('"', start) >= 0:
            raise ValueError
        self.first = self.opening[0]
        # Peaks' names would take as long to read as all their numbers.
        wanted = [
            j for j, field in enumerate(self.first) if needs_words or j != 3 or is_number(field)
        ]
        words = (0, 5) if self.first[5:6] in _STRANDS else (0,)
        self._frame = pd.read_csv(
            io.BytesIO(text[start:].encode()),
            sep="\t",
            header=None,
            usecols=wanted,
            dtype=dict.fromkeys(words, "category"),
            na_filter=False,
            quoting=csv.QUOTE_NONE,
            low_memory=False,
        )
        if (self._column(len(self.first)) == "").any():  # a line is short
            raise ValueError
        if not all(map(_is_data, self.text(1).categories)):
            raise ValueError
        self.widths = np.full(len(self._frame), len(self.first))

    def _column(self, column: int) -> pd.Series:
        if column - 1 not in self._frame:
            raise ValueError
        return self._frame[column - 1]

    def text(self, column: int) -> pd.Categorical:
        if column > len(self.first):
            return dots(len(self._frame))
        words = pd.Categorical(self._column(column))
        if not all(isinstance(w, str) and w and w == w.strip() for w in words.categories):
            raise ValueError
        return words

    def numbers(self, column: int) -> Floats:
        if column > len(self.first):
            return np.full(len(self._frame), np.nan)
        if self._column(column).dtype.kind not in "if":
            raise ValueError
        return self._column(column).to_numpy(np.float64)

    def fail(self, row: int, column: int, fault: str) -> NoReturn:
        raise ValueError


class LineGrid(CellGrid):
    """Any layout, with errors that name the line."""

    def __init__(self, source: str, text: str) -> None:
        self._source = source
        every_line = text.split("\n##FASTA")[0].split("\n")
        start, self.opening, self.header = _opening(text)
        numbered = islice(enumerate(every_line, 1), text.count("\n", 0, start), None)
        self._lines = [number for number, line in numbered if _is_data(line)]
        self._rows = [tuple(_fields(every_line[number - 1])) for number in self._lines]
        if not self.opening or not self._rows:
            raise ValueError(f"{source}: it holds no peaks")
        self.widths = np.array([*map(len, self._rows)])

    def _cells(self, column: int) -> list[str]:
        return [row[column - 1] or "." if len(row) >= column else "." for row in self._rows]

    def text(self, column: int) -> pd.Categorical:
        return pd.Categorical(self._cells(column))

    def numbers(self, column: int) -> Floats:
        return np.array([*map(number_or_nan, self._cells(column))])

    def fail(self, row: int, column: int, fault: str) -> NoReturn:
        fields = self._rows[row]
        cell = f"{fields[column - 1][:60]!r} " if column <= len(fields) else ""
        raise ValueError(f"{self._source}, line {self._lines[row]}, column {column}: {cell}{fault}")
