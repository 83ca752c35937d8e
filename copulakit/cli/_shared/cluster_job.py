"""Labels a table's rows with a mixture model, block by block, for `cluster` and `predict`."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from copulakit._support.limits import MOST_COMPONENTS
from copulakit._support.missing import spread
from copulakit._support.names import as_named, listed
from copulakit._support.progress import Progress
from copulakit._support.summary import table_lines
from copulakit._support.typing import Array, Floats
from copulakit.cli._shared.console import Console
from copulakit.cli._shared.repeats import RepeatCheck
from copulakit.cli._shared.summaries import model_summary
from copulakit.cli._shared.table_jobs import TableJob
from copulakit.estimators._known import positions_of
from copulakit.estimators._profiles import median_table
from copulakit.io.models._file import save
from copulakit.io.tables._block import Block
from copulakit.io.tables._features import check_some_rows, classes_of, find_columns, usable_rows
from copulakit.io.tables._read import Keeping
from copulakit.io.tables._results import OutputTable
from copulakit.io.tables._table import data_numbers
from copulakit.io.tables._write import Rows, write_table
from copulakit.plot._canvas import check_figure_format, save_figure
from copulakit.plot._clusters import overview

_PLENTY_OF_ROWS = 10_000  # distinct ones, for any number of clusters
_MOST_ROWS_FOR_A_PLOT = 200_000


def _as_the_model_takes(model: Any, numbers: Floats) -> Any:
    return as_named(numbers, getattr(model, "feature_names_in_", None))


def _classes(model: Any) -> Array:
    return getattr(model, "classes_", np.arange(len(model.weights_)))


class ClusterJob(TableJob):
    def __init__(
        self,
        path: Path,
        other_inputs: list[Path],
        arguments: argparse.Namespace,
        console: Console,
        keeping: Keeping,
    ) -> None:
        if arguments.plot:
            check_figure_format(arguments.plot)
        outputs = [arguments.save, arguments.plot]
        super().__init__(path, other_inputs, outputs, arguments, console, keeping)
        self._known: pd.Categorical | None = None
        self.n_classes = 0

    def choose_with_known(self, wanted: Sequence[str] | None, known: str | None) -> None:
        """Choose the columns to cluster, and read the rows' classes from the column `known`."""
        if known is None:
            self.choose_columns(wanted)
            return
        column, *others = find_columns(self.table, [known])
        if others:
            raise ValueError("--known takes one column")
        self.choose_columns(wanted, [column.name]).left_out[column.name] = "known classes"
        self._known, self._known_name = classes_of(self.table, column), column.name

    def _count_classes(self, known: pd.Categorical) -> None:
        self.n_classes = len(known.remove_unused_categories().categories)
        column = f"{self.table.source}: column {self._known_name!r}"
        if not self.n_classes:
            raise ValueError(f"{column} names no row's class")
        if self.n_classes > MOST_COMPONENTS:
            raise ValueError(
                f"{column} names {self.n_classes:,} classes, past the limit of {MOST_COMPONENTS}"
            )

    def rows_to_fit(self) -> tuple[Any, Any, int]:
        """Return the values, their known classes or None, and how many differ, if that is few."""
        known = self._known
        if self.table.store is not None and self.table.store.is_on_disk:
            from copulakit.io.tables._chunked import chunked_features

            if known is not None:
                self._count_classes(known)
            skips = self._arguments.skip_missing
            found = chunked_features(self.table, self.choice, skips, known, _PLENTY_OF_ROWS)
            return found.values, found.known, found.n_distinct
        values = self.load().values
        if known is not None:
            self._count_classes(known := known[self.features.is_used])
        n_distinct = len(values[: 2 * _PLENTY_OF_ROWS].drop_duplicates())
        if n_distinct < _PLENTY_OF_ROWS:
            n_distinct = len(values.drop_duplicates())
        return values, None if known is None else np.asarray(known, dtype=object), n_distinct

    def _medians(self, model: Any, block: Block, numbers: Floats) -> dict[str, Floats]:
        """A row with no value is not labelled, but it is filled in too. A summary is not."""
        filled, n_rows = numbers.copy(), len(block) - (block.summary is not None)
        if n_gaps := int(np.isnan(numbers[:n_rows]).sum()):
            filled[:n_rows] = model.impute(_as_the_model_takes(model, numbers[:n_rows]))
        self._n_filled += n_gaps
        return dict(zip(self.choice.names, filled.T, strict=True))

    def _results(self, model: Any, numbers: Floats, start: int) -> dict[str, Array]:
        is_used, classes = usable_rows(numbers, self._arguments.skip_missing), _classes(model)
        used, probabilities = numbers[is_used], np.empty((0, len(classes)))
        if len(used):
            probabilities = model.predict_proba(_as_the_model_takes(model, used))
        labels = probabilities.argmax(axis=1)
        if self._known is not None:  # known rows keep their own classes
            known = self._known[start : start + len(numbers)][is_used]
            labels[known.codes >= 0] = positions_of(
                np.array(known.dropna(), classes.dtype), classes
            )

        step = -(-len(self.table) // _MOST_ROWS_FOR_A_PLOT)
        if self._arguments.plot:
            self._sample.append(used[::step].copy())
        self._sizes += np.bincount(labels, minlength=len(classes))
        self._n_used += len(used)
        self._n_incomplete += int(np.isnan(used).any(axis=1).sum())
        self._repeats.add(used, labels)

        names, none = (classes.astype(object), "") if classes.dtype.kind == "U" else (classes, -1)
        columns = zip(classes, spread(probabilities, is_used, np.nan).T, strict=True)
        results = {f"probability_{k}": column for k, column in columns}
        return {"label": spread(names[labels], is_used, none)} | results

    def _labelled_parts(self, model: Any) -> Iterator[Rows]:
        output, start = OutputTable(self.table, self.choice.names, self.output), 0
        with Progress(self._console.shows_progress and self.table.n_blocks > 1) as progress:
            progress.begin("labelling", self.table.n_blocks)
            for block in output.blocks():
                numbers = np.column_stack([data_numbers(block, j) for j in self.choice.positions])
                results = self._results(model, numbers, start)
                medians = self._medians(model, block, numbers) if self._arguments.impute else None
                if (start := start + len(block)) == len(self.table):
                    check_some_rows(self.table, self._n_used)
                yield output.rows(block, results, medians)
                progress.step()

    def finish(self, model: Any, selection: Any, is_new: bool) -> None:
        classes = _classes(model)
        self._n_used = self._n_incomplete = self._n_filled = 0
        self._sizes = np.zeros(len(classes), dtype=np.int64)
        self._sample: list[Floats] = []
        self._repeats = RepeatCheck(self.choice.columns if is_new else [], len(classes))
        write_table(self.output, self._labelled_parts(model), self.table.metadata)
        self._repeats.report()
        if self._arguments.save:
            save(model.set_params(verbose=False), self._arguments.save)
        if self._arguments.plot:
            sample = _as_the_model_takes(model, np.concatenate(self._sample))
            save_figure(overview(model, sample, selection), self._arguments.plot)

        facts, model_line = model_summary(model, selection, is_new)
        counted = [f"{name}: {size}" for name, size in zip(classes, self._sizes, strict=True)]
        facts["sizes"] = self._sizes.tolist()
        lines = [model_line, f"Rows by label: {listed(counted)}"]
        if hasattr(model, "summary"):  # a grey image's model is scikit-learn's
            medians = median_table(model).set_axis(self.choice.names)
            facts["medians"] = dict(zip(medians.index, medians.to_numpy().tolist(), strict=True))
            lines += ["Medians by label:", *(f"  {line}" for line in table_lines(medians))]
        if hasattr(model, "classes_"):
            facts["classes"] = classes.tolist()
        if self._arguments.impute:
            facts["values_imputed"] = self._n_filled
            lines.append(f"Filled in {self._n_filled:,} missing values")
        self._console.summary(*self.summary(facts, lines))
