"""Reads the columns of a table that are categories."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from copulakit._support.typing import Floats
from copulakit.estimators._tables.learning import Tally, category_of
from copulakit.estimators._tables.vocabulary import Category, Vocabulary
from copulakit.io.tables._block import Block
from copulakit.io.tables._features import Choice, cells_of, find_columns, reason_to_leave_out
from copulakit.io.tables._table import Column, Table, data_numbers

_TEXT_REASONS = ("text", "category")


def text_columns(table: Table) -> list[Column]:
    """Those that could be categories: all text and codes, but IDs, labels and dates."""
    return [c for c in table.columns if reason_to_leave_out(c, table, True) in _TEXT_REASONS]


def category_columns(
    table: Table, asked: Sequence[str] | None, wanted: Sequence[str] | None, unwanted: Sequence[str]
) -> list[Column]:
    """`asked` is None if categories were not asked for, and is empty for all of them."""
    named, texts = find_columns(table, asked or ()), text_columns(table)
    if wanted is not None:
        own = find_columns(table, wanted)
        return named + [
            c
            for c in own
            if (c.profile.n_words and not c.is_numeric) or (asked == [] and c in texts)
        ]
    others = set(table.columns) - set(find_columns(table, unwanted))
    has_numbers = any(c.is_numeric and reason_to_leave_out(c, table) is None for c in others)
    return named + (texts if asked == [] or not has_numbers else [])


def _series(block: Block, column: Column) -> pd.Series:
    cells, order = pd.Series(cells_of(block, column), dtype=object), column.profile.order
    return (
        cells.astype(pd.CategoricalDtype(order, True))
        if order and column.profile.n_words
        else cells
    )


def with_vocabulary(
    table: Table, choice: Choice, categories: Collection[Column], named: Collection[Column]
) -> Choice:
    """Learn their levels, and leave out those that have too many, unless they were `named`."""
    tallies = {column: Tally("number") for column in choice.columns if column in categories}
    for block in table.blocks([column.position for column in tallies]) if tallies else ():
        for column, tally in tallies.items():
            tallies[column] = tally.plus(Tally.of(_series(block, column)))
    reasons = {c: one.reason_to_leave_out for c, one in tallies.items() if c not in named}
    columns = [column for column in choice.columns if not reasons.get(column)]
    left_out = choice.left_out | {column.name: why for column, why in reasons.items() if why}
    if not columns:
        raise ValueError(
            f"{table.source}: it has no numbers, and its text is identifiers or free text"
        )
    found = {
        j: category_of(tallies[column], f"column {column.name!r}", is_named=True)
        for j, column in enumerate(columns)
        if column in tallies
    }
    return Choice(columns, left_out, vocabulary=Vocabulary(found, len(columns)))


def _levels(block: Block, column: Column, category: Category) -> tuple[Floats, list[object]]:
    return category.numbers(pd.Series(cells_of(block, column), dtype=object))


def block_numbers(block: Block, choice: Choice) -> tuple[Floats, dict[str, list[object]]]:
    """Return the chosen columns with the numbers of their levels, and any levels that are new."""
    columns, unknown = [], {}
    for j, column in enumerate(choice.columns):
        if category := choice.vocabulary.columns.get(j):
            numbers, unknown[column.name] = _levels(block, column, category)
        else:
            numbers = data_numbers(block, column.position)
        columns.append(numbers)
    return np.column_stack(columns), unknown


def store_levels(table: Table, choice: Choice) -> None:
    """Put the numbers of the levels among the table's own."""
    own = {choice.columns[j]: category for j, category in choice.vocabulary.columns.items()}
    for index, block in enumerate(table.blocks([c.position for c in own]) if own else ()):
        for column, category in own.items():
            assert table.store is not None
            table.store.put(index, column.position, _levels(block, column, category)[0])
