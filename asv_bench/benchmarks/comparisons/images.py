"""Segments and regions."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from PIL import Image
from sklearn.cluster import KMeans

import copulakit as ck

from .. import inputs
from ..commands import run_command
from .base import Comparison, Side, peer_module

PHOTOS = ("coast", "canyon", "china")
DEPTHS = ("8-bit", "16-bit", "float")
_KMEANS_SCRIPT = """
import numpy as np
from PIL import Image
from sklearn.cluster import KMeans

pixels = np.asarray(Image.open("photo.png").convert("RGB"))
fit = KMeans(10, random_state={seed}).fit(pixels.reshape(-1, 3))
painted = fit.cluster_centers_.round().astype(np.uint8)[fit.labels_].reshape(pixels.shape)
Image.fromarray(painted).save("kmeans.png")
"""


def _segment(pixels: np.ndarray, model: str = "gmcm") -> Side:
    return Side(
        model.upper(),
        lambda seed: ck.segment(pixels, 10, model=model, random_state=seed),
        lambda result: result.model.lower_bound_,
    )


def _kmeans(pixels: np.ndarray) -> Side:
    rows = pixels.reshape(-1, pixels.shape[-1])
    return Side("KMeans", lambda seed: KMeans(10, random_state=seed).fit(rows))


def segments(make_pixels: Callable[[], np.ndarray], model: str = "gmcm") -> Comparison:
    pixels = make_pixels()
    return Comparison(_segment(pixels, model), _kmeans(pixels), "lower_bound_", rounds=5)


def automatic(make_pixels: Callable[[], np.ndarray]) -> Comparison:
    """One likelihood is of the data and the other of the ranks, so they cannot be compared."""
    pixels = make_pixels()
    return Comparison(_segment(pixels, "auto"), _segment(pixels), "lower_bound_", rounds=5)


def smoothing(name: str, depth: str) -> Comparison:
    pixels = inputs.deep_photo(name, depth)
    smoothed = Side(
        "smooth=1",
        lambda seed: ck.segment(pixels, 10, smooth=1, random_state=seed),
        lambda result: np.mean(np.diff(result.labels) == 0),
    )
    return Comparison(smoothed, _kmeans(pixels), "like neighbours", 5, _segment(pixels).run)


def beside_faiss(name: str) -> Comparison:
    """scripts/bsds_study.py measures how well each agrees with people."""
    pixels = inputs.photo(name)

    def peer(seed: int) -> np.ndarray:
        rows = pixels.reshape(-1, 3).astype(np.float32)
        kmeans = faiss.Kmeans(3, 10, seed=seed)
        kmeans.train(rows)
        return kmeans.assign(rows)[1]

    faiss = peer_module("faiss")
    return Comparison(_segment(pixels), Side("Faiss", peer), "lower_bound_", rounds=5)


def segment_command(name: str) -> Comparison:
    folder = tempfile.TemporaryDirectory()  # the functions below keep it alive
    Image.fromarray(inputs.photo(name)).save(f"{folder.name}/photo.png")

    def ours(seed: int) -> dict[str, Any]:
        return run_command(folder.name, "segment", "photo.png", "-o", "ours.png", f"--seed={seed}")

    def peer(seed: int) -> None:
        script = _KMEANS_SCRIPT.format(seed=seed)
        subprocess.run([sys.executable, "-c", script], cwd=folder.name, check=True)

    return Comparison(
        Side("copulakit segment", ours, lambda summary: summary["lower_bound"]),
        Side("a script with KMeans", peer),
        "lower_bound_",
        rounds=5,
    )


def regions(name: str) -> Comparison:
    """The peer has settings that suit BSDS500, with its least size grown to this many pixels."""
    pixels, peer = inputs.photo(name), peer_module("skimage.segmentation").felzenszwalb
    least_size = round(1000 * pixels[..., 0].size / (481 * 321))
    quality = partial(inputs.explained_variance, pixels)

    def ours(seed: int) -> np.ndarray:
        return ck.find_regions(pixels, random_state=seed).labels

    return Comparison(
        Side("find_regions", ours, quality),
        Side("felzenszwalb", lambda _: peer(pixels, 700, 0.8, least_size), quality),
        "variance kept",
        rounds=5,
    )


JOBS = {
    **{
        f"photo {name}, {depth}": partial(segments, partial(inputs.deep_photo, name, depth))
        for depth in DEPTHS
        for name in PHOTOS[:2]
    },
    "photo china, 8-bit": partial(segments, partial(inputs.photo, "china")),
    "photo china, small": partial(segments, inputs.small_photo),
    **{
        f"scene {name}{size}": partial(segments, partial(make, name))
        for size, make in (("", inputs.scene), (", a megapixel", inputs.tiled_scene))
        for name in ("simulated", *inputs.SCENES)
    },
    "auto china, small": partial(automatic, inputs.small_photo),
    **{f"auto {name}": partial(automatic, partial(inputs.photo, name)) for name in PHOTOS},
    "photo of 12 bands": partial(segments, inputs.twelve_bands),
    **{
        f"photo {name}, smcm": partial(segments, partial(inputs.photo, name), "smcm")
        for name in PHOTOS
    },
    **{
        f"smoothing {name}, {depth}": partial(smoothing, name, depth)
        for depth in DEPTHS
        for name in PHOTOS[:2]
    },
    **{f"faiss {name}": partial(beside_faiss, name) for name in PHOTOS[:2]},
    **{f"command {name}": partial(segment_command, name) for name in PHOTOS[:2]},
    **{f"regions {name}": partial(regions, name) for name in PHOTOS},
}
