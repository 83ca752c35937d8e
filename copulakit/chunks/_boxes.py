"""Applies a function to boxes of arrays, whether they are in memory or lazy."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise, product
from typing import Any, TypeVar

from copulakit._kernels._threads import map_in_threads
from copulakit._support.blocks import row_blocks
from copulakit._support.boxes import Box, shape_of, whole
from copulakit.chunks._detect import is_lazy

Result = TypeVar("Result")


def boxes_of(*arrays: Any) -> list[Box]:
    """Cover the first array with the chunks of the first that is lazy, or else with slabs."""
    grid = arrays[0].shape
    if (lazy := next(filter(is_lazy, arrays), None)) is not None:
        ends = (accumulate(sizes, initial=0) for sizes in lazy.chunks[: len(grid)])
        return list(product(*([slice(*pair) for pair in pairwise(own)] for own in ends)))
    slabs = row_blocks(grid[0], math.prod(grid[1:]))
    return [(slice(one.start, min(one.stop, grid[0])), *whole(grid[1:])) for one in slabs]


def map_boxes(
    function: Callable[..., Result],
    arrays: Sequence[Any],
    boxes: Sequence[Box],
    *further: Sequence[Any],
    cost: int = 1,
) -> list[Result]:
    """Call `function(*each array's part, *an item of each further list)` for each box.

    An array may be None. `cost` is roughly how many values are made of one pixel.
    """
    calls = list(zip(boxes, *further, strict=True))

    def arguments(call: tuple[Any, ...]) -> list[Any]:
        return [*(None if array is None else array[call[0]] for array in arrays), *call[1:]]

    if not any(map(is_lazy, arrays)):
        n_values = cost * sum(math.prod(shape_of(box)) for box in boxes)
        return map_in_threads(lambda call: function(*arguments(call)), calls, n_values)
    from copulakit.chunks._dask.tasks import as_argument, compute, task

    tasks = (task(function)(*map(as_argument, arguments(call))) for call in calls)
    return list(compute(*tasks))
