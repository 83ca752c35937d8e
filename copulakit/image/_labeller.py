"""From pixels to their labels or probabilities: features, posterior and smoothing, tile by tile."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from copulakit._kernels import Potts
from copulakit._kernels._threads import map_in_threads
from copulakit._support.boxes import Box, shape_of, widened, within
from copulakit._support.typing import Array, Indices
from copulakit.image._colours import ColourTable
from copulakit.image._smooth import Guides, Smoothing
from copulakit.image._space import Space
from copulakit.io.images._picture import Picture
from copulakit.margins._context import Context
from copulakit.mixture._model import Model

_PLANES_OF_SMOOTHING = 12  # its links and work space

Evidence = tuple[Array, Array | None]  # planes of the posterior, and of the guides to the edges


def pinned(labels: Indices, known: Indices | None) -> Indices:
    """Give the painted pixels that count their own classes, in place."""
    if known is not None:
        np.copyto(labels, known, where=(known >= 0) & (labels >= 0))
    return labels


def _pin(planes: Array, known: Indices | None) -> None:
    if known is not None:
        at = np.nonzero((known >= 0) & (planes[0] >= 0))
        np.moveaxis(planes, 0, -1)[at] = known[at][:, None] == np.arange(len(planes))


def _among(planes: Array, flags: Array | None, others: float) -> Array:
    if flags is None:
        return planes
    everywhere = np.full((len(planes), flags.size), others, np.float32)
    everywhere[:, flags.ravel()] = planes
    return everywhere


def _best(potts: Potts | None, posterior: Array, guides: Array) -> Array:
    if potts:
        return potts.labels(posterior, guides)[None]
    return np.where(posterior[0] < 0, -1, posterior.argmax(axis=0))[None]


def _beliefs(potts: Potts | None, posterior: Array, guides: Array) -> Array:
    beliefs = potts.beliefs(posterior, guides) if potts else posterior
    beliefs[:, posterior[0] < 0] = np.nan
    return beliefs


@dataclass(frozen=True, eq=False)
class Labeller:
    """Its arguments are in memory. `known` has each painted pixel's class, and -1 elsewhere."""

    model: Model
    space: Space
    smoothing: Smoothing | None

    @classmethod
    def of(cls, model: Model, picture: Picture, smooth: float) -> "Labeller":
        space = Space.of(picture)
        own = cls(model, space, Smoothing.of(smooth, space))
        if own.context and own.context.has_slices and space.dim == 2:
            raise ValueError("the model has learnt the features of a volume, but the image is flat")
        return own

    @property
    def context(self) -> Context | None:
        bands = self.model.encoding.bands
        return bands.context if bands else None

    @property
    def is_by_colour(self) -> bool:
        return not (self.smoothing or self.context)

    @cached_property
    def _margins(self) -> tuple[list[int], list[int]]:
        """By axis: what smoothing needs around a tile, and what features need around that."""
        of_smoothing = self.smoothing.overlaps if self.smoothing else [0] * 3
        of_features = self.context.reach(self.space.spacing) if self.context else [0] * 3
        return self.space.by_axis(of_smoothing), self.space.by_axis(of_features)

    @property
    def overlaps(self) -> list[int]:
        """How far away a pixel can be along each axis, and still change a label."""
        return np.add(*self._margins).tolist()

    def _coded(self, pixels: Array, is_counted: Array | None, box: Box, flags: Any) -> Array:
        """Return the model's rows for the flagged pixels of a box, or with None for all."""
        encoding, space = self.model.encoding, self.space
        if self.context is None:
            block = space.inward(pixels[box])
            return encoding(block.reshape(-1, block.shape[-1]) if flags is None else block[flags])
        assert encoding.bands is not None
        outer = widened(box, self._margins[1], pixels.shape[:-1])
        bands, inner = encoding.bands(space.inward(pixels[outer])), within(box, outer)
        around = None if is_counted is None else space.inward(is_counted[outer])
        rows = self.context.rows(bands, around, space.spacing, space.box_inward(inner))
        return rows if flags is None else rows.T.compress(flags.ravel(), axis=1).T

    def _evidence(self, dtype: np.dtype) -> Callable[[Array, Array | None, Box], Evidence]:
        """Return the function that gives it for a box of pixels of this type."""
        model, context, space = self.model, self.context, self.space
        dtype = np.dtype(np.float32) if context else model.encoding.dtype(dtype)
        posterior_of = model.coded_posterior(dtype, is_rough=not self.is_by_colour)
        n_guides = context.mixing.n_planes if context else model.components.dim
        guides_of = self.smoothing and Guides.of(model, n_guides, self.smoothing.halving_step)

        def evidence(pixels: Array, is_counted: Array | None, box: Box) -> Evidence:
            flags = None if is_counted is None else space.inward(is_counted[box])
            flags = None if flags is None or flags.all() else flags
            coded = self._coded(pixels, is_counted, box, flags)
            shape = -1, *shape_of(space.box_inward(box))
            guides = _among(guides_of(coded), flags, np.nan).reshape(shape) if guides_of else None
            return _among(posterior_of(coded), flags, -1).reshape(shape), guides

        return evidence

    def _fill(
        self,
        result: Array,
        finish: Callable[[Any, Array, Any], Array],
        pixels: Array,
        is_counted: Array | None,
        known: Indices | None,
    ) -> None:
        """`finish` turns the kernel, if any, and a tile's evidence into planes for `result`."""
        grid, space, evidence = pixels.shape[:-1], self.space, self._evidence(pixels.dtype)
        own_thread = threading.local()

        def fill(own: Box) -> None:
            if is_counted is not None and not is_counted[own].any():
                return
            box = widened(own, self._margins[0], grid)
            posterior, guides = evidence(pixels, is_counted, box)
            _pin(posterior, None if known is None else space.inward(known[box]))
            if not hasattr(own_thread, "potts"):  # it keeps its work space
                own_thread.potts = self.smoothing and self.smoothing.kernel()
            planes = finish(own_thread.potts, posterior, guides)
            target = np.moveaxis(space.inward(result[own]), -1, 0)
            target[...] = planes[:, *space.box_inward(within(own, box))]

        n_planes = 2 * self.model.n_clusters + self.model.components.dim + _PLANES_OF_SMOOTHING
        tiles = space.tiles(grid, self.overlaps, n_planes)
        map_in_threads(fill, tiles, math.prod(grid) * n_planes)

    def labels(self, pixels: Array, is_counted: Array | None, known: Indices | None) -> Indices:
        """A pixel that does not count gets -1."""
        if self.is_by_colour and (is_counted is None or is_counted.any()):
            table = ColourTable.of(pixels, is_counted)
            return pinned(table.spread_out(self.model.labels(table.colours)), known)

        labels = np.full(pixels.shape[:-1], -1, np.int32)
        self._fill(labels[..., None], _best, pixels, is_counted, known)
        return pinned(labels, known)

    def probabilities(
        self, pixels: Array, is_counted: Array | None, known: Indices | None
    ) -> Array:
        """They are floats along a last axis, and NaN where a pixel does not count."""
        result = np.full((*pixels.shape[:-1], self.model.n_clusters), np.nan, np.float32)
        self._fill(result, _beliefs, pixels, is_counted, known)
        _pin(np.moveaxis(result, -1, 0), known)
        return result
