"""Keeps a figure readable when its values are few, or when some lie far from the rest."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from copulakit._support.typing import Array, Floats

_FEW_VALUES = 32
_JITTER = 0.3  # of the distance to the nearest other value
_BULK = 0.01  # the share at each end that may be left off the scale
_REACH = 10  # spreads


def jittered(points: Array) -> Floats:
    """Spread the rows that share a value, in each column that has few."""
    rng, result = np.random.default_rng(0), np.array(points, dtype=np.float64)
    for column in result.T:
        is_there = np.isfinite(column)
        values, places = np.unique(column[is_there], return_inverse=True)
        if 1 < len(values) <= min(_FEW_VALUES, len(places) // 2):
            gaps = np.r_[np.inf, np.diff(values), np.inf]
            room = _JITTER * np.minimum(gaps[:-1], gaps[1:])[places]
            column[is_there] += rng.uniform(-room, room)
    return result


def usual_range(values: Array) -> tuple[float, float]:
    """Return the range of the values, without any that would squeeze the others into a corner."""
    if not len(values := values[np.isfinite(values)]):
        return 0, 0
    low = np.quantile(values, _BULK, method="higher")
    high = np.quantile(values, 1 - _BULK, method="lower")
    if (reach := _REACH * float(high - low)) > 0:
        values = values[(values >= low - reach) & (values <= high + reach)]
    return float(values.min()), float(values.max())


def _say_hidden(ax: Any, count: int) -> None:
    if count:
        style = {"ha": "right", "va": "top", "size": "small", "color": "0.4"}
        ax.text(0.99, 0.99, f"{count:,} off the scale", transform=ax.transAxes, **style)


def limit_to_bulk(ax: Any, points: Floats) -> None:
    is_hidden = np.zeros(len(points), dtype=bool)
    for column, set_limits in zip(points.T, (ax.set_xlim, ax.set_ylim), strict=True):
        low, high = usual_range(column)
        if (is_beyond := (column < low) | (column > high)).any():
            set_limits(low - (high - low) / 20, high + (high - low) / 20)
            is_hidden |= is_beyond
    _say_hidden(ax, int(is_hidden.sum()))


def limit_to_leaders(ax: Any, criteria: ArrayLike, leaders: ArrayLike) -> None:
    """Lower is better. The scale is that on which the `leaders` differ."""
    criteria, leaders = np.asarray(criteria, dtype=float), np.unique(leaders)
    if len(leaders := leaders[np.isfinite(leaders)]) < 3:
        return
    top = leaders[0] + _REACH * np.quantile(leaders[1:] - leaders[0], 0.5, method="lower")
    if count := np.count_nonzero(criteria > top):
        bottom = np.nanmin(criteria)
        ax.set_ylim(bottom - (top - bottom) / 20, top)
        _say_hidden(ax, int(count))
