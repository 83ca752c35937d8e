"""The columns of each kind of peak file, and how its content tells the kind.

They follow the documentation of UCSC's BED, ENCODE's three peak formats, MACS, SEACR, SICER,
epic2 and HOMER.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from copulakit.io.peaks._grid import number_or_nan

RANK_NAMES = ("score", "signal.value", "p.value", "q.value")
_VALUE_NAMES = RANK_NAMES[1:]
_REGION = re.compile(r".+:\d+-\d+")
_NUMBER_LIST = re.compile(r"\d+(,\d+)*,?")
_COLOUR = re.compile(r"0|\d{1,3},\d{1,3},\d{1,3}")


@dataclass(frozen=True)
class Layout:
    """Columns are numbered from 1, and 0 means that there is none."""

    kind: str
    width: int  # that is needed, besides the column to rank by
    ranks: dict[str, int]  # by the names of RANK_NAMES
    default_rank: int
    written_as: str = "bed"
    chromosome: int = 1
    start: int = 2  # the end follows it
    name: int = 4
    strand: int = 6
    summit: int = 0
    first_base: int = 0
    is_summit_absolute: bool = False
    coordinates: tuple[int, ...] = ()  # besides the start, the end and the summit
    probabilities: tuple[int, ...] = ()  # not as -log10
    scales: dict[int, float] = field(default_factory=dict)  # to -log10, or to a probability

    @property
    def value_columns(self) -> list[int]:
        return [self.ranks.get(name, 0) for name in _VALUE_NAMES]

    def holds_coordinates(self, column: int) -> bool:
        return column in (self.start, self.start + 1, self.summit, *self.coordinates)


def _ranks(*columns: int) -> dict[str, int]:
    return {name: column for name, column in zip(RANK_NAMES, columns, strict=False) if column}


_ENCODE = _ranks(5, 7, 8, 9)
_BLOCKS = (7, 8, 10, 11, 12)
LAYOUTS = {
    layout.kind: layout
    for layout in (
        Layout("narrowPeak", 10, _ENCODE, 7, "narrowPeak", summit=10),
        Layout("broadPeak", 9, _ENCODE, 7, "broadPeak"),
        Layout("bed", 3, _ENCODE, 5),
        Layout("gff", 7, _ranks(6), 6, start=4, name=9, strand=7),
        Layout("gappedPeak", 15, _ranks(5, 13, 14, 15), 13, "broadPeak", coordinates=_BLOCKS),
        Layout("seacr", 6, _ranks(5, 4), 4, name=0, strand=0, coordinates=(6,)),
        Layout("sicer", 8, _ranks(4, 7, 6, 8), 7, name=0, strand=0, probabilities=(6, 8)),
        Layout("epic2", 10, _ranks(5, 10, 4, 9), 10, name=0, probabilities=(4, 9)),
        Layout("homer", 5, _ranks(8, 6), 6, "bed", 2, 3, name=1, strand=5, first_base=1),
        Layout("macs", 9, _ranks(5, 7, 6, 8), 7, "broadPeak", name=9, strand=0, first_base=1),
    )
}
_MACS_WITH_SUMMITS = replace(
    LAYOUTS["macs"],
    width=10,
    ranks=_ranks(6, 8, 7, 9),
    default_rank=8,
    written_as="narrowPeak",
    name=10,
    summit=5,
    is_summit_absolute=True,
)
# Version 1.4 gives -10 log10 p, and the FDR in per cent if there was a control.
_MACS_1 = replace(
    _MACS_WITH_SUMMITS,
    width=8,
    ranks=_ranks(6, 8, 7, 9),
    default_rank=7,
    name=0,
    is_summit_absolute=False,
    probabilities=(9,),
    scales={7: 0.1, 9: 0.01},
)
_HOMER_P_VALUES = ("p-value vs Control", "p-value vs Local", "p-value")
# The idr tool reads any of these as the first file's kind, if it has enough columns.
INTERCHANGEABLE = {"narrowPeak", "broadPeak", "bed"}


class _Opening:
    """A file's first rows. A test passes if most rows pass, so one bad line decides nothing."""

    def __init__(self, rows: list[list[str]]) -> None:
        self._rows, self.width = rows, int(np.median([len(row) for row in rows]))

    def cells(self, column: int) -> list[str]:
        return [row[column - 1] if len(row) >= column else "" for row in self._rows]

    def numbers(self, column: int) -> np.ndarray:
        # A signal with a decimal comma must not hide the layout, or another column would be ranked.
        return np.array([number_or_nan(cell.replace(",", ".")) for cell in self.cells(column)])

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        return self.most([bool(test(cell)) for cell in self.cells(column)])

    @staticmethod
    def most(verdicts: ArrayLike) -> bool:
        return bool(np.asarray(verdicts).mean() >= 0.8)

    def is_numeric(self, *columns: int) -> bool:
        return all(np.isfinite(self.numbers(column)).mean() >= 0.5 for column in columns)

    def is_interval(self, start: int) -> bool:
        starts, ends = self.numbers(start), self.numbers(start + 1)
        return self.most((np.rint(starts) == starts) & (np.rint(ends) == ends) & (starts <= ends))

    def is_within(self, column: int, least: object, most: object) -> bool:
        return self.most((self.numbers(column) >= least) & (self.numbers(column) <= most))

    def has_strands(self, column: int, others: str = ".") -> bool:
        return self.mostly(column, {"+", "-", *others}.__contains__)


