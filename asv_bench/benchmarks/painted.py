"""Images with a truth and a few painted pixels, and the scores of what is made of them."""

import json
from typing import Any, NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from .common import sized
from .inputs import data_file

SCENES = ("nuclei", "textures", "slovenia", "landsat5", "indian_pines")


class Painted(NamedTuple):
    image: np.ndarray  # its bands are last
    truth: np.ndarray  # 0 is unknown
    strokes: np.ndarray

    def accuracy(self, labels: np.ndarray) -> float:
        """On the pixels that are known and not painted."""
        return float((labels == self.truth)[(self.truth > 0) & (self.strokes == 0)].mean())


def strokes_in(truth: np.ndarray, count: int, length: int, seed: int) -> np.ndarray:
    """Draw straight strokes at random in each class, which stop before its border."""
    rng, strokes = np.random.default_rng(seed), np.zeros_like(truth)
    for k in np.unique(truth[truth > 0]):
        inside = ndimage.binary_erosion(truth == k)
        inside = inside if inside.sum() > 50 else truth == k
        for start in rng.choice(np.argwhere(inside), count):
            heading = rng.normal(size=truth.ndim)
            path = (start + np.outer(range(length), heading / np.linalg.norm(heading))).round()
            path = path[((path >= 0) & (path < truth.shape)).all(axis=1)].astype(int)
            strokes[*path[np.cumprod(inside[*path.T]) > 0].T] = k
    return strokes


def points_in(truth: np.ndarray, count: int, seed: int) -> np.ndarray:
    rng, points = np.random.default_rng(seed), np.zeros_like(truth)
    for k in np.unique(truth[truth > 0]):
        points.flat[rng.permutation(np.flatnonzero(truth == k))[:count]] = k
    return points


def _landsat5() -> Painted:
    import rasterio
    from rasterio import features, warp

    def burnt(name: str) -> np.ndarray:
        shapes = json.loads(data_file(f"data/scenes/landsat5_{name}.geojson").read_text())[
            "features"
        ]
        classes = np.unique([one["properties"]["class"] for one in shapes], return_inverse=True)[1]
        placed = (warp.transform_geom("EPSG:4326", file.crs, one["geometry"]) for one in shapes)
        pairs = zip(placed, (1 + classes).tolist(), strict=True)
        return features.rasterize(pairs, file.shape, transform=file.transform)

    with rasterio.open(data_file("data/scenes/landsat5.tif")) as file:
        return Painted(
            np.moveaxis(file.read(), 0, -1).copy(), burnt("validation"), burnt("training")
        )


def scene(name: str, seed: int = 0) -> Painted:
    """Indian Pines gets five random pixels of each class."""
    if name == "landsat5":
        return _landsat5()
    with np.load(data_file(f"data/scenes/{name}.npz")) as own:
        strokes = own["scribbles"] if "scribbles" in own else points_in(own["label"], 5, seed)
        return Painted(np.atleast_3d(own["image"]), own["label"], strokes)


def tiled(name: str) -> Painted:
    """Return a megapixel of mirrored copies, with the strokes in the first."""
    own = scene(name)
    more = [(0, max(sized(1024, small=1) - length, 0)) for length in own.truth.shape]
    image, truth = (
        np.pad(own.image, [*more, (0, 0)], "symmetric"),
        np.pad(own.truth, more, "symmetric"),
    )
    return Painted(image, truth, np.pad(own.strokes, more))


def mosaic(shape: tuple[int, ...], n_bands: int = 1, seed: int = 0) -> Painted:
    """Four textures with the same mean and variance: fine, coarse, and drawn out along two axes."""
    rng, dim = np.random.default_rng(seed), len(shape)
    centers, places = rng.uniform(0, shape, (8, dim)), np.indices(shape, sparse=True)
    distances = [
        sum((at - c) ** 2 for at, c in zip(places, center, strict=True)) for center in centers
    ]
    truth, image = np.argmin(distances, axis=0) % 4, np.empty((*shape, n_bands), np.uint8)
    for k, sigmas in enumerate([(0.6, 0.6), (1.5, 1.5), (0.6, 2.5), (2.5, 0.6)]):
        noise = ndimage.gaussian_filter(
            rng.standard_normal(image.shape, np.float32), [*[1] * (dim - 2), *sigmas, 0]
        )
        image[truth == k] = (128 + 30 * noise[truth == k] / noise.std()).clip(0, 255)
    return Painted(image, truth + 1, strokes_in(truth + 1, 6, min(shape) // 6, seed))


def nuclei(darkest: float = 1) -> tuple[Painted, np.ndarray]:
    """The light falls to this share across the image. The second array numbers the nuclei."""
    own = scene("nuclei")
    light = np.linspace(1, darkest, own.image.shape[1])[:, None]
    with np.load(data_file("data/scenes/nuclei.npz")) as file:
        return own._replace(image=(own.image * light).astype(np.uint16)), file["objects"]


def object_f1(truth: np.ndarray, found: np.ndarray) -> float:
    """Two objects match if they have more than half of their union in common."""
    rows, columns = (
        np.unique(np.append(0, one), return_inverse=True)[1][1:] for one in (truth, found)
    )
    common = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(common, (rows, columns), 1)
    overlaps = (common / (common.sum(axis=0) + common.sum(axis=1)[:, None] - common).clip(1))[
        1:, 1:
    ]
    return float(2 * (overlaps > 0.5).sum() / sum(overlaps.shape))


def cutouts(kind: str) -> list[Painted]:
    """The truth is 1 on the object and 2 on the background. Strokes are "sparse" or "dense"."""
    found = []
    for path in sorted(data_file("data/cutouts").glob("*.jpg"))[: sized(10, small=1)]:
        truth, strokes = (
            np.asarray(Image.open(path.with_name(f"{path.stem}_{one}.png")))
            for one in ("truth", kind)
        )
        found.append(
            Painted(np.asarray(Image.open(path)), (truth == 255) + 2 * (truth == 0), strokes)
        )
    return found


def jaccard(truth: np.ndarray, labels: np.ndarray) -> float:
    return float(
        ((labels == 1) & (truth == 1)).sum() / (((labels == 1) & (truth > 0)) | (truth == 1)).sum()
    )


def forest_labels(own: Painted, seed: int, features: Any) -> np.ndarray:
    """The recipe of ilastik and Trainable Weka, on all cores. `features` is skimage.feature."""
    from sklearn.ensemble import RandomForestClassifier

    rows = features.multiscale_basic_features(own.image, sigma_min=1, sigma_max=8, channel_axis=-1)
    is_painted = own.strokes > 0
    forest = RandomForestClassifier(n_jobs=-1, random_state=seed).fit(
        rows[is_painted], own.strokes[is_painted]
    )
    return forest.predict(rows.reshape(is_painted.size, -1)).reshape(is_painted.shape)
