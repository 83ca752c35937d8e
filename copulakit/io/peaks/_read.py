"""Reads narrowPeak, broadPeak, BED and GFF files."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from copulakit._support.typing import Array, Floats, Indices
from copulakit.idr._peaks import MOST_POSITION, NO_SUMMIT, Peaks
from copulakit.io.peaks._grid import Grid, LineGrid, TidyGrid, dots
from copulakit.io.tables._cells import decode
from copulakit.io.tables._numbers import is_number
from copulakit.io.tables._read import contents

RANK_COLUMNS = {"score": 5, "signal.value": 7, "p.value": 8, "q.value": 9}


class _Layout(NamedTuple):
    width: int
    start: int
    score: int
    strand: int
    name: int
    default_rank: int


_LAYOUTS = {
    "narrowPeak": _Layout(10, 2, 5, 6, 4, 7),
    "broadPeak": _Layout(9, 2, 5, 6, 4, 7),
    "bed": _Layout(5, 2, 5, 6, 4, 5),
    "gff": _Layout(7, 4, 6, 7, 9, 6),
}


def rank_column(file_type: str, rank: str | None) -> int:
    layout = _LAYOUTS[file_type]
    if rank is None:
        return layout.default_rank
    if rank == "score":
        return layout.score
    if rank.isascii() and rank.isdecimal() and 1 <= int(rank[:9]) <= 1000:
        return int(rank)
    if rank not in RANK_COLUMNS or file_type == "gff":
        names = "score" if file_type == "gff" else ", ".join(RANK_COLUMNS)
        raise ValueError(
            f"--rank for {file_type} must be {names} or a column's number; got {rank!r}"
        )
    return RANK_COLUMNS[rank]


def _require(grid: Grid, is_sound: Array, column: int, fault: str) -> None:
    if not is_sound.all():
        grid.fail(int(np.argmin(is_sound)), column, fault)


def _finite(grid: Grid, column: int, advice: str = "") -> Floats:
    values = grid.numbers(column)
    _require(grid, np.isfinite(values), column, f"is not a finite number{advice}")
    return values


def _positions(grid: Grid, column: int, least: int = 0) -> Indices:
    values = _finite(grid, column)
    is_sound = (values >= least) & (values <= MOST_POSITION)
    _require(grid, is_sound, column, f"is not a position from {least} to {MOST_POSITION:,}")
    return values.astype(np.int64)


def _likely_type(grid: Grid) -> str:
    if len(grid.first) >= 7 and not is_number(grid.first[1]) and is_number(grid.first[3]):
        return "gff"
    usual_width = np.median(grid.widths)
    return "narrowPeak" if usual_width >= 10 else "broadPeak" if usual_width >= 9 else "bed"


@dataclass(frozen=True)
class PeakReader:
    file_type: str | None = None  # None to tell it from the columns
    rank: str | None = None
    allows_negative: bool = False
    keeps_names: bool = False

    def _peaks(self, grid: Grid) -> tuple[Peaks, str]:
        kind, n = self.file_type or _likely_type(grid), len(grid.widths)
        layout, ranked = _LAYOUTS[kind], rank_column(kind, self.rank)
        needed = max(layout.width, ranked)
        what = kind if needed == layout.width else f"--rank {self.rank}"
        fault = f"is missing: {what} needs {needed} columns, separated by tabs or spaces"
        _require(grid, grid.widths >= needed, needed, f"{fault}. Check --input-file-type")

        starts, ends = _positions(grid, layout.start), _positions(grid, layout.start + 1)
        _require(grid, ends >= starts, layout.start + 1, "is before the peak's start")
        summits = _positions(grid, 10, NO_SUMMIT) if kind == "narrowPeak" else np.full(n, NO_SUMMIT)
        signals = _finite(grid, ranked, ", and it is the column to --rank by") + 0.0
        values = np.full((n, 3), -1.0)
        if kind != "gff":
            advice = "Rank by another column with --rank, or pass --allow-negative-scores"
            _require(grid, (signals >= 0) | self.allows_negative, ranked, f"is negative. {advice}")
            found = np.column_stack([grid.numbers(column) for column in (7, 8, 9)])
            np.copyto(values, found, where=np.isfinite(found))
        names = grid.text(layout.name) if self.keeps_names else dots(n)
        place = grid.text(1), grid.text(layout.strand)
        return Peaks(*place, starts, ends, summits, signals, names, values), kind

    def read(self, path: Path) -> tuple[Peaks, str]:
        """Return the peaks and the file's type."""
        source = "standard input" if str(path) == "-" else str(path)
        try:
            with warnings.catch_warnings(action="ignore"):  # an odd byte can only be in a name
                text = decode(contents(path), None).replace("\r\n", "\n").replace("\r", "\n")
        except ValueError as error:
            cause = "it is not a text file" if "--encoding" in str(error) else error
            raise ValueError(f"{source}: {cause}") from None
        with suppress(ValueError):
            return self._peaks(TidyGrid(text, self.keeps_names))
        return self._peaks(LineGrid(source, text))
