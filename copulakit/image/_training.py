"""A sample of the marked pixels and of their surroundings. It does not depend on any chunks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from copulakit._support.boxes import Box, shape_of, widened, within
from copulakit._support.typing import Array, Indices
from copulakit.chunks._boxes import boxes_of, map_boxes
from copulakit.image._layers import Layers
from copulakit.image._marks.marks import Marks
from copulakit.image._space import Space

# Marked pixels are read in windows of at most this side, by the number of dimensions, and with this
# much of their surroundings.
_WINDOW_SIDE, _SURROUNDINGS = {2: 512, 3: 96}, {2: 32, 3: 8}


def _scrambled(places: Indices) -> Array:
    """A fixed order that looks random: the mixing function of SplitMix64."""
    keys = places.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    return keys ^ (keys >> np.uint64(27))


def _firsts(places: Indices, codes: Indices, most: int) -> tuple[Indices, Indices]:
    keys, kept = _scrambled(places), [np.empty(0, np.intp)]
    for code in np.unique(codes):
        own = np.flatnonzero(codes == code)
        kept.append(own if len(own) <= most else own[np.argpartition(keys[own], most)[:most]])
    at = np.concatenate(kept)
    return places[at], codes[at]


def _marked_in(
    grid: tuple[int, ...], most: int, codes: Indices, is_counted: Array | None, box: Box
) -> tuple[Indices, Indices, Indices]:
    at = np.nonzero(codes >= 0 if is_counted is None else (codes >= 0) & is_counted)
    places = np.ravel_multi_index([i + side.start for i, side in zip(at, box, strict=True)], grid)
    return *_firsts(places, codes[at], most), np.bincount(codes[at])


@dataclass(frozen=True, eq=False)
class Sample:
    """Pixels, in the order of the windows that hold them."""

    points: Indices  # (n, axes)
    codes: Indices  # -1 for those of the surroundings, which may not count
    windows: list[Box]
    ends: Indices  # of each window's pixels, but for the last
    n_marked: Indices  # of each class, in the whole image

    @classmethod
    def of(
        cls, marks: Marks, layers: Layers, space: Space, most_each: int, n_others: int
    ) -> "Sample":
        grid, boxes = marks.codes.shape, boxes_of(marks.codes, layers.is_counted)
        parts = map_boxes(
            partial(_marked_in, grid, most_each), [marks.codes, layers.is_counted], boxes, boxes
        )
        n_marked = np.zeros(len(marks.keys), np.intp)
        for *_, counts in parts:
            n_marked[: len(counts)] += counts
        places, codes = (np.concatenate([part[at] for part in parts]) for at in (0, 1))
        places, codes = _firsts(places, codes, most_each)
        points = np.column_stack(np.unravel_index(places, grid))
        if not len(points):
            return cls(points, codes, [], places, n_marked)
        sides = np.maximum(space.by_axis([_WINDOW_SIDE[space.dim]] * 3), 1)
        cells = np.ravel_multi_index(tuple((points // sides).T), grid)
        order = np.lexsort([places, cells])
        groups = np.split(order, 1 + np.flatnonzero(np.diff(cells[order])))
        margins = space.by_axis([_SURROUNDINGS[space.dim]] * 3)
        windows = [_window(points[own], margins, sides, grid) for own in groups]
        area, rng = sum(math.prod(shape_of(one)) for one in windows), np.random.default_rng(0)
        others = [_drawn_in(window, n_others / area, rng) for window in windows]
        pairs = list(zip(groups, others, strict=True))
        return cls(
            np.vstack([part for own, more in pairs for part in (points[own], more)]),
            np.concatenate([np.append(codes[own], np.full(len(more), -1)) for own, more in pairs]),
            windows,
            np.cumsum([len(own) + len(more) for own, more in pairs])[:-1],
            n_marked,
        )

    def read(
        self, function: Callable[..., Array], layers: Layers, margins: Sequence[int], cost: int = 1
    ) -> Array:
        """Stack what `function(bands, is_counted, window, points)` gives for each window's pixels.

        It gets the window with margins, and both the window and the points as counted from there.
        """
        boxes = [widened(window, margins, layers.bands.shape[:-1]) for window in self.windows]
        corners = ([side.start for side in box] for box in boxes)
        points = map(np.subtract, np.split(self.points, self.ends), corners)
        further = [*map(within, self.windows, boxes)], list(points)
        return np.concatenate(map_boxes(function, layers, boxes, *further, cost=cost))

    def values(self, layers: Layers) -> Array:
        """Return the pixels' bands, whether they count or not."""
        return self.read(_values_at, layers, [0] * self.points.shape[1])


def _values_at(bands: Array, is_counted: Array | None, window: Box, points: Indices) -> Array:
    return bands[*points.T]


def _window(points: Indices, margins: list[int], sides: Indices, grid: tuple[int, ...]) -> Box:
    """It stays within its cell, so that no two overlap."""
    corner = points[0] // sides * sides
    low = np.maximum(points.min(axis=0) - margins, corner)
    high = np.minimum(points.max(axis=0) + 1 + margins, np.minimum(corner + sides, grid))
    return tuple(map(slice, low.tolist(), high.tolist()))


def _drawn_in(window: Box, share: float, rng: np.random.Generator) -> Indices:
    shape = shape_of(window)
    drawn = rng.choice(math.prod(shape), round(min(share, 1) * math.prod(shape)), replace=False)
    return np.column_stack(np.unravel_index(np.sort(drawn), shape)) + [s.start for s in window]
