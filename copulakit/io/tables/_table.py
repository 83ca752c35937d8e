"""A table as the user wrote it, with the numbers read from it."""

from dataclasses import dataclass, replace

import numpy as np

from copulakit._support.typing import Array, Floats, Indices

MOST_COLUMNS = 16_384


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: Array  # as written; text, unless the file had types
    numbers: Floats  # NaN where a cell is missing or is a word
    words: Indices  # the rows whose cell is neither missing nor a number
    is_named: bool = True
    doubt: str | None = None  # why the numbers may have been misread

    @property
    def n_numbers(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.numbers)))

    @property
    def is_numeric(self) -> bool:
        """Mostly numbers. The words among them are faults to report."""
        return self.n_numbers >= max(1, len(self.words))


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    columns: list[Column]
    lines: Indices  # where each row is in the file
    line_word: str = "line"

    def __len__(self) -> int:
        return len(self.lines)

    def head(self, n: int) -> "Table":
        columns = [
            replace(c, cells=c.cells[:n], numbers=c.numbers[:n], words=c.words[c.words < n])
            for c in self.columns
        ]
        return replace(self, columns=columns, lines=self.lines[:n])

    def with_numbers(self, by_name: dict[str, Floats]) -> "Table":
        """Fill the gaps of these columns."""

        def filled(column: Column) -> Column:
            is_gap = np.isnan(column.numbers)
            if column.name not in by_name or not is_gap.any():
                return column
            numbers = np.where(is_gap, by_name[column.name], column.numbers)
            is_text = column.cells.dtype == object
            return replace(column, numbers=numbers, cells=column.cells if is_text else numbers)

        return replace(self, columns=[*map(filled, self.columns)])

    def place(self, row: int, column: Column) -> str:
        return f"{self.source}, {self.line_word} {self.lines[row]}, column {column.name!r}"


def unused_name(name: str, taken: set[str]) -> str:
    """Return the name, with a number after it if it is taken, and mark the result as taken."""
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    taken.add(candidate)
    return candidate
