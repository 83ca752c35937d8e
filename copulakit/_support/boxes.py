"""Boxes on a grid: a slice for each axis, with its start and its stop."""

from collections.abc import Sequence

Box = tuple[slice, ...]


def whole(grid: Sequence[int]) -> Box:
    return tuple(slice(0, length) for length in grid)


def shape_of(box: Box) -> tuple[int, ...]:
    return tuple(side.stop - side.start for side in box)


def widened(box: Box, margins: Sequence[int], grid: Sequence[int]) -> Box:
    return tuple(
        slice(max(side.start - margin, 0), min(side.stop + margin, length))
        for side, margin, length in zip(box, margins, grid, strict=True)
    )


def within(inner: Box, outer: Box) -> Box:
    """Return the first box as counted from the corner of the second."""
    pairs = zip(inner, outer, strict=True)
    return tuple(slice(own.start - other.start, own.stop - other.start) for own, other in pairs)
