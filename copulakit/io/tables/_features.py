"""Chooses the columns of a table to cluster, and checks their values."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from copulakit._support.typing import Array
from copulakit.io.tables._table import Column, Table

_ID_NAME = re.compile(r"(?i:(.*[ _.-])?ids?|index|key|row|no\.?|nr\.?|#|unnamed: \d+)|.*[a-z]I[Dd]")
_LABEL_NAME = re.compile(r"(input_)?label(_\d+)?|class|cluster|group|target", re.IGNORECASE)
_DATE_NAME = re.compile(r"(.*[ _.-])?(date|datetime|timestamp)", re.IGNORECASE)
_RESULT_NAME = re.compile(r"(input_)?probability_\d+(_\d+)?")
_TOTAL = re.compile(r"(grand )?totals?|sum|mean|average|summe|gesamt", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Features:
    values: pd.DataFrame  # the chosen columns, in the rows that are used
    is_used: Array  # for each row of the table
    left_out: dict[str, str]  # the other columns, and why


def has_leading_zeros(column: Column) -> bool:
    is_text = column.cells.dtype == object
    return is_text and any(re.fullmatch(r"0\d+", cell) for cell in column.cells if cell[:1] == "0")


def _reason_to_leave_out(column: Column, table: Table) -> str | None:
    if not column.is_numeric:
        return "text" if len(column.words) else "empty"
    numbers = column.numbers[~np.isnan(column.numbers)]
    are_whole, is_first = not (numbers % 1).any(), column is table.columns[0]
    is_row_name = is_first and not column.is_named and table.columns[-1].is_named
    counts_rows = are_whole and is_first and len(numbers) > 4 and (np.diff(numbers) == 1).all()
    names_rows = is_first and column.name.endswith("_row") and len(set(numbers)) == len(numbers)
    if (
        is_row_name
        or counts_rows
        or (are_whole and (names_rows or _ID_NAME.fullmatch(column.name)))
    ):
        return "ID"
    if are_whole and has_leading_zeros(column):
        return "ID"
    if (are_whole and _LABEL_NAME.fullmatch(column.name)) or _RESULT_NAME.fullmatch(column.name):
        return "labels"
    if _DATE_NAME.fullmatch(column.name):
        return "date"
    if len(numbers) > 1 and np.ptp(numbers) == 0 and not len(column.words):
        return "constant"
    return None


def _find(table: Table, wanted: str) -> Column:
    """Find a column by its name, by its name in any case, or by its position from 1."""
    for fold in (str, str.casefold):
        for column in table.columns:
            if fold(column.name) == fold(wanted):
                return column
    if wanted.isdecimal() and 1 <= int(wanted) <= len(table.columns):
        return table.columns[int(wanted) - 1]
    names = ", ".join(column.name for column in table.columns[:30])
    raise ValueError(f"{table.source} has no column {wanted!r}; it has {names}")


def find_columns(table: Table, words: Sequence[str]) -> list[Column]:
    """Each word is a column, or else a list of columns with commas between."""
    names = {column.name for column in table.columns}
    parts = (part for word in words for part in ([word] if word in names else word.split(",")))
    return list(dict.fromkeys(_find(table, part.strip()) for part in parts))


def classes_of(column: Column) -> Array:
    """Return a column's cells as names of classes: whole numbers or text, and None if empty."""
    names, has_number = np.full(len(column.numbers), None), ~np.isnan(column.numbers)
    numbers = column.numbers[has_number]
    is_text = len(column.words) or (numbers % 1).any() or (np.abs(numbers) >= 2**53).any()
    if is_text or has_leading_zeros(column):
        rows = np.union1d(column.words, np.flatnonzero(has_number))
        names[rows] = [str(cell).strip() for cell in column.cells[rows]]
    else:
        names[has_number] = numbers.astype(np.int64).tolist()
    names[column.numbers == -1] = None
    return names


def check_numbers(table: Table, column: Column) -> None:
    if column.doubt:
        raise ValueError(f"{table.source}, column {column.name!r}: {column.doubt}")
    if len(column.words):
        row = column.words[0]
        raise ValueError(
            f"{table.place(row, column)}: {str(column.cells[row])[:60]!r} is not a finite number. "
            "Correct it, or leave the column out with --exclude"
        )


def check_complete(table: Table, features: Features, reason: str) -> None:
    for column in (column for column in table.columns if column.name in features.values):
        missing = features.values.index[features.values[column.name].isna()]
        if len(missing):
            raise ValueError(
                f"{table.place(missing[0], column)}: the value is missing ({len(missing)} in this "
                f"column), and {reason}. --skip-missing leaves such rows out"
            )


def without_total(table: Table, fate: str = "gets label -1") -> Table:
    """Leave out a last row that calls itself a total, unless other rows use the same word."""
    for column in table.columns:
        last = column.cells[-1]
        is_total = isinstance(last, str) and _TOTAL.fullmatch(last.strip(" :"))
        if is_total and len(table) > 1 and last not in column.cells[:-1]:
            where = f"{table.line_word} {table.lines[-1]}"
            warnings.warn(f"{where} ({last}) is a summary, and {fate}", stacklevel=2)
            return table.head(len(table) - 1)
    return table


def choose_features(
    table: Table,
    wanted: Sequence[str] | None,
    excluded: Sequence[str],
    skip_missing: bool,
    least: int = 2,
) -> Features:
    """Use the wanted columns, or else every numeric one that is not an ID, a label or constant."""
    is_used = np.zeros(len(table), dtype=bool)
    table = without_total(table)
    reasons = {column: _reason_to_leave_out(column, table) for column in table.columns}
    chosen = [column for column, reason in reasons.items() if reason is None]
    if wanted is not None:
        chosen = find_columns(table, wanted)
    for column in find_columns(table, excluded):
        reasons[column] = "excluded"
        chosen = [other for other in chosen if other is not column]
    left_out = {c.name: why or "not chosen" for c, why in reasons.items() if c not in chosen}
    if len(chosen) < least:
        needed = "two numeric columns" if least == 2 else "a numeric column"
        others = ", ".join(f"{name} ({why})" for name, why in list(left_out.items())[:20])
        raise ValueError(
            f"{table.source}: clustering needs {needed}, but found {len(chosen)}. "
            f"Left out: {others or 'none'}. Choose with --columns, or check --delimiter"
        )
    for column in chosen:
        check_numbers(table, column)

    values = pd.DataFrame({column.name: column.numbers for column in chosen})
    values = values.dropna(how="any" if skip_missing else "all")
    if values.empty:
        raise ValueError(f"{table.source}: every row has a missing value")
    is_used[values.index] = True
    return Features(values, is_used, left_out)
