"""Chooses the columns of a table to cluster, and checks their values."""

import re
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from copulakit._support.typing import Array, Floats
from copulakit.estimators._tables.vocabulary import NO_VOCABULARY, Vocabulary
from copulakit.io.tables._block import LEAST_LONG_INTEGER, Block
from copulakit.io.tables._table import Column, Table, data_numbers
from copulakit.io.tables._values import as_texts

_ID_NAME = re.compile(r"(?i:(.*[ _.-])?ids?|index|key|row|no\.?|nr\.?|#|unnamed: \d+)|.*[a-z]I[Dd]")
_LABEL_NAME = re.compile(r"(input_)?label(_\d+)?|class|cluster|group|target", re.IGNORECASE)
_DATE_NAME = re.compile(r"(.*[ _.-])?(date|datetime|timestamp)", re.IGNORECASE)
_RESULT_NAME = re.compile(r"(input_)?probability_\d+(_\d+)?")


@dataclass(frozen=True, eq=False)
class Choice:
    columns: list[Column]
    left_out: dict[str, str]  # the other columns, and why
    vocabulary: Vocabulary = field(default=NO_VOCABULARY, kw_only=True)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def positions(self) -> list[int]:
        return [column.position for column in self.columns]


@dataclass(frozen=True, eq=False)
class Features(Choice):
    values: pd.DataFrame  # the chosen columns, in the rows that are used
    is_used: Array  # for each row of the table


def _is_id(column: Column, table: Table) -> bool:
    profile, is_first = column.profile, column is table.columns[0]
    if is_first and not column.is_named and table.columns[-1].is_named:
        return True
    counts_rows = is_first and (profile.n_steps_of_one or 0) >= 4
    names_rows = is_first and column.name.endswith("_row") and profile.are_distinct
    is_code = profile.has_leading_zeros or (
        profile.has_long_integers and profile.least >= LEAST_LONG_INTEGER
    )
    is_called_so = _ID_NAME.fullmatch(column.name) is not None
    return profile.are_whole and (counts_rows or names_rows or is_code or is_called_so)


def reason_to_leave_out(column: Column, table: Table, takes_text: bool = False) -> str | None:
    """If text may be used, its name says whether it is more than text."""
    profile, name = column.profile, column.name
    if takes_text and (profile.role or not column.is_numeric):
        patterns = {"ID": _ID_NAME, "labels": _LABEL_NAME, "date": _DATE_NAME}
        if reason := next((why for why, one in patterns.items() if one.fullmatch(name)), None):
            return reason
        if profile.role == "text":
            return "text"
    if not column.is_numeric:
        return (profile.role or "text") if profile.n_words else "empty"
    if profile.role in ("time", "partition", "category"):
        return profile.role
    if _is_id(column, table):
        return "ID"
    if (profile.are_whole and _LABEL_NAME.fullmatch(name)) or _RESULT_NAME.fullmatch(name):
        return "labels"
    if _DATE_NAME.fullmatch(name):
        return "date"
    if profile.n_numbers > 1 and profile.least == profile.most and not profile.n_words:
        return "constant"
    return None


def _reasons(table: Table, least: int, takes_text: bool) -> dict[Column, str | None]:
    """Codes that the file stores as text are left out, unless too few columns would remain."""
    reasons = {column: reason_to_leave_out(column, table, takes_text) for column in table.columns}
    usable = [column for column, reason in reasons.items() if reason is None]
    codes = [column for column in usable if column.profile.role == "text"]
    return reasons | dict.fromkeys(codes if len(usable) - len(codes) >= least else (), "text")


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


def _is_text(column: Column) -> bool:
    profile = column.profile
    is_huge = max(-profile.least, profile.most) >= 2**53
    return bool(profile.n_words or not profile.are_whole or is_huge or profile.has_leading_zeros)


