"""Holds the numbers of a table's blocks: in memory, and past a size in a temporary file."""

import os
import tempfile
import threading
from collections.abc import Sequence
from typing import IO

import numpy as np

from copulakit._support.typing import Floats

MOST_VALUES_IN_MEMORY = 2**25


class NumberStore:
    def __init__(self, may_use_disk: bool) -> None:
        self._may_use_disk, self._n_values = may_use_disk, 0
        # Each block's columns: an array, its offset in the file, or None if it has no number.
        self._blocks: list[list[Floats | int | None]] = []
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()
        self.lengths: list[int] = []

    def __del__(self) -> None:
        if self._file is not None:
            self._file.close()

    @property
    def is_on_disk(self) -> bool:
        return self._file is not None

    def _move_to_disk(self, blocks: list[list[Floats | int | None]]) -> None:
        try:
            self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            for block in blocks:
                for j, numbers in enumerate(block):
                    if isinstance(numbers, np.ndarray):
                        block[j] = self._file.seek(0, os.SEEK_END)
                        numbers.tofile(self._file)
        except OSError as error:
            raise OSError(
                f"cannot keep the table's numbers in {tempfile.gettempdir()} ({error}); "
                "set TMPDIR to a folder with 8 free bytes for each"
            ) from None

    def append(self, columns: list[Floats]) -> None:
        kept = [None if np.isnan(own[0]) and np.isnan(own).all() else own for own in columns]
        self._blocks.append(list(kept))
        self.lengths.append(len(columns[0]))
        self._n_values += sum(len(numbers) for numbers in kept if numbers is not None)
        if self._may_use_disk and self._n_values > MOST_VALUES_IN_MEMORY:
            self._move_to_disk(self._blocks[-1:] if self.is_on_disk else self._blocks)

    def put(self, block: int, position: int, numbers: Floats) -> None:
        self._blocks[block][position] = numbers
        if self.is_on_disk:
            self._move_to_disk([self._blocks[block]])

    def _fill(self, target: Floats, numbers: Floats | int | None) -> None:
        if not isinstance(numbers, int):
            target[:] = np.nan if numbers is None else numbers
            return
        assert self._file is not None
        with self._lock:
            self._file.seek(numbers)
            target[:] = np.fromfile(self._file, np.float64, len(target))

    def read(self, positions: Sequence[int], blocks: range | None = None) -> Floats:
        """Return some columns of some blocks, or of all, with shape (rows, columns)."""
        blocks = range(len(self.lengths)) if blocks is None else blocks
        edges = np.cumsum([0, *(self.lengths[i] for i in blocks)])
        matrix = np.empty((edges[-1], len(positions)), order="F")
        for i, start, stop in zip(blocks, edges, edges[1:], strict=False):
            for k, j in enumerate(positions):
                self._fill(matrix[start:stop, k], self._blocks[i][j])
        return matrix
