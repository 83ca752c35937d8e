"""`copulakit idr --samples`."""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from copulakit._support.typing import Floats
from copulakit.cli._idr import shared
from copulakit.cli._shared.console import Console
from copulakit.idr._analysis import Analysis
from copulakit.idr._merge import merge_peaks
from copulakit.idr._peak_rates import FEWEST_ROWS, check_enough, peak_rates, peak_settings, regions
from copulakit.idr._peaks import MergedPeaks, Peaks
from copulakit.io._output import check_output_paths, is_stream, write_chunks
from copulakit.io.peaks._read import PeakReader, rank_column
from copulakit.io.peaks._write import PeakFormat, peak_lines


def _read(paths: list[Path], arguments: argparse.Namespace) -> tuple[list[Peaks], str]:
    """The first file settles the type, unless it was given."""
    given = arguments.input_file_type
    reader = PeakReader(
        given, arguments.rank, arguments.allow_negative_scores, arguments.peak_names
    )
    first, file_type = reader.read(paths[0])
    if given is None and file_type != "narrowPeak":
        warnings.warn(
            f"{paths[0]} is read as {file_type}; --input-file-type overrides", stacklevel=2
        )
    reader = replace(reader, file_type=file_type)
    return [first, *(reader.read(path)[0] for path in paths[1:])], file_type


def _merge(files: list[Peaks], arguments: argparse.Namespace) -> MergedPeaks:
    n_samples, listed = len(arguments.samples), files[-1] if arguments.peak_list else None
    least = arguments.min_replicates or (0 if arguments.use_nonoverlapping_peaks else n_samples)
    usual_method = "min" if arguments.rank in ("p.value", "q.value") else "sum"
    return merge_peaks(
        files[:n_samples], listed, arguments.peak_merge_method or usual_method, least
    )


def _scores(merged: MergedPeaks, samples: list[Path]) -> pd.DataFrame:
    scores = merged.scores()
    for path, column in zip(samples, scores.T, strict=True):
        if column.min() == column.max():
            raise ValueError(
                f"every shared peak of {path} has the signal {column[0]:g}, so they have no "
                "ranks. Choose another column with --rank"
            )
    return pd.DataFrame(scores, columns=[f"{i}: {path.name}" for i, path in enumerate(samples, 1)])


def _format(file_type: str, arguments: argparse.Namespace) -> PeakFormat:
    written = arguments.output_file_type or ("bed" if file_type == "gff" else file_type)
    return PeakFormat(
        "old" if arguments.use_old_output_format else written,
        rank_column(file_type, arguments.rank),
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
    if (arguments.min_replicates or 0) > len(samples):
        raise ValueError(f"--min-replicates is more than the {len(samples)} files given")
    output = arguments.output or Path("idrValues.txt")
    console.stdout_is_taken = is_stream(output) or not arguments.json  # the tool logs to stderr
    plots = _plot_paths(arguments, output)
    inputs = [*samples, *filter(None, [arguments.peak_list])]
    outputs = [output, *plots, *filter(None, [arguments.log_output_file])]
    check_output_paths([path for path in outputs if not is_stream(path)], inputs)

    files, file_type = _read(inputs, arguments)
    merged = _merge(files, arguments)
    named = dict(zip(map(str, inputs), files, strict=True))
    check_enough(merged, named, 1 if arguments.only_merge_peaks else FEWEST_ROWS)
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
    form = _format(file_type, arguments)
    write_chunks(output, peak_lines(merged.take(kept), local_idr[kept], idr[kept], form))
    count_facts, count_lines = shared.count_summary(idr, hard, soft)
    written = [str(path) for path in outputs if not is_stream(path)]
    facts |= {"rows": len(merged), **count_facts, "outputs": written}
    shared.report(
        arguments, console, facts, [*lines, *count_lines, *(f"Wrote {x}" for x in written)]
    )