def cells_of(block: Block, column: Column) -> Array:
    """Return a column's cells as names: whole numbers or else text, and None if they are empty."""
    own, numbers = block.columns[column.position], data_numbers(block, column.position)
    names, has_number = np.full(len(block), None), ~np.isnan(numbers)
    if not _is_text(column):
        names[has_number] = numbers[has_number].astype(np.int64).tolist()
        return names
    cells, is_named = np.array(as_texts(own.values), dtype=object), has_number
    is_named[own.words] = True
    if column.profile.n_words:  # among words, "None" is a name, as in a scale of severity
        is_named[~is_named] = [cell.strip().lower() == "none" for cell in cells[~is_named]]
    is_named[len(block) - (block.summary is not None) :] = False
    codes, distinct = pd.factorize(cells[is_named])
    names[is_named] = np.array([cell.strip() for cell in distinct], dtype=object)[codes]
    return names


def classes_of(table: Table, column: Column) -> pd.Categorical:
    """Return a column's cells as names of classes, with NaN if they are empty or -1."""
    parts = []
    for block in table.blocks([column.position]):
        names = cells_of(block, column)
        names[data_numbers(block, column.position) == -1] = None
        codes, distinct = pd.factorize(names)
        parts.append(pd.Categorical.from_codes(codes, pd.Index(distinct, dtype=object)))
    return union_categoricals(parts)


def check_numbers(table: Table, column: Column) -> None:
    if column.profile.doubt:
        raise ValueError(f"{table.source}, column {column.name!r}: {column.profile.doubt}")
    if column.profile.first_word:
        place, word = column.profile.first_word
        raise ValueError(
            f"{place}, column {column.name!r}: {word[:60]!r} is not a finite number. "
            "Correct it, or leave the column out with --exclude"
        )


def check_complete(table: Table, features: Features, reason: str) -> None:
    for column in features.columns:
        missing = features.values.index[features.values[column.name].isna()]
        if len(missing):
            raise ValueError(
                f"{table.place(missing[0], column)}: the value is missing ({len(missing)} in this "
                f"column), and {reason}. --skip-missing leaves such rows out"
            )


def note_summaries(table: Table, fate: str = "gets label -1") -> None:
    for place in table.summaries.values():
        warnings.warn(f"{place} is a summary, and {fate}", stacklevel=2)


def choose_columns(
    table: Table,
    wanted: Sequence[str] | None,
    excluded: Sequence[str],
    least: int = 2,
    categories: Collection[Column] = (),
) -> Choice:
    """Use the wanted columns, or else every numeric one that is not an ID, a label or constant.

    The `categories` are used too.
    """
    note_summaries(table)
    reasons = _reasons(table, least, bool(categories))
    chosen = [
        column for column, reason in reasons.items() if reason is None or column in categories
    ]
    if wanted is not None:
        chosen = list(dict.fromkeys([*find_columns(table, wanted), *categories]))
    unwanted = dict.fromkeys(find_columns(table, excluded), "excluded")
    chosen = [column for column in chosen if column not in unwanted]
    others = (reasons | unwanted).items()
    is_chosen = set(chosen).__contains__
    left_out = {column.name: why or "not chosen" for column, why in others if not is_chosen(column)}
    if len(chosen) < least:
        needed = "two numeric columns" if least == 2 else "a numeric column"
        shown = ", ".join(f"{name} ({why})" for name, why in list(left_out.items())[:20])
        raise ValueError(
            f"{table.source}: clustering needs {needed}, but found {len(chosen)}. "
            f"Left out: {shown or 'none'}. Choose with --columns, or check --delimiter"
        )
    for column in chosen:
        if column not in categories:
            check_numbers(table, column)
    return Choice(chosen, left_out)


def usable_rows(numbers: Floats, skip_missing: bool) -> Array:
    is_missing = np.isnan(numbers)
    return ~(np.any if skip_missing else np.all)(is_missing, axis=1)


def check_some_rows(table: Table, n_usable: int) -> None:
    if not n_usable:
        raise ValueError(f"{table.source}: every row has a missing value")


def features_of(table: Table, choice: Choice, skip_missing: bool) -> Features:
    assert table.store is not None
    numbers = table.store.read(choice.positions)
    is_used = usable_rows(numbers, skip_missing)
    check_some_rows(table, is_used.sum())
    values = pd.DataFrame(numbers, columns=choice.names, copy=False)
    if choice.vocabulary.columns:
        values = choice.vocabulary.frame(numbers, choice.names)
    return Features(
        choice.columns, choice.left_out, values if is_used.all() else values[is_used], is_used
    )
