"""Lays out columns as tab-separated lines, as printf would, but a whole column at a time.

Each column becomes a matrix of bytes with one row for each cell, padded with zeros.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from copulakit._support.typing import Array, Floats, Indices

_BYTES_PER_CHUNK = 2**22
_NUMBER_WIDTH = 16


class Numbers(NamedTuple):
    values: Array
    decimals: int = 0


class Words(NamedTuple):
    codes: Indices
    words: list[str]


def _word_bytes(words: list[str]) -> Array:
    return (
        np.array([word.encode() for word in words], dtype="S")
        .view(np.uint8)
        .reshape(len(words), -1)
    )


def _number_bytes(values: Floats, decimals: int) -> Array:
    sizes = np.abs(values)
    if sizes.max() >= 1e15 / 10**decimals:
        return _word_bytes([f"{value:.{decimals}f}" for value in values.tolist()])
    scaled = sizes * 10**decimals
    units = np.rint(scaled).astype(np.int64)
    # The product may have been rounded onto a half, where only the exact value can decide.
    for i in np.flatnonzero(np.abs(scaled - units) == 0.5):
        units[i] = int(f"{sizes[i]:.{decimals}f}".replace(".", ""))
    planes = []
    units = units.astype(np.min_scalar_type(units.max()))  # narrow integers divide faster
    for place in range(max(len(str(units.max())), decimals + 1)):
        rest = units // 10
        digits = (units - 10 * rest).astype(np.uint8) + ord("0")
        if place == decimals > 0:
            planes.append(np.full(len(units), ord("."), dtype=np.uint8))
        planes.append(digits if place <= decimals else digits * (units > 0))
        units = rest
    if np.signbit(values).any():
        planes.append(np.signbit(values).view(np.uint8) * ord("-"))
    return np.array(planes[::-1]).T


def _cell_bytes(column: Numbers | Words, rows: slice) -> Array:
    if isinstance(column, Numbers):
        return _number_bytes(column.values[rows], column.decimals)
    codes, used = pd.factorize(column.codes[rows])
    return _word_bytes([column.words[code] for code in used.tolist()])[codes]


def format_rows(columns: list[Numbers | Words]) -> Iterator[bytes]:
    """Yield the lines in chunks."""
    widths = (
        max(map(len, column.words), default=0) if isinstance(column, Words) else _NUMBER_WIDTH
        for column in columns
    )
    step = max(1, _BYTES_PER_CHUNK // sum(widths))
    for start in range(0, len(columns[0][0]), step):
        cells = [_cell_bytes(column, slice(start, start + step)) for column in columns]
        tabs = np.full((len(cells[0]), 1), ord("\t"), dtype=np.uint8)
        matrix = np.hstack([part for cell in cells for part in (cell, tabs)])
        matrix[:, -1] = ord("\n")
        yield matrix.tobytes().translate(None, b"\0")
