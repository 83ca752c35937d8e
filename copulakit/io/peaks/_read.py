"""Reads the peaks of a file, with the column to rank them by."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from copulakit._support.typing import Array, Floats, Indices
from copulakit.idr._peaks import MOST_POSITION, NO_SUMMIT, Peaks
from copulakit.io._input import Budget, Input, name_of
from copulakit.io.peaks._grid import CellGrid, LineGrid, TidyGrid, dots
from copulakit.io.peaks._layouts import INTERCHANGEABLE, Layout, find_layout, rank_column
from copulakit.io.tables._encodings import TextReader

_LEAST_ROWS_TO_JUDGE = 5
_NOT_A_RANK = "is in a column that holds coordinates. Check --input-file-type and --rank"


class PeakFile(NamedTuple):
    peaks: Peaks
    layout: Layout
    rank_column: int
    width: int  # of its first line


def _require(grid: CellGrid, is_sound: Array, column: int, fault: str) -> None:
    if not is_sound.all():
        grid.fail(int(np.argmin(is_sound)), column, fault)


def _finite(grid: CellGrid, column: int, advice: str = "") -> Floats:
    values = grid.numbers(column)
    is_finite = np.isfinite(values)
    if not is_finite.all() and "," in grid.text(column)[int(np.argmin(is_finite))]:
        advice = ". Write numbers with a decimal point and no commas"
    _require(grid, is_finite, column, f"is not a finite number{advice}")
    return values


def _positions(grid: CellGrid, column: int, least: int = 0) -> Indices:
    values = _finite(grid, column)
    is_sound = (values >= least) & (values <= MOST_POSITION)
    _require(grid, is_sound, column, f"is not a position from {least} to {MOST_POSITION:,}")
    return values.astype(np.int64)


def _strands(grid: CellGrid, layout: Layout) -> pd.Categorical:
    """Only + and - are strands. Whatever else the column holds does not part peaks."""
    column = layout.strand
    meanings = {"+": 0, "-": 1} | ({"0": 0, "1": 1} if layout.kind == "homer" else {})
    if not column:
        return dots(len(grid.widths))
    words = grid.text(column)
    codes = np.array([meanings.get(word, 2) for word in words.categories], dtype=np.int8)
    strands = pd.Categorical.from_codes(codes[words.codes], ["+", "-", "."])
    return strands.remove_unused_categories()


def _summits(grid: CellGrid, layout: Layout, starts: Indices) -> Indices:
    if not layout.summit:
        return np.full(len(starts), NO_SUMMIT)
    summits = _positions(grid, layout.summit, NO_SUMMIT)
    return np.maximum(summits - layout.first_base - starts * layout.is_summit_absolute, NO_SUMMIT)


def _negative_logarithm(values: Floats) -> Floats:
    return 0.0 - np.log10(np.maximum(values, np.finfo(np.float64).smallest_subnormal))


def _values(grid: CellGrid, layout: Layout) -> Floats:
    values = np.full((len(grid.widths), 3), -1.0)
    for j, column in enumerate(layout.value_columns):
        if column:
            found = grid.numbers(column) * layout.scales.get(column, 1)
            found = _negative_logarithm(found) if column in layout.probabilities else found
            np.copyto(values[:, j], found, where=np.isfinite(found))
    return values


def _text_of(path: Path) -> str:
    with Input(path).opened(Budget()) as file, warnings.catch_warnings(action="ignore"):
        reader, parts = TextReader(file, None), []  # an odd byte can only be in a name
        while reader.has_more:
            parts.append(reader.read(2**24).replace("\r\n", "\n").replace("\r", "\n"))
    return "".join(parts)


@dataclass(frozen=True)
class PeakReader:
    file_type: str | None = None  # None to tell it from the content
    rank: str | None = None
    allows_negative: bool = False
    keeps_names: bool = False
    small_is_strong: bool = False

    def _layout(self, grid: CellGrid, source: str, like: Layout | None) -> Layout:
        try:
            layout = find_layout(grid.opening, grid.header, self.file_type)
            if like is None or layout.kind == like.kind:
                return layout
            # A file with too few columns fails later, with their number.
            if {layout.kind, like.kind} <= INTERCHANGEABLE:
                return find_layout(grid.opening, grid.header, like.kind)
            raise ValueError(
                f"it seems to be {layout.kind}, but the first file is {like.kind}. Give files of "
                "one kind, or name it with --input-file-type"
            )
        except ValueError as error:
            raise ValueError(f"{source}: {error}") from None

    def _signals(
        self, grid: CellGrid, layout: Layout, column: int, starts: Indices, ends: Indices
    ) -> Floats:
        if layout.holds_coordinates(column):
            grid.fail(0, column, _NOT_A_RANK)
        signals = _finite(grid, column, ", and it is the column to --rank by") + 0.0
        is_inside = (signals >= starts - 1) & (signals <= ends + 1) & (np.rint(signals) == signals)
        is_inside &= starts > ends - starts  # a peak that begins near 0 spans any small score
        if len(signals) >= _LEAST_ROWS_TO_JUDGE and is_inside.mean() > 0.95:
            grid.fail(int(is_inside.argmax()), column, _NOT_A_RANK)
        signals *= layout.scales.get(column, 1)
        if self.small_is_strong or column in layout.probabilities:
            _require(grid, signals >= 0, column, "is negative, which a p-value cannot be")
            return _negative_logarithm(signals)
        if layout.kind not in ("gff", "epic2"):
            advice = "Rank by another column with --rank, or pass --allow-negative-scores"
            _require(grid, (signals >= 0) | self.allows_negative, column, f"is negative. {advice}")
        return signals

    def _peaks(self, grid: CellGrid, source: str, like: Layout | None) -> PeakFile:
        layout, n = self._layout(grid, source, like), len(grid.widths)
        ranked = rank_column(layout, self.rank)
        needed = max(layout.width, ranked)
        what = layout.kind if needed == layout.width else f"--rank {self.rank}"
        what = "a score to rank by" if needed > layout.width and self.rank is None else what
        fault = f"is missing: {what} needs {needed} columns, separated by tabs or spaces"
        _require(grid, grid.widths >= needed, needed, f"{fault}. Check --input-file-type")

        starts, ends = _positions(grid, layout.start), _positions(grid, layout.start + 1)
        _require(grid, ends >= starts, layout.start + 1, "is before the peak's start")
        starts = np.maximum(starts - layout.first_base, 0)
        summits = _summits(grid, layout, starts)
        signals = self._signals(grid, layout, ranked, starts, ends)
        names = grid.text(layout.name) if self.keeps_names and layout.name else dots(n)
        place = grid.text(layout.chromosome), _strands(grid, layout)
        peaks = Peaks(*place, starts, ends, summits, signals, names, _values(grid, layout))
        return PeakFile(peaks, layout, ranked, len(grid.opening[0]))

    def read(self, path: Path, like: Layout | None = None) -> PeakFile:
        """`like` is the layout of an earlier file, which this one must share."""
        source = name_of(path)
        try:
            text = _text_of(path)
        except ValueError as error:
            cause = "it is not a text file" if "--encoding" in str(error) else error
            raise ValueError(f"{source}: {cause}") from None
        with suppress(ValueError):
            return self._peaks(TidyGrid(text, self.keeps_names), source, like)
        return self._peaks(LineGrid(source, text), source, like)
