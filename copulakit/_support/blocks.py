"""Cuts rows into blocks whose temporary arrays stay small."""

from collections.abc import Iterator

_VALUES_PER_BLOCK = 2**20


def row_blocks(n_rows: int, width: int) -> Iterator[slice]:
    step = max(1, _VALUES_PER_BLOCK // width)
    return (slice(start, start + step) for start in range(0, n_rows, step))
