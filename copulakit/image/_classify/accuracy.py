"""Compares a label map with reference data."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from copulakit._support.names import aligned_lines, listed
from copulakit._support.typing import Floats, Indices
from copulakit.chunks._boxes import boxes_of, map_boxes
from copulakit.image._marks.marks import Marks
from copulakit.image._painting import Painting


def _shares(parts: Any, wholes: Any) -> Floats:
    return np.divide(parts, wholes, out=np.full(np.shape(wholes), np.nan), where=wholes > 0)


@dataclass(frozen=True, eq=False)
class Accuracy:
    """The result of `Classification.accuracy`. Printing it gives the table.

    Attributes
    ----------
    confusion : ndarray of shape (n_classes, n_classes)
        Pixels by their reference class, in rows, and by their label, in columns.
    class_names : list of str
        Those of the map, and then any that only the reference has.
    n_training : int
        How many of these pixels were training pixels too. They keep their class, so they flatter.
    overall : float
        The share of the pixels that are right.
    kappa : float
        Cohen's: the same, measured from what chance would give.
    producers : ndarray of shape (n_classes,)
        The share of each class's reference pixels that have its label; NaN if it has none.
    users : ndarray of shape (n_classes,)
        The share of the pixels with each label that are right; NaN if none has it.
    """

    confusion: Indices
    class_names: list[str]
    n_training: int = 0

    @property
    def overall(self) -> float:
        return float(self.confusion.trace() / self.confusion.sum())

    @property
    def kappa(self) -> float:
        shares = self.confusion / self.confusion.sum()
        chance = shares.sum(axis=0) @ shares.sum(axis=1)
        return float(_shares(self.overall - chance, 1 - chance))

    @property
    def producers(self) -> Floats:
        return _shares(self.confusion.diagonal(), self.confusion.sum(axis=1))

    @property
    def users(self) -> Floats:
        return _shares(self.confusion.diagonal(), self.confusion.sum(axis=0))

    def __str__(self) -> str:
        def shown(share: float, form: str = ".1%") -> str:
            return "-" if np.isnan(share) else format(share, form)

        by_class = zip(self.class_names, self.confusion, self.producers, strict=True)
        rows = [
            ["reference \\ map", *self.class_names, "producer's"],
            *(
                [name, *(f"{n:,}" for n in counts), shown(share)]
                for name, counts, share in by_class
            ),
            ["user's", *map(shown, self.users), ""],
        ]
        heading = f"Overall accuracy {self.overall:.1%} on {self.confusion.sum():,} pixels"
        return "\n".join([f"{heading}, kappa {shown(self.kappa, '.3f')}", *aligned_lines(rows)])


def _counts(size: int, codes: Indices, labels: Indices, known: Indices | None) -> Indices:
    """Return the table by code and label as one line, and then the training pixels among them."""
    is_scored = (codes >= 0) & (labels >= 0)
    cells = codes[is_scored].astype(np.intp) * size + labels[is_scored]
    n_training = 0 if known is None else np.count_nonzero(known[is_scored] >= 0)
    return np.append(np.bincount(cells, minlength=size**2), n_training)


def _folded(key: Any) -> Any:
    return key.casefold() if isinstance(key, str) else key


def accuracy_of(
    painting: Painting, keys: list[Any], reference: Marks, known: Indices | None
) -> Accuracy:
    """A reference class is found by its name or colour, or else by its number."""
    labels = painting.labels
    positions = {number: at for at, number in enumerate(painting.classes.tolist())}
    positions |= {_folded(key): at for at, key in enumerate(keys)}
    wanted = reference.keys
    if isinstance(keys[0], int) and any(isinstance(key, tuple) for key in wanted):
        wanted = reference.classes.tolist()  # colours, for a map that knows none
    others = [key for key in wanted if _folded(key) not in positions]
    if wanted and others == wanted:
        raise ValueError(
            f"the reference has the classes {listed([*map(str, wanted)], 10)}, "
            f"but the map has {listed([*map(str, keys)], 10)}"
        )
    positions |= {_folded(key): len(keys) + at for at, key in enumerate(others)}
    size, arrays = len(keys) + len(others), [reference.codes, labels, known]
    *cells, n_training = np.sum(map_boxes(partial(_counts, size), arrays, boxes_of(labels)), axis=0)
    confusion = np.zeros((size, size), np.int64)
    rows = [positions[_folded(key)] for key in wanted]
    np.add.at(confusion, np.array(rows, np.intp), np.reshape(cells, (size, size))[: len(rows)])
    if not confusion.any():
        raise ValueError("the reference marks no pixel that has a label")
    if others:
        message = (
            f"the map has no class {listed([*map(str, others)], 10)}, so those pixels are wrong"
        )
        warnings.warn(message, stacklevel=3)
    return Accuracy(confusion, [*painting.shown_names, *map(str, others)], int(n_training))
