"""The steps that every subcommand on a table shares."""

import argparse
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from copulakit._support.missing import spread
from copulakit._support.names import listed
from copulakit._support.typing import Array
from copulakit.cli._shared.console import Console
from copulakit.io._output import check_output_paths
from copulakit.io.tables._block import Dialect
from copulakit.io.tables._features import (
    Choice,
    Features,
    choose_columns,
    features_of,
)
from copulakit.io.tables._folders import files_in
from copulakit.io.tables._read import Keeping, read_table
from copulakit.io.tables._results import with_results
from copulakit.io.tables._table import Column
from copulakit.io.tables._write import check_table_format, write_table

_STANDARD_STREAM = Path("-")


def default_output(path: Path, ending: str) -> Path:
    name = path.resolve().name if path.is_dir() else path.name
    stem = Path(name.removesuffix(".gz")).stem
    return path if path == _STANDARD_STREAM else Path(f"{stem}_{ending}.csv")


def dialect_of(arguments: argparse.Namespace) -> Dialect:
    return Dialect(
        arguments.encoding,
        arguments.delimiter,
        arguments.decimal,
        arguments.header,
        arguments.sheet,
    )


class TableJob:
    """Checks the outputs and reads the table; later, writes the results and the summary."""

    def __init__(
        self,
        path: Path,
        other_inputs: list[Path],
        other_outputs: list[Path | None],
        arguments: argparse.Namespace,
        console: Console,
        keeping: Keeping = "in memory",
    ) -> None:
        self._arguments, self._console = arguments, console
        self.least_columns = 2
        self.output = arguments.output or default_output(path, "clusters")
        console.stdout_is_taken = self.output == _STANDARD_STREAM
        paths = [None if console.stdout_is_taken else self.output, *other_outputs]
        self._files = [path for path in paths if path is not None]
        parts = files_in(path) if path.is_dir() else []
        check_output_paths(self._files, [path, *parts, *other_inputs])
        if not console.stdout_is_taken:
            check_table_format(self.output)

        self.table = read_table(path, dialect_of(arguments), keeping)
        if not console.stdout_is_taken:
            check_table_format(self.output, len(self.table))

    def choose_columns(
        self,
        wanted: Sequence[str] | None,
        unwanted: Sequence[str] = (),
        categories: Collection[Column] = (),
    ) -> Choice:
        excluded = [*self._arguments.exclude, *unwanted]
        self.choice = choose_columns(self.table, wanted, excluded, self.least_columns, categories)
        return self.choice

    def load(self) -> Features:
        """Bring the chosen columns into memory."""
        self.features = features_of(self.table, self.choice, self._arguments.skip_missing)
        self._n_used = len(self.features.values)
        self._n_incomplete = int(self.features.values.isna().any(axis=1).sum())
        return self.features

    def choose(self, wanted: Sequence[str] | None, unwanted: Sequence[str] = ()) -> Features:
        self.choose_columns(wanted, unwanted)
        return self.load()

    def for_all_rows(self, values: Array, missing: float | str) -> Array:
        return spread(values, self.features.is_used, missing)

    def write(self, results: dict[str, Array], kept: Array | None = None) -> None:
        parts = with_results(self.table, self.choice.names, results, self.output, kept)
        write_table(self.output, parts, self.table.metadata)

    def summary(self, facts: dict[str, Any], lines: list[str]) -> tuple[dict[str, Any], list[str]]:
        """Put what was read before a command's own summary, and what was written after it."""
        used, left_out = self.choice.names, self.choice.left_out
        n_skipped, n_incomplete = len(self.table) - self._n_used, self._n_incomplete
        skipped = f", {n_skipped:,} of them skipped" if n_skipped else ""
        skipped += (
            f", {n_incomplete:,} labelled although values are missing" if n_incomplete else ""
        )
        all_facts = {
            "input": self.table.source,
            "rows": len(self.table),
            "rows_skipped": n_skipped,
            "rows_incomplete": n_incomplete,
            "columns_used": used,
            "columns_left_out": left_out,
            **facts,
            "outputs": list(map(str, self._files)),
        }
        return all_facts, [
            f"{self.table.source}: {len(self.table):,} rows{skipped}",
            f"Columns used: {listed(used)}",
            f"Left out: {listed([f'{name} ({why})' for name, why in left_out.items()]) or 'none'}",
            *lines,
            *(f"Wrote {path}" for path in self._files),
        ]
