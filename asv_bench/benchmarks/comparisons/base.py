"""Two sides of a job, and how they are timed."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from ..common import IS_SMALL, AbsentError, seconds


class Side(NamedTuple):
    name: str
    run: Callable[[int], Any]  # takes a seed
    quality: Callable[[Any], float] | None = (
        None  # of what `run` returns; higher is better, but for errors
    )


class Comparison(NamedTuple):
    ours: Side
    peer: Side
    measure: str  # what the quality is
    rounds: int = 3
    less: Callable[[int], Any] | None = None  # its time is taken off ours


def peer_module(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise AbsentError(f"{name} is not installed") from None


class Outcome(NamedTuple):
    """Times are medians over the rounds, and qualities are means."""

    seconds: float
    peer_seconds: float
    ratio: float
    quality: float
    peer_quality: float


def _timed(side: Side, seed: int) -> tuple[float, float]:
    results: list[Any] = []
    time = seconds(lambda: results.append(side.run(seed)))
    return time, side.quality(results[0]) if side.quality else np.nan


def compare(comparison: Comparison) -> Outcome:
    """The two sides take turns, which spreads a busy machine's noise over both."""
    rounds = []
    for seed in range(1 if IS_SMALL else comparison.rounds):
        time, quality = _timed(comparison.ours, seed)
        time -= seconds(partial(comparison.less, seed)) if comparison.less else 0
        peer_time, peer_quality = _timed(comparison.peer, seed)
        rounds.append([time, peer_time, time / peer_time, quality, peer_quality])
    return Outcome(*np.median(rounds, axis=0)[:3].tolist(), *np.mean(rounds, axis=0)[3:].tolist())
