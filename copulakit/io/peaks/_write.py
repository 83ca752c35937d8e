"""Writes rated peaks in the columns of the ENCODE idr tool."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from copulakit._support.typing import Floats
from copulakit.idr._peaks import Members, MergedPeaks
from copulakit.io.peaks._format_rows import Numbers, Words, format_rows
from copulakit.io.tables._write import as_text

_LEAST_PRINTED_RATE = 1e-5
_Fields: TypeAlias = Iterator[tuple[str, Numbers | Words]]


@dataclass(frozen=True)
class PeakFormat:
    file_type: str  # narrowPeak, broadPeak, bed or old
    ranked_value: int | None  # which of signalValue, pValue and qValue was ranked
    has_header: bool = False
    has_probabilities: bool = False
    has_names: bool = False


def _constant(word: str, n: int) -> Words:
    return Words(np.zeros(n, dtype=np.int8), [word])


def _text(cells: pd.Categorical) -> Words:
    return Words(cells.codes, [*map(as_text, cells.categories)])


def _member_names(members: Members) -> Words:
    names = list(members.peaks.names)
    runs = zip(members.firsts.tolist(), members.counts.tolist(), strict=True)
    joined = [",".join(sorted(names[first : first + count])) or "." for first, count in runs]
    return Words(np.arange(len(joined)), [*map(as_text, joined)])


def _replicate_fields(number: int, members: Members, file_type: str) -> _Fields:
    yield f"rep{number}_start", Numbers(members.starts)
    yield f"rep{number}_end", Numbers(members.ends)
    if file_type == "old":
        yield f"rep{number}_name", _constant(".", len(members.starts))
    yield f"rep{number}_signal", Numbers(members.signals, 5)
    if file_type == "narrowPeak":
        yield f"rep{number}_summit", Numbers(members.summits)


def _region_fields(merged: MergedPeaks, idr: Floats, form: PeakFormat) -> _Fields:
    rows = merged.rows
    yield "start", Numbers(rows.starts)
    yield "end", Numbers(rows.ends)
    yield "name", _constant(".", len(rows))
    yield "score", Numbers(np.minimum(-125 * np.log2(idr + 1e-12), 1000).astype(int))
    yield "strand", _text(rows.strands)
    value_names = () if form.file_type == "bed" else ("signalValue", "pValue", "qValue")
    for j, name in enumerate(value_names):
        if merged.is_listed:
            yield name, Numbers(rows.values[:, j], 5)
        elif form.ranked_value == j:
            yield name, Numbers(rows.signals, 5)
        else:
            yield name, _constant("-1", len(rows))
    if form.file_type == "narrowPeak":
        yield "summit", Numbers(rows.summits)


def _fields(merged: MergedPeaks, local_idr: Floats, idr: Floats, form: PeakFormat) -> _Fields:
    rates, is_old = {"local_idr": local_idr, "idr": idr}, form.file_type == "old"
    yield "chrom", _text(merged.rows.chromosomes)
    if not is_old:
        yield from _region_fields(merged, idr, form)
        for name, rate in rates.items():
            yield f"neg_log10_{name}", Numbers(-np.log10(np.maximum(rate, _LEAST_PRINTED_RATE)), 6)
    for number, members in enumerate(merged.replicates, 1):
        yield from _replicate_fields(number, members, form.file_type)
    if is_old:
        yield from ((name, Numbers(rate, 5)) for name, rate in rates.items())
        yield "strand", _text(merged.rows.strands)
    # Extras come last, so that every standard column keeps its number.
    if form.has_probabilities and not is_old:
        yield from ((name, Numbers(rate, 10)) for name, rate in rates.items())
    if form.has_names:
        if merged.is_listed:
            yield "listed_name", _text(merged.rows.names)
        for number, members in enumerate(merged.replicates, 1):
            yield f"rep{number}_names", _member_names(members)


def peak_lines(
    merged: MergedPeaks, local_idr: Floats, idr: Floats, form: PeakFormat
) -> Iterator[bytes]:
    """Yield the file's contents in chunks."""
    fields = dict(_fields(merged, local_idr, idr, form))
    if form.has_header:
        yield ("#" + "\t".join(fields) + "\n").encode()
    yield from format_rows(list(fields.values()))