def _is_bedpe(rows: _Opening) -> bool:
    names = set(rows.cells(1))
    names_a_chromosome = rows.mostly(4, lambda c: c in names or re.fullmatch(r"chr[\dXYM]+", c))
    return rows.is_interval(2) and names_a_chromosome and rows.is_interval(5)


def _has_thick_part(rows: _Opening) -> bool:
    """BED's columns 7 and 8 lie within the peak, or else its colour in column 9 gives them away."""
    is_inside = all(rows.is_within(j, rows.numbers(2), rows.numbers(3)) for j in (7, 8))
    # No BED file has 10 columns, so zeros there are a narrowPeak file's unused values.
    is_unset = rows.width != 10 and all(rows.is_within(j, 0, 0) for j in (7, 8, 9))
    has_colour = rows.mostly(9, lambda cell: "," in cell and _COLOUR.fullmatch(cell))
    return rows.is_interval(7) and (is_inside or is_unset or has_colour)


def _kind(rows: _Opening, header: list[str]) -> str:
    if header[:4] == ["chr", "start", "end", "length"] and "pileup" in header:
        return "macs"
    if header[3:7] == ["PValue", "Score", "Strand", "ChIPCount"]:
        return "epic2"
    # A HOMER file begins with a name, and its chromosomes may be numbers.
    has_own_names = len(set(rows.cells(1))) == len(rows.cells(1)) > len(set(rows.cells(2)))
    is_shifted = has_own_names or not rows.is_numeric(2) or header[:2] == ["PeakID", "chr"]
    if is_shifted and rows.is_interval(3) and rows.has_strands(5, ".01"):
        return "homer"
    if rows.width >= 7 and not rows.is_numeric(2) and rows.is_numeric(4):
        return "gff"
    if rows.is_numeric(4, 5) and rows.mostly(6, _REGION.fullmatch):
        return "seacr"
    if rows.is_numeric(4, 5, 7) and rows.is_within(6, 0, 1) and rows.is_within(8, 0, 1):
        return "sicer"
    has_blocks = all(rows.mostly(j, _NUMBER_LIST.fullmatch) for j in (11, 12))
    if has_blocks and rows.mostly(9, _COLOUR.fullmatch) and rows.is_interval(7):
        return "gappedPeak" if rows.is_numeric(13, 14, 15) else "bed"
    if rows.width < 9 or _has_thick_part(rows) or not rows.is_numeric(7):
        return "bed"
    summits = rows.numbers(10)
    return "narrowPeak" if (np.rint(summits) == summits).mean() >= 0.5 else "broadPeak"


def find_layout(opening: list[list[str]], header: list[str], kind: str | None) -> Layout:
    """Return the layout of this kind of file, or of the kind that the content shows."""
    rows = _Opening(opening)
    if _is_bedpe(rows):
        raise ValueError(
            "it is BEDPE, which holds pairs of regions, such as loops or read pairs. IDR needs one "
            "region for each peak: call peaks first, or keep one region and a score of each pair"
        )
    if kind in (None, "macs") and header[:6] == ["chr", "start", "end", "length", "summit", "tags"]:
        return _MACS_1
    layout = LAYOUTS[kind or _kind(rows, header)]
    if layout.kind == "macs" and rows.width >= 10:
        return _MACS_WITH_SUMMITS
    if layout.kind == "homer" and (named := [one for one in _HOMER_P_VALUES if one in header]):
        column = header.index(named[0]) + 1
        return replace(layout, ranks=layout.ranks | {"p.value": column}, probabilities=(column,))
    if layout.kind == "bed" and rows.width >= 8 and _has_thick_part(rows):
        return replace(layout, ranks=_ranks(5), coordinates=_BLOCKS[: 5 if rows.width >= 12 else 2])
    # bedGraph and SICER's islands have their score where BED has the name.
    if layout.kind == "bed" and rows.is_numeric(4) and not rows.is_numeric(5):
        return replace(layout, ranks=_ranks(4), default_rank=4, name=0)
    return layout


def rank_column(layout: Layout, rank: str | None) -> int:
    if rank is None:
        return layout.default_rank
    if rank.isascii() and rank.isdecimal() and 1 <= int(rank[:9]) <= 1000:
        return int(rank)
    if rank not in layout.ranks:
        names = ", ".join(layout.ranks)
        raise ValueError(
            f"--rank for {layout.kind} must be {names} or a column's number; got {rank!r}"
        )
    return layout.ranks[rank]
