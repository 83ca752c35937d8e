"""`copulakit idr --samples`."""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from copulakit._support.typing import Floats
from copulakit.cli._idr import shared
from copulakit.cli._shared.console import Console
from copulakit.idr._analysis import MOST_REPLICATES, Analysis
from copulakit.idr._few_matches import check_matches
from copulakit.idr._merge import merge_peaks
from copulakit.idr._peak_rates import FEWEST_ROWS, peak_rates, peak_settings, regions
from copulakit.idr._peaks import MergedPeaks, Peaks
from copulakit.io._output import check_output_paths, is_stream, write_chunks
from copulakit.io.peaks._read import PeakFile, PeakReader
from copulakit.io.peaks._write import PeakFormat, peak_lines


def _note_guesses(path: Path, first: PeakFile, arguments: argparse.Namespace) -> None:
    layout, column, signals = first.layout, first.rank_column, first.peaks.signals
    if arguments.input_file_type is None and (layout.kind, first.width) != ("narrowPeak", 10):
        warnings.warn(
            f"{path} is read as {layout.kind} and ranked by column {column}; "
            "--input-file-type and --rank override",
            stacklevel=2,
        )
    is_turned = arguments.small_is_strong is not None or column in layout.probabilities
    if not is_turned and shared.may_be_p_values(signals):
        warnings.warn(shared.doubt_of_p_values(f"column {column}"), stacklevel=2)


def _read(paths: list[Path], arguments: argparse.Namespace) -> list[PeakFile]:
    """The first file settles the type, unless it was given."""
    if arguments.small_is_strong:
        raise ValueError(
            "with --samples, --small-is-strong takes no names; --rank names the column"
        )
    reader = PeakReader(
        arguments.input_file_type,
        arguments.rank,
        arguments.allow_negative_scores,
        arguments.peak_names,
        arguments.small_is_strong is not None,
    )
    first = reader.read(paths[0])
    files = [first, *(reader.read(path, first.layout) for path in paths[1:])]
    _note_guesses(paths[0], first, arguments)
    return files


def _merge(files: list[Peaks], arguments: argparse.Namespace) -> MergedPeaks:
    n_samples, listed = len(arguments.samples), files[-1] if arguments.peak_list else None
    least = arguments.min_replicates or (0 if arguments.use_nonoverlapping_peaks else n_samples)
    are_p_values = arguments.rank in ("p.value", "q.value") or arguments.small_is_strong is not None
    method = arguments.peak_merge_method or ("min" if are_p_values else "sum")
    return merge_peaks(files[:n_samples], listed, method, least)


def _scores(merged: MergedPeaks, samples: list[Path]) -> pd.DataFrame:
    scores = merged.scores()
    for path, column in zip(samples, scores.T, strict=True):
        if column.min() == column.max():
            raise ValueError(
                f"every shared peak of {path} has the signal {column[0]:g}, so they have no "
                "ranks. Choose another column with --rank"
            )
    return pd.DataFrame(scores, columns=[f"{i}: {path.name}" for i, path in enumerate(samples, 1)])


def _format(first: PeakFile, arguments: argparse.Namespace) -> PeakFormat:
    written = arguments.output_file_type or first.layout.written_as
    values = first.layout.value_columns
    return PeakFormat(
        "old" if arguments.use_old_output_format else written,
        values.index(first.rank_column) if first.rank_column in values else None,
        arguments.output_header,
        arguments.probabilities,
        arguments.peak_names,
    )


def _plot_paths(arguments: argparse.Namespace, output: Path) -> list[Path]:
    path = shared.plot_path(arguments, output)
    if path is None:
        return []
    if arguments.only_merge_peaks:
        raise ValueError("--only-merge-peaks fits nothing, so there is nothing to --plot")
    best_only = path.with_suffix(f".noalternatesummitpeaks{path.suffix}")
    return [path, best_only] if arguments.use_best_multisummit_IDR else [path]


def _draw(
    paths: list[Path], found: Analysis, scores: pd.DataFrame, rows: Peaks, idr: Floats, soft: float
) -> None:
    for path in paths[:1]:
        shared.draw(path, found, scores, idr, soft)
    for path in paths[1:]:
        order = np.argsort(found.local_idr, kind="stable")
        best = order[np.unique(regions(rows)[order], return_index=True)[1]]
        shared.draw(path, found, scores.iloc[best], idr[best], soft)


def rate_peaks(arguments: argparse.Namespace, console: Console) -> None:
    samples = arguments.samples
    if len(samples) < 2:
        raise ValueError("--samples needs two or more peak files, one for each replicate")
    if len(samples) > MOST_REPLICATES and not arguments.only_merge_peaks:
        raise ValueError(f"--samples names more files than the limit of {MOST_REPLICATES}")
    if (arguments.min_replicates or 0) > len(samples):
        raise ValueError(f"--min-replicates is more than the {len(samples)} files given")
    output = arguments.output or Path("idrValues.txt")
    console.stdout_is_taken = is_stream(output) or not arguments.json  # the tool logs to stderr
    plots = _plot_paths(arguments, output)
    inputs = [*samples, *filter(None, [arguments.peak_list])]
    outputs = [output, *plots, *filter(None, [arguments.log_output_file])]
    check_output_paths([path for path in outputs if not is_stream(path)], inputs)

    read = _read(inputs, arguments)
    files = [file.peaks for file in read]
    merged = _merge(files, arguments)
    named = dict(zip(map(str, inputs), files, strict=True))
    fewest = 1 if arguments.only_merge_peaks else FEWEST_ROWS
    check_matches(len(merged), named, str(arguments.peak_list), fewest)
    hard, soft = shared.thresholds(arguments)
    facts: dict[str, Any] = {"inputs": {source: len(peaks) for source, peaks in named.items()}}
    lines = [f"{source}: {len(peaks):,} peaks" for source, peaks in named.items()]

    idr: Floats = np.ones(len(merged))
    local_idr = idr
    if not arguments.only_merge_peaks:
        scores = _scores(merged, samples)
        found, fit_facts, fit_lines = shared.fit(
            scores,
            arguments,
            console,
            filter_weak=not arguments.dont_filter_peaks_below_noise_mean,
            **peak_settings(arguments.solver or "pem"),
        )
        local_idr, idr = peak_rates(
            found.local_idr, merged.rows, arguments.use_best_multisummit_IDR
        )
        facts, lines = facts | fit_facts, lines + fit_lines
        _draw(plots, found, scores, merged.rows, idr, soft)

    kept = np.flatnonzero(idr <= hard)
    form = _format(read[0], arguments)
    write_chunks(output, peak_lines(merged.take(kept), local_idr[kept], idr[kept], form))
    count_facts, count_lines = shared.count_summary(idr, hard, soft)
    written = [str(path) for path in outputs if not is_stream(path)]
    facts |= {"rows": len(merged), **count_facts, "outputs": written}
    shared.report(
        arguments, console, facts, [*lines, *count_lines, *(f"Wrote {x}" for x in written)]
    )
