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
from copulakit.cli._shared.row_notes import note_far_rows, note_selective_gaps
from copulakit.cli._shared.summaries import model_summary, note_empty_labels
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
# Figures, notes and the medians of new rows come from a sample of this size.
_MOST_SAMPLED_ROWS, _MOST_SAMPLED_VALUES = 200_000, 2**22


def _as_the_model_takes(model: Any, numbers: Floats) -> Any:
    return as_named(numbers, getattr(model, "feature_names_in_", None))


def _classes(model: Any) -> Array:
    """They are whole numbers or text."""
    classes = getattr(model, "classes_", np.arange(len(model.weights_)))
    return classes.astype(np.int64 if classes.dtype.kind in "iuf" else str)


def _own_medians(rows: Floats, labels: Array, classes: Array) -> pd.DataFrame:
    """Each is a value of some row. A label with no row has NaN."""
    by_label = pd.DataFrame(rows).groupby(labels).quantile(0.5, interpolation="lower")
    return by_label.reindex(range(len(classes))).set_axis(classes.tolist()).T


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

        most = min(_MOST_SAMPLED_ROWS, _MOST_SAMPLED_VALUES // numbers.shape[1])
        step = -(-len(self.table) // most)
        self._sample.append((used[::step].copy(), labels[::step].copy()))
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
        self._sample: list[tuple[Floats, Array]] = []
        self._repeats = RepeatCheck(self.choice.columns if is_new else [], len(classes))
        write_table(self.output, self._labelled_parts(model), self.table.metadata)
        self._repeats.report()
        sample, labels = map(np.concatenate, zip(*self._sample, strict=True))
        if is_new:
            note_empty_labels(classes, self._sizes, "row")
        else:
            note_far_rows(model, sample, self.choice.names)
        if self._n_filled and is_new:
            note_selective_gaps(model, sample, self.choice.names)
        if self._arguments.save:
            save(model.set_params(verbose=False), self._arguments.save)
        if self._arguments.plot:
            figure = overview(model, _as_the_model_takes(model, sample), selection)
            save_figure(figure, self._arguments.plot)

        facts, model_line = model_summary(model, selection, is_new)
        counted = [f"{name}: {size}" for name, size in zip(classes, self._sizes, strict=True)]
        facts["sizes"] = self._sizes.tolist()
        lines = [model_line, f"Rows by label: {listed(counted)}"]
        medians = median_table(model) if is_new else _own_medians(sample, labels, classes)
        medians = medians.set_axis(self.choice.names)
        values = medians.astype(object).where(medians.notna(), None).to_numpy().tolist()
        facts["medians"] = dict(zip(medians.index, values, strict=True))
        lines += ["Medians by label:", *(f"  {line}" for line in table_lines(medians))]
        if hasattr(model, "classes_"):
            facts["classes"] = classes.tolist()
        if self._arguments.impute:
            facts["values_imputed"] = self._n_filled
            lines.append(f"Filled in {self._n_filled:,} missing values")
        self._console.summary(*self.summary(facts, lines))
