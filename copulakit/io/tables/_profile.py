"""What is known of a whole column, gathered block by block."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from copulakit._support.typing import Floats
from copulakit.io.tables._arrow import common_type
from copulakit.io.tables._block import Block, BlockColumn
from copulakit.io.tables._values import as_texts, is_arrow, is_real_array

MOST_LEVELS = 20
_GLANCE = 64  # values, which settle most questions about a continuous column


def _are_whole(numbers: Floats) -> bool:
    return all((np.rint(part) == part).all() for part in (numbers[:_GLANCE], numbers))


def _few_levels(numbers: Floats) -> frozenset[float] | None:
    for part in (numbers[:_GLANCE], numbers):
        if len(levels := np.unique(part)) > MOST_LEVELS:
            return None
    return frozenset(levels.tolist())


@dataclass
class Profile:
    n_numbers: int = 0
    n_words: int = 0
    first_word: tuple[str, str] | None = None  # its place, and its text
    least: float = np.inf
    most: float = -np.inf
    are_whole: bool = True
    n_steps_of_one: int | None = 0  # None once a number is not one more than that before it
    are_distinct: bool = True  # within each block, and only looked at for names of rows
    levels: frozenset[float] | None = frozenset()  # its values, while they are few
    is_blank: bool = True
    has_leading_zeros: bool = False
    has_long_integers: bool = False
    doubt: str | None = None
    role: str | None = None
    order: tuple[str, ...] = ()
    is_typed: bool = True  # by its file, and alike in every file of a folder
    arrow_type: Any = None
    _n_blocks: int = 0

    def _add_numbers(self, numbers: Floats, column: BlockColumn) -> None:
        least, most = float(numbers.min()), float(numbers.max())
        are_integers = is_real_array(column.values) and column.values.dtype.kind != "f"
        self.n_numbers += len(numbers)
        self.least, self.most = min(self.least, least), max(self.most, most)
        self.are_whole = self.are_whole and (are_integers or _are_whole(numbers))
        if self.n_steps_of_one is not None:
            counts_up = most - least == len(numbers) - 1 and (np.diff(numbers) == 1).all()
            self.n_steps_of_one = self.n_steps_of_one + len(numbers) - 1 if counts_up else None
        if self.are_distinct and column.name.endswith("_row"):
            self.are_distinct = len(np.unique(numbers)) == len(numbers)
        if self.levels is not None:
            own = _few_levels(numbers)
            is_few = own is not None and len(own | self.levels) <= MOST_LEVELS
            self.levels = self.levels | own if own and is_few else None

    def _add_type(self, column: BlockColumn) -> None:
        kind = column.values.type if is_arrow(column.values) else None
        self.is_typed &= column.is_typed
        self.role = column.role if not self._n_blocks or column.role == self.role else None
        if self._n_blocks and kind != self.arrow_type:
            kind = common_type(kind, self.arrow_type)
            self.is_typed &= kind is not None
        self.arrow_type = kind
        self._n_blocks += 1

    def add(self, column: BlockColumn, block: Block) -> None:
        if len(column.words) < len(column.numbers):
            is_missing = np.isnan(column.numbers)
            numbers = column.numbers[~is_missing] if is_missing.any() else column.numbers
            if len(numbers):
                self._add_numbers(numbers, column)
        if len(column.words) and self.first_word is None:
            row = column.words[0]
            place = f"{block.source}, {block.line_word} {block.lines[row]}"
            self.first_word = place, column.text(row)
        self.n_words += len(column.words)
        self.is_blank = self.is_blank and not (self.n_numbers or self.n_words)
        if self.is_blank and not is_real_array(column.values):
            self.is_blank = not "".join(as_texts(column.values)).strip()
        self.has_leading_zeros |= column.has_leading_zeros
        self.has_long_integers |= column.has_long_integers
        self.doubt = self.doubt or column.doubt
        self.order = tuple(dict.fromkeys(self.order + column.order))
        self._add_type(column)
