"""The steps that every subcommand on a table shares."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from copulakit._support.limits import MOST_COMPONENTS
from copulakit._support.typing import Array
from copulakit.cli._shared.console import Console
from copulakit.cli._shared.summaries import model_summary
from copulakit.estimators._known import positions_of
from copulakit.io._output import check_output_paths
from copulakit.io.models._file import save
from copulakit.io.tables._features import Features, choose_features, classes_of, find_columns
from copulakit.io.tables._read import Dialect, read_table
from copulakit.io.tables._write import check_table_format, with_results, write_table
from copulakit.plot._canvas import check_figure_format, save_figure
from copulakit.plot._clusters import overview

_STANDARD_STREAM = Path("-")
_MOST_LISTED = 40


def listed(items: list[str]) -> str:
    more = f", and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(items[:_MOST_LISTED]) + more


def default_output(path: Path, ending: str) -> Path:
    stem = Path(path.name.removesuffix(".gz")).stem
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
    ) -> None:
        self._arguments, self._console = arguments, console
        self.least_columns = 2
        self.output = arguments.output or default_output(path, "clusters")
        console.stdout_is_taken = self.output == _STANDARD_STREAM
        paths = [None if console.stdout_is_taken else self.output, *other_outputs]
        self._files = [path for path in paths if path is not None]
        check_output_paths(self._files, [path, *other_inputs])

        self.table = read_table(path, dialect_of(arguments))
        if not console.stdout_is_taken:
            check_table_format(self.output, len(self.table))

    def choose(self, wanted: Sequence[str] | None, unwanted: Sequence[str] = ()) -> Features:
        arguments = self._arguments
        self.features = choose_features(
            self.table,
            wanted,
            [*arguments.exclude, *unwanted],
            arguments.skip_missing,
            self.least_columns,
        )
        return self.features

    def for_all_rows(self, values: Array, missing: float | str) -> Array:
        """Spread the results of the rows used over the whole table."""
        spread = np.full((len(self.table), *values.shape[1:]), missing, dtype=values.dtype)
        spread[self.features.is_used] = values
        return spread

    def write(self, results: dict[str, Array], kept: Array | None = None) -> None:
        frame = with_results(self.table, list(self.features.values.columns), results, self.output)
        write_table(self.output, frame if kept is None else frame[kept])

    def summary(self, facts: dict[str, Any], lines: list[str]) -> tuple[dict[str, Any], list[str]]:
        """Put what was read before a command's own summary, and what was written after it."""
        n_incomplete = int(self.features.values.isna().any(axis=1).sum())
        used, left_out = list(self.features.values.columns), self.features.left_out
        n_skipped = int((~self.features.is_used).sum())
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


class ClusterJob(TableJob):
    """A job whose results are a mixture model's labels and probabilities."""

    def __init__(
        self, path: Path, other_inputs: list[Path], arguments: argparse.Namespace, console: Console
    ) -> None:
        if arguments.plot:
            check_figure_format(arguments.plot)
        super().__init__(path, other_inputs, [arguments.save, arguments.plot], arguments, console)

    def choose_with_known(
        self, wanted: Sequence[str] | None, known: str | None
    ) -> tuple[Any, Array | None]:
        """Return the values to cluster, and their rows' classes from the column `known`."""
        if known is None:
            return self.choose(wanted).values, None
        column, *others = find_columns(self.table, [known])
        if others:
            raise ValueError("--known takes one column")
        features = self.choose(wanted, [column.name])
        features.left_out[column.name] = "known classes"
        classes = classes_of(column)[features.is_used]
        if not (n_classes := len(set(classes) - {None})):
            raise ValueError(f"{self.table.source}: column {column.name!r} names no row's class")
        if n_classes > MOST_COMPONENTS:
            raise ValueError(
                f"{self.table.source}: column {column.name!r} names {n_classes:,} classes, past "
                f"the limit of {MOST_COMPONENTS}"
            )
        return features.values, classes

    def _impute(self, model: Any) -> int:
        """Put the medians in the table's gaps, and return how many there were."""
        by_name = {column.name: column.numbers for column in self.table.columns}
        numbers = np.column_stack([by_name[name] for name in self.features.values])
        # A row with no value is not labelled, but it is filled in too.
        is_missing = np.isnan(numbers)
        rows = self.features.is_used | is_missing.all(axis=1)
        names = getattr(model, "feature_names_in_", None)
        known = numbers[rows] if names is None else pd.DataFrame(numbers[rows], columns=names)
        numbers[rows] = model.impute(known)
        self.table = self.table.with_numbers(
            dict(zip(self.features.values, numbers.T, strict=True))
        )
        return int(is_missing[rows].sum())

    def finish(self, model: Any, values: Any, selection: Any, is_new: bool) -> None:
        probabilities = model.predict_proba(values)
        classes = getattr(model, "classes_", np.arange(probabilities.shape[1]))
        labels = probabilities.argmax(axis=1)
        if is_new and hasattr(model, "classes_"):  # known rows keep their own classes
            labels = positions_of(model.labels_, classes)
        columns = zip(classes, self.for_all_rows(probabilities, np.nan).T, strict=True)
        results = {f"probability_{k}": column for k, column in columns}
        n_filled = self._impute(model) if self._arguments.impute else None
        names, none = (classes.astype(object), "") if classes.dtype.kind == "U" else (classes, -1)
        self.write({"label": self.for_all_rows(names[labels], none)} | results)
        if self._arguments.save:
            save(model.set_params(verbose=False), self._arguments.save)
        if self._arguments.plot:
            save_figure(overview(model, values, selection), self._arguments.plot)

        sizes = np.bincount(labels, minlength=probabilities.shape[1]).tolist()
        facts, model_line = model_summary(model, selection, is_new)
        counted = [f"{name}: {size}" for name, size in zip(classes, sizes, strict=True)]
        by_label = f"Rows by label: {listed(counted)}"
        facts["sizes"], lines = sizes, [model_line, by_label]
        if hasattr(model, "classes_"):
            facts["classes"] = classes.tolist()
        if n_filled is not None:
            facts["values_imputed"] = n_filled
            lines.append(f"Filled in {n_filled:,} missing values")
        self._console.summary(*self.summary(facts, lines))
