"""The marked pixels, and the checks of their classes."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from copulakit._support.limits import MOST_COMPONENTS
from copulakit._support.names import listed
from copulakit._support.typing import Indices
from copulakit.chunks._detect import is_lazy

_LARGEST_CLASS = 2**15 - 1 - MOST_COMPONENTS  # label maps have 16 bits, and new classes follow
# So many classes, of which half have less than this share of the largest's pixels, are suspect.
_MANY_CLASSES, _LEAST_SHARE = 10, 0.01


@dataclass(frozen=True, eq=False)
class Marks:
    codes: Indices  # each pixel's position among the keys, or -1; lazy only if the image is
    keys: list[Any]  # the classes in order: numbers, names, or colours as tuples

    @property
    def classes(self) -> Indices:
        """Numbers stay as they are, and the others count from 1."""
        are_numbers = all(isinstance(key, int) for key in self.keys)
        return np.array(self.keys if are_numbers else range(1, len(self.keys) + 1), np.intp)

    def only(self, kept: Indices) -> "Marks":
        positions = np.full(len(self.keys) + 1, -1, np.int16)
        positions[kept] = range(len(kept))
        codes: Any = self.codes
        moved = codes.map_blocks(positions.take, dtype="i2") if is_lazy(codes) else positions[codes]
        return Marks(moved, [self.keys[at] for at in kept])


def check_count(count: int, what: str, advice: str) -> None:
    if count > MOST_COMPONENTS:
        raise ValueError(f"{what}, past the limit of {MOST_COMPONENTS} classes; {advice}")


def class_numbers(values: Any, name: str) -> list[int]:
    if not all(value % 1 == 0 and 0 <= value <= _LARGEST_CLASS for value in values):
        raise ValueError(
            f"the classes of {name} must be whole numbers from 0 to {_LARGEST_CLASS:,}"
        )
    return [*map(int, values)]


def check_classes(marks: Marks, n_marked: Indices, name: str) -> None:
    """`n_marked` is the number of each class's pixels that count."""
    if not marks.keys:
        raise ValueError(f"no pixel is marked in the {name}; 0 or transparent is unpainted")
    if absent := [repr(key) for key, n in zip(marks.keys, n_marked, strict=True) if not n]:
        noun, verb = ("classes", "have") if absent[1:] else ("class", "has")
        raise ValueError(
            f"{noun} {listed(absent)} of the {name} {verb} no pixel in the image: the marks lie "
            "outside it, or on pixels that are masked or hold no data"
        )
    if len(marks.keys) == 1:
        only = marks.keys[0]
        raise ValueError(f"there is only class {only!r} in the {name}; mark the background too")
    if len(n_marked) >= _MANY_CLASSES and np.median(n_marked) < _LEAST_SHARE * n_marked.max():
        warnings.warn(
            f"there are {len(n_marked)} classes in the {name}, and most have very few pixels; if "
            "they are the fringes of strokes, paint with a hard brush, and do not save as JPEG",
            stacklevel=5,
        )
