"""Labels a table's rows with a mixture model, block by block, for `cluster` and `predict`."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from copulakit._support.limits import MOST_COMPONENTS
from copulakit._support.missing import spread
from copulakit._support.names import listed
from copulakit._support.progress import Progress
from copulakit._support.summary import table_lines
from copulakit._support.typing import Array, Floats
from copulakit.cli._shared.console import Console
from copulakit.cli._shared.repeats import RepeatCheck
from copulakit.cli._shared.row_notes import note_far_rows, note_selective_gaps
from copulakit.cli._shared.summaries import model_summary, note_empty_labels
from copulakit.cli._shared.table_jobs import TableJob
from copulakit.estimators._access import as_input, checked_rows, vocabulary_of
from copulakit.estimators._known import positions_of
from copulakit.estimators._profiles import (
    cluster_names,
    dissent,
    has_levels,
    marking_levels,
    median_table,
    shown_table,
)
from copulakit.estimators._tables.vocabulary import note_unknown_levels
from copulakit.io.models._file import save
from copulakit.io.tables._block import Block
from copulakit.io.tables._categories import (
    block_numbers,
    category_columns,
    store_levels,
    with_vocabulary,
)
from copulakit.io.tables._features import (
    Choice,
    cells_of,
    check_some_rows,
    classes_of,
    find_columns,
    usable_rows,
)
from copulakit.io.tables._read import Keeping
from copulakit.io.tables._results import OutputTable
from copulakit.io.tables._write import Rows, write_table
from copulakit.plot._canvas import check_figure_format, save_figure
from copulakit.plot._clusters import overview

_PLENTY_OF_ROWS = 10_000  # distinct ones, for any number of clusters
# Figures, notes and the medians of new rows come from a sample of this size.
_MOST_SAMPLED_ROWS, _MOST_SAMPLED_VALUES = 200_000, 2**22
_MOST_UNKNOWN = 1000  # levels of one column that are remembered, for the note on them


def _classes(model: Any) -> Array:
    """They are whole numbers or text."""
    classes = getattr(model, "classes_", np.arange(len(model.weights_)))
    return classes.astype(np.int64 if classes.dtype.kind in "iuf" else str)


def _own_medians(model: Any, rows: Floats, labels: Array) -> pd.DataFrame:
    """Each is a value of some row, or a category's commonest. A label with no row has NaN."""
    groups = pd.DataFrame(rows).groupby(labels)
    medians = groups.quantile(0.5, interpolation="lower")
    for j in vocabulary_of(model).categories.positions:
        medians[j] = groups[j].agg(lambda own: own.mode().min())
    return shown_table(model, medians.reindex(range(len(cluster_names(model)))).to_numpy())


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

    def choose_for_fit(self, arguments: argparse.Namespace) -> None:
        """Choose the columns to cluster, learn their levels, and read the rows' known classes."""
        known = find_columns(self.table, [] if arguments.known is None else [arguments.known])
        if known[1:]:
            raise ValueError("--known takes one column")
        table, asked, unwanted = self.table, arguments.categories, [column.name for column in known]
        categories = category_columns(table, asked, arguments.columns, arguments.exclude + unwanted)
        self.least_columns = 1 if categories else self.least_columns
        choice = self.choose_columns(arguments.columns, unwanted, categories)
        self.choice = with_vocabulary(table, choice, categories, find_columns(table, asked or ()))
        store_levels(table, self.choice)
        for column in known:
            self.choice.left_out[column.name] = "known classes"
            self._known, self._known_name = classes_of(table, column), column.name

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

    def _medians(self, model: Any, block: Block, numbers: Floats) -> dict[str, Array]:
        """A row with no value is not labelled, but it is filled in too. A summary is not."""
        filled, n_rows = numbers.copy(), len(block) - (block.summary is not None)
        vocabulary, is_gap = self.choice.vocabulary, np.isnan(numbers)
        if is_gap[:n_rows].any():
            filled[:n_rows] = checked_rows(model, model.impute(as_input(model, numbers[:n_rows])))
        medians: dict[str, Array] = dict(zip(self.choice.names, filled.T, strict=True))
        for j, category in vocabulary.columns.items():  # a level that the fit did not see stays
            is_gap[:, j] = pd.isna(cells_of(block, self.choice.columns[j])) & ~np.isnan(
                filled[:, j]
            )
            levels = np.asarray(category.column(filled[:, j]), dtype=object)
            medians[self.choice.names[j]] = np.where(is_gap[:, j], levels, np.array(None))
        self._n_filled += int(is_gap[:n_rows].sum())
        return medians

    def _results(self, model: Any, numbers: Floats, start: int) -> dict[str, Array]:
        is_used, classes = usable_rows(numbers, self._arguments.skip_missing), _classes(model)
        used, probabilities = numbers[is_used], np.empty((0, len(classes)))
        if len(used):
            probabilities = model.predict_proba(as_input(model, used))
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
        names, levelled = self.choice.names, self.choice.vocabulary.columns
        numeric = [name for j, name in enumerate(names) if j not in levelled]
        output, start = OutputTable(self.table, numeric, self.output), 0
        with Progress(self._console.shows_progress and self.table.n_blocks > 1) as progress:
            progress.begin("labelling", self.table.n_blocks)
            for block in output.blocks([self.choice.columns[j].position for j in levelled]):
                numbers, unknown = block_numbers(block, self.choice)
                for name, own in unknown.items():
                    self._unknown[name] = [*dict.fromkeys(self._unknown.get(name, []) + own)][
                        :_MOST_UNKNOWN
                    ]
                results = self._results(model, numbers, start)
                medians = self._medians(model, block, numbers) if self._arguments.impute else None
                if (start := start + len(block)) == len(self.table):
                    check_some_rows(self.table, self._n_used)
                yield output.rows(block, results, medians)
                progress.step()

    def finish(self, model: Any, selection: Any, is_new: bool) -> None:
        classes, self._unknown = _classes(model), dict[str, list[Any]]()
        self.choice = replace(self.choice, vocabulary=vocabulary_of(model))
        self._n_used = self._n_incomplete = self._n_filled = 0
        self._sizes = np.zeros(len(classes), dtype=np.int64)
        self._sample: list[tuple[Floats, Array]] = []
        self._repeats = RepeatCheck(self.choice if is_new else Choice([], {}), len(classes))
        write_table(self.output, self._labelled_parts(model), self.table.metadata)
        self._repeats.report()
        for name, own in self._unknown.items():
            note_unknown_levels(f"column {name!r}", own)
        sample, labels = map(np.concatenate, zip(*self._sample, strict=True))
        if is_new:
            note_empty_labels(classes, self._sizes, "row")
        else:
            note_far_rows(model, sample, self.choice.names)
        if self._n_filled and is_new:
            note_selective_gaps(model, sample, self.choice.names)
        if self._arguments.save:
            quiet = dict.fromkeys({"verbose"} & model.get_params().keys(), False)
            save(model.set_params(**quiet), self._arguments.save)
        if self._arguments.plot:
            figure = overview(model, as_input(model, sample), selection)
            save_figure(figure, self._arguments.plot)

        facts, model_line = model_summary(model, selection, is_new)
        counted = [f"{name}: {size}" for name, size in zip(classes, self._sizes, strict=True)]
        facts["sizes"] = self._sizes.tolist()
        lines = [model_line, f"Rows by label: {listed(counted)}"]
        if other := is_new and dissent(model, selection):
            facts["bic_choice"] = other
            lines.insert(1, f"BIC would choose {other} clusters; see --criterion bic")
        if is_new and {"text", "category"} & {*self.choice.left_out.values()}:
            lines.insert(0, "Text is passed through; --categories uses it")
        medians = median_table(model) if is_new else _own_medians(model, sample, labels)
        medians = medians.set_axis(self.choice.names)
        values = medians.astype(object).where(medians.notna(), None).to_numpy().tolist()
        facts["medians"] = dict(zip(medians.index, values, strict=True))
        lines += ["Medians by label:", *(f"  {line}" for line in table_lines(medians))]
        if is_new and has_levels(model):
            marks = marking_levels(model)
            facts["categories"] = model.categories_
            facts["marking_levels"] = marks.reset_index().to_dict("records")
            if len(marks):
                lines += ["Levels that mark each label:", *(f"  {x}" for x in table_lines(marks))]
        if hasattr(model, "classes_"):
            facts["classes"] = classes.tolist()
        if self._arguments.impute:
            facts["values_imputed"] = self._n_filled
            lines.append(f"Filled in {self._n_filled:,} missing values")
        self._console.summary(*self.summary(facts, lines))
