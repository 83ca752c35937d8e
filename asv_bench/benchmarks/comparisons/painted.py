"""Pixel classes, objects and cut-outs, from what a user paints."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import ndimage

import copulakit as ck

from .. import painted
from ..common import sized
from .base import Comparison, Side, peer_module


def classes(make: Callable[[], painted.Painted]) -> Comparison:
    features, own = peer_module("skimage.feature"), make()

    def ours(seed: int) -> np.ndarray:
        return ck.classify(own.image, own.strokes, channel_axis=-1, random_state=seed).labels

    forest = partial(painted.forest_labels, own, features=features)
    sides = Side("classify", ours, own.accuracy), Side("a random forest", forest, own.accuracy)
    return Comparison(*sides, "accuracy")


def objects(darkest: float) -> Comparison:
    """The peer splits the forest's mask at the peaks of its distance transform."""
    features, segmentation = map(peer_module, ("skimage.feature", "skimage.segmentation"))
    own, truth = painted.nuclei(darkest)

    def ours(seed: int) -> np.ndarray:
        return ck.classify(own.image, own.strokes, random_state=seed).objects(2).labels

    def peer(seed: int) -> np.ndarray:
        mask = painted.forest_labels(own, seed, features) == 2
        depth, seeds = ndimage.distance_transform_edt(mask), np.zeros(mask.shape, int)
        peaks = features.peak_local_max(ndimage.gaussian_filter(depth, 1), 7, exclude_border=False)
        seeds[*peaks.T] = 1 + np.arange(len(peaks))
        return segmentation.watershed(-depth, seeds, mask=mask)

    f1 = partial(painted.object_f1, truth)
    return Comparison(Side("objects", ours, f1), Side("a forest and a watershed", peer, f1), "F1")


def _marked(photos: list[painted.Painted]) -> Side:
    def ours(seed: int) -> list[np.ndarray]:
        return [
            ck.find_regions(one.image, markers=one.strokes, random_state=seed).labels
            for one in photos
        ]

    def quality(found: list[np.ndarray]) -> float:
        return float(np.mean([*map(painted.jaccard, (one.truth for one in photos), found)]))

    return Side("markers", ours, quality)


def markers(kind: str) -> Comparison:
    photos = painted.cutouts(kind)

    def plain(seed: int) -> list[np.ndarray]:
        return [ck.find_regions(one.image, random_state=seed).labels for one in photos]

    return Comparison(_marked(photos), Side("find_regions alone", plain), "Jaccard", rounds=5)


def beside_grabcut(kind: str) -> Comparison:
    cv2, photos = peer_module("cv2"), painted.cutouts(kind)

    def cut(own: painted.Painted) -> np.ndarray:
        mask = np.choose(own.strokes, [cv2.GC_PR_BGD, cv2.GC_FGD, cv2.GC_BGD]).astype(np.uint8)
        cv2.grabCut(own.image, mask, None, None, None, 5, cv2.GC_INIT_WITH_MASK)
        return np.isin(mask, [cv2.GC_FGD, cv2.GC_PR_FGD])

    ours = _marked(photos)
    peer = Side("OpenCV's grabCut", lambda _: [*map(cut, photos)], ours.quality)
    return Comparison(ours, peer, "Jaccard", rounds=1)


_KINDS = ("sparse", "dense")
JOBS = {
    **{
        f"classify {name}": partial(classes, partial(painted.scene, name))
        for name in painted.SCENES
    },
    **{
        f"classify {name}, a megapixel": partial(classes, partial(painted.tiled, name))
        for name in ("nuclei", "textures", "landsat5")
    },
    "classify a mosaic, a megapixel": partial(
        classes, lambda: painted.mosaic((sized(1024, small=96),) * 2, 3)
    ),
    "classify a volume": partial(classes, lambda: painted.mosaic((sized(100, small=30),) * 3)),
    "objects, even light": partial(objects, 1),
    "objects, uneven light": partial(objects, 1 / 3),
    **{f"markers, {kind}": partial(markers, kind) for kind in _KINDS},
    **{f"grabcut, {kind}": partial(beside_grabcut, kind) for kind in _KINDS},
}
