"""Puts results beside a table's own columns, which keep their types and their exact values."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from copulakit._support.names import unused_name
from copulakit._support.typing import Array, Floats
from copulakit.io.tables._block import LEAST_LONG_INTEGER, Block, BlockColumn
from copulakit.io.tables._profile import Profile
from copulakit.io.tables._table import Column, Table
from copulakit.io.tables._values import as_texts, is_arrow, is_real_array
from copulakit.io.tables._write import Rows, kind_of


def _is_long(profile: Profile) -> bool:
    return max(-profile.least, profile.most) >= LEAST_LONG_INTEGER


def _is_safely_numeric(profile: Profile) -> bool:
    is_odd = profile.n_words or profile.doubt or profile.has_leading_zeros or _is_long(profile)
    return profile.n_numbers > 0 and not is_odd


def _holds_text(own: BlockColumn) -> bool:
    if is_arrow(own.values):
        return "string" in str(own.values.type)
    return not is_real_array(own.values) and any(isinstance(value, str) for value in own.values)


def _numbers(numbers: Floats, are_whole: bool) -> Array:
    if not are_whole:
        return numbers
    is_missing = np.isnan(numbers)
    return np.ma.masked_array(np.where(is_missing, 0, numbers).astype(np.int64), is_missing)


class OutputTable:
    """Chooses each column's form once, so that all blocks agree."""

    def __init__(self, table: Table, features: Collection[str], path: Path) -> None:
        self._table, self._features, self._kind = table, set(features), kind_of(path)

    def _is_written_as_numbers(self, column: Column) -> bool:
        profile = column.profile_with_summaries
        if column.name in self._features:
            return not profile.has_long_integers and not profile.n_words
        return self._kind != "text" and _is_safely_numeric(profile)

    def blocks(self, with_text: Collection[int] = ()) -> Iterator[Block]:
        own = {c.position for c in self._table.columns if not self._is_written_as_numbers(c)}
        return self._table.blocks(own | set(with_text))

    def _typed(self, column: Column, own: BlockColumn) -> Any:
        profile = column.profile_with_summaries
        if self._kind == "xlsx" and profile.has_long_integers:
            return as_texts(own.values)
        if is_arrow(own.values) and own.values.type != profile.arrow_type:
            return own.values.cast(profile.arrow_type)
        return own.values

    def _values(self, column: Column, own: BlockColumn) -> Any:
        profile, is_numeric = column.profile_with_summaries, self._is_written_as_numbers(column)
        if profile.is_typed:
            is_kept_anyway = self._kind == "parquet" and is_arrow(own.values)
            is_clustered = is_numeric and column.name in self._features
            if is_kept_anyway or not (is_clustered and _holds_text(own)):
                return self._typed(column, own)
        if is_numeric:
            return _numbers(own.numbers, profile.are_whole and not _is_long(profile))
        return as_texts(own.values)

    def _filled(self, column: Column, own: BlockColumn, medians: Array) -> Any:
        """A category's are its levels, with None where the cell is to stay."""
        profile = column.profile_with_summaries
        if medians.dtype == object and not _is_safely_numeric(profile):
            pairs = zip(as_texts(own.values), medians, strict=True)
            return [cell if level is None else str(level) for cell, level in pairs]
        medians = medians.astype(np.float64)
        numbers = np.where(np.isnan(own.numbers), medians, own.numbers)
        # A Parquet column has one type, and a later block's medians may not be whole.
        may_vary = self._kind != "parquet" or self._table.n_blocks == 1
        are_whole = profile.are_whole and not _is_long(profile) and not (numbers % 1 > 0).any()
        return _numbers(numbers, may_vary and are_whole)

    def rows(self, block: Block, results: Rows, medians: Mapping[str, Array] | None = None) -> Rows:
        """A column with a result's name gets the prefix input_. `medians` fill columns' gaps."""
        table = self._table
        taken, rows = {column.name for column in table.columns} | set(results), {}
        for column in table.columns:
            own, name = block.columns[column.position], column.name
            has_gaps = column.profile.n_numbers + column.profile.n_words < len(table) - len(
                table.summaries
            )
            rows[unused_name(f"input_{name}", taken) if name in results else name] = (
                self._filled(column, own, medians[name])
                if medians and name in medians and has_gaps
                else self._values(column, own)
            )
        return {**rows, **results}


def _taken(values: Any, rows: Array) -> Any:
    return [values[row] for row in rows.tolist()] if isinstance(values, list) else values.take(rows)


def with_results(
    table: Table,
    features: list[str],
    results: Mapping[str, Array],
    path: Path,
    is_kept: Array | None = None,
) -> Iterator[Rows]:
    """Add results that are known for all rows, and leave out the rows that are not kept."""
    output, start = OutputTable(table, features, path), 0
    for block in output.blocks():
        own = slice(start, start := start + len(block))
        rows = output.rows(block, {name: values[own] for name, values in results.items()})
        if is_kept is not None:
            rows = {name: _taken(one, np.flatnonzero(is_kept[own])) for name, one in rows.items()}
        yield rows
