"""Inputs and timing that the benchmarks share."""

import os
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image
from sklearn.datasets import load_sample_image

DATA = Path(os.environ.get("COPULAKIT_DATA", Path(__file__).resolve().parents[3] / "shared"))

# CI sets this, to run every benchmark once in a few seconds. The figures then mean nothing.
IS_SMALL = bool(os.environ.get("COPULAKIT_BENCH_SMALL"))


def photo_path(name: str) -> Path:
    path = DATA / "data" / "photos" / name
    if not path.exists():
        raise NotImplementedError(f"{path} is absent")  # asv's way to skip
    return path


def photo(name: str) -> np.ndarray:
    """Return a 1.44-megapixel photo. "china" needs no data folder."""
    if name == "china":
        image = Image.fromarray(load_sample_image("china.jpg"))
        return np.asarray(image.resize((1470, 980), Image.Resampling.LANCZOS))
    return np.asarray(Image.open(photo_path(f"{name}_1440k.png")).convert("RGB"))


def seconds(function: Callable[[], object]) -> float:
    started = time.perf_counter()
    function()
    return time.perf_counter() - started


def ratio_of_times(
    ours: Callable[[int], object], peer: Callable[[int], object], rounds: int = 3
) -> float:
    """Return the median ratio of times. Taking turns spreads a busy machine's noise over both."""
    return statistics.median(
        seconds(lambda seed=seed: ours(seed)) / seconds(lambda seed=seed: peer(seed))
        for seed in range(rounds)
    )
