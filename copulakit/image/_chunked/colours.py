"""The colours of chunked images; `image._colours.Colours` is the interface."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dask.array as da
import numpy as np

from copulakit._support.typing import Array, Floats
from copulakit.chunks._dask.arrays import aligned
from copulakit.chunks._dask.tasks import compute
from copulakit.image._colours import NO_PIXELS, Colours, ColourTable, first_copies
from copulakit.image._layers import Layers
from copulakit.margins._empirical import EmpiricalMargin
from copulakit.mixture._chunked.rows import ChunkedRows


def _as_rows(pixels: Array, is_counted: Array | None = None) -> Array:
    return (
        pixels.reshape(-1, pixels.shape[-1]) if is_counted is None else pixels[is_counted[..., 0]]
    )


def _counted_rows(bands: Any, is_counted: Any) -> list[da.Array]:
    """Turn each chunk into rows. Reshaping the whole array would move pixels between chunks."""
    masks = [] if is_counted is None else [aligned(is_counted, bands.chunks[:-1])[..., None]]
    layers = [bands, *masks]
    n_down, *across, _ = layers[0].numblocks
    layout = {
        "chunks": ((np.nan,) * n_down, layers[0].shape[-1:]),
        "drop_axis": list(range(1, len(across) + 1)),
        "meta": np.empty((0, 0), layers[0].dtype),
    }
    strips = ([layer.blocks[:, *at] for layer in layers] for at in np.ndindex(*across))
    return [da.map_blocks(_as_rows, *strip, **layout) for strip in strips]


@dataclass(frozen=True, eq=False)
class _ManyColours:
    """More distinct colours than one process should hold."""

    rows: ChunkedRows

    def _are_equal(self, i: int, j: int) -> bool:
        one, other = self.margin(i), self.margin(j)
        is_alike = np.array_equal(one.values, other.values)
        is_alike = is_alike and np.array_equal(one.counts, other.counts)
        X = self.rows.X
        return is_alike and compute(da.isclose(X[:, i], X[:, j], 0, 0, True).all())[0]

    @cached_property
    def originals(self) -> list[int | None]:
        return first_copies([len(m.values) > 1 for m in self.rows.margins], self._are_equal)

    @property
    def constants(self) -> Floats:
        return np.array([margin.values[:1].sum() for margin in self.rows.margins])

    def n_distinct(self, up_to: int) -> int:
        return up_to

    def margin(self, channel: int) -> EmpiricalMargin:
        return self.rows.margins[channel]

    def training(self, channels: list[int]) -> ChunkedRows:
        return self.rows if len(channels) == self.rows.dim else self.rows.columns(channels)

    def recoded(self, function: Callable[[Array], Array]) -> "_ManyColours":
        return _ManyColours(self.rows.recoded(function, self.rows.dim))

    def share_outside(self, channels: list[int], ranges: Floats) -> float:
        """The margins alone give a lower bound: the share in the channel where it is largest."""
        margins = [self.margin(channel) for channel in channels]
        return max(
            float(np.average((m.values < low) | (m.values > high), weights=m.counts))
            for m, (low, high) in zip(margins, ranges, strict=True)
        )


def colours_of(images: Sequence[Layers]) -> Colours:
    strips = [strip for layers in images for strip in _counted_rows(*layers)]
    rows = ChunkedRows(da.concatenate(strips))
    if rows.n_rows == 0:
        raise ValueError(NO_PIXELS)
    if gathered := rows.gathered:
        assert gathered.weights is not None
        return ColourTable(gathered.X, gathered.weights)
    return _ManyColours(rows)
