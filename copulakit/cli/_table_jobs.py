"""The steps that every subcommand on a table shares."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from copulakit.cli._console import Console
from copulakit.cli._summaries import model_summary
from copulakit.io._features import Features, choose_features
from copulakit.io._model_file import save
from copulakit.io._output import check_output_paths
from copulakit.io._read_table import Dialect, read_table
from copulakit.io._write_table import check_table_format, with_results, write_table
from copulakit.plot._canvas import check_figure_format, save_figure
from copulakit.plot._clusters import overview

_STANDARD_STREAM = Path("-")
_MOST_LISTED = 40


def _listed(items: list[str]) -> str:
    more = f", and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(items[:_MOST_LISTED]) + more


class TableJob:
    """Checks the outputs and reads the table; later, writes the results and the summary."""

    def __init__(
        self, path: Path, other_inputs: list[Path], arguments: argparse.Namespace, console: Console
    ) -> None:
        self._arguments, self._console = arguments, console
        stem = Path(path.name.removesuffix(".gz")).stem
        default = path if path == _STANDARD_STREAM else Path(f"{stem}_clusters.csv")
        self._output = arguments.output or default
        console.stdout_is_taken = self._output == _STANDARD_STREAM
        paths = [None if console.stdout_is_taken else self._output, arguments.save, arguments.plot]
        self._files = [path for path in paths if path is not None]
        check_output_paths(self._files, [path, *other_inputs])
        if arguments.plot:
            check_figure_format(arguments.plot)

        dialect = Dialect(
            arguments.encoding,
            arguments.delimiter,
            arguments.decimal,
            arguments.header,
            arguments.sheet,
        )
        self.table = read_table(path, dialect)
        if not console.stdout_is_taken:
            check_table_format(self._output, len(self.table))

    def choose(self, wanted: Sequence[str] | None) -> Features:
        arguments = self._arguments
        self._features = choose_features(
            self.table, wanted, arguments.exclude, arguments.skip_missing
        )
        return self._features

    def finish(self, model: Any, values: Any, selection: Any, is_new: bool) -> None:
        is_complete, used = self._features.is_complete, list(self._features.values.columns)
        probabilities = np.full((len(self.table), len(model.weights_)), np.nan)
        probabilities[is_complete] = model.predict_proba(values)
        labels = np.where(is_complete, probabilities.argmax(axis=1), -1)
        results = {f"probability_{k}": column for k, column in enumerate(probabilities.T)}
        write_table(
            self._output, with_results(self.table, used, {"label": labels} | results, self._output)
        )
        if self._arguments.save:
            save(model.set_params(verbose=False), self._arguments.save)
        if self._arguments.plot:
            save_figure(overview(model, values, selection), self._arguments.plot)

        sizes = np.bincount(labels[is_complete], minlength=len(model.weights_)).tolist()
        n_skipped, left_out = int((~is_complete).sum()), self._features.left_out
        model_facts, model_line = model_summary(model, selection, is_new)
        facts = {
            "input": self.table.source,
            "rows": len(self.table),
            "rows_skipped": n_skipped,
            "columns_used": used,
            "columns_left_out": left_out,
            **model_facts,
            "sizes": sizes,
            "outputs": list(map(str, self._files)),
        }
        skipped = f", {n_skipped:,} of them skipped" if n_skipped else ""
        lines = [
            f"{self.table.source}: {len(self.table):,} rows{skipped}",
            f"Columns used: {_listed(used)}",
            f"Left out: {_listed([f'{name} ({why})' for name, why in left_out.items()]) or 'none'}",
            model_line,
            f"Rows by label: {_listed([f'{k}: {size}' for k, size in enumerate(sizes)])}",
            *(f"Wrote {path}" for path in self._files),
        ]
        self._console.summary(facts, lines)
