"""The data of the benchmarks: public files, and simulations with a known truth."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image
from sklearn.datasets import load_sample_image

import copulakit as ck

from .common import AbsentError, sized

DATA = Path(os.environ.get("COPULAKIT_DATA", Path(__file__).resolve().parents[3] / "shared"))
REPLICATES = ck.copulas.reproducibility_mixture(0.7, 2, 1, 0.9)
ATMOSPHERE_THRESHOLDS = [[225, 265], [0.00003, 0.006]]


def data_file(name: str) -> Path:
    if not (DATA / name).exists():
        raise AbsentError(f"{DATA / name} is absent")
    return DATA / name


def photo(name: str, scale: int = 1) -> np.ndarray:
    """Return a photo of `scale` times 1.44 megapixels. "china" needs no data folder."""
    if name == "china":
        image = Image.fromarray(load_sample_image("china.jpg"))
    else:
        image = Image.open(data_file(f"data/photos/{name}_1440k.png")).convert("RGB")
    stretch = (sized(1_440_000, scale, small=4000) / (image.width * image.height)) ** 0.5
    if abs(stretch - 1) > 0.01:
        size = round(stretch * image.width), round(stretch * image.height)
        image = image.resize(size, Image.Resampling.LANCZOS)
    return np.asarray(image)


def small_photo() -> np.ndarray:
    """Return china.jpg as it is, with 0.27 megapixels."""
    return load_sample_image("china.jpg")[: sized(427, small=8)]


def deep_photo(name: str, depth: str) -> np.ndarray:
    """Return a photo as "8-bit", or with noise in its new low bits as "16-bit" or "float"."""
    pixels = photo(name)
    if depth == "8-bit":
        return pixels
    fine = 256 * (pixels + np.random.default_rng(0).random(pixels.shape))
    return fine.astype(np.uint16) if depth == "16-bit" else (fine / 65536).astype(np.float32)


def indian_pines() -> np.ndarray:
    with np.load(data_file("data/scenes/indian_pines.npz")) as scene:
        return scene["image"]


def twelve_bands() -> np.ndarray:
    """Return a megapixel of 16-bit bands: a scene tiled 7 x 7, with noise that parts the copies."""
    tiled = np.tile(indian_pines()[..., ::17], (7, 7, 1))[: sized(1015, small=4)]
    return (tiled + np.random.default_rng(0).integers(0, 20, tiled.shape)).astype(np.uint16)


def explained_variance(pixels: np.ndarray, labels: np.ndarray) -> float:
    """Return the share of a photo's variance that painting each region in its mean keeps."""
    columns, sizes = pixels.reshape(labels.size, -1).T, np.bincount(labels.ravel())
    sums = (np.bincount(labels.ravel(), column - column.mean()) for column in columns)
    kept = sum((one**2 / np.maximum(sizes, 1)).sum() for one in sums) / labels.size
    return kept / sum(column.var() for column in columns)


def three_clusters(n_rows: int, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Normal clusters, 8 standard deviations apart, seen through exp(); and their labels."""
    rng = np.random.default_rng(0)
    truth = rng.integers(0, 3, n_rows)
    centers = rng.permuted(np.tile([[-1.0], [0.0], [1.0]], dim), axis=0) * 8 / np.sqrt(2 * dim)
    return np.exp(centers[truth] + rng.normal(size=(n_rows, dim))), truth


def five_clusters(n_rows: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Well-separated, skewed clusters in 3 columns, and their labels."""
    rng = np.random.default_rng(seed)
    centers = np.array([[0, 4, 8], [4, 8, 0], [8, 0, 4], [12, 12, 2], [2, 14, 12]])
    truth = rng.integers(0, 5, n_rows)
    return np.exp((centers[truth] + rng.normal(size=(n_rows, 3))) / 4), truth


def dependent_rows(n_rows: int, n_columns: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """A table for CoClust, and its true groups of `size` rows."""
    draws = ck.copulas.Frank(8, size).rvs(n_rows // size * n_columns, random_state=0)
    table = (draws + 0.7 * np.arange(size)).T.reshape(n_rows, n_columns)
    return table, np.arange(n_rows).reshape(size, -1).T


def atmosphere(copies: int) -> tuple[list[np.ndarray], np.ndarray]:
    """Return 10,512 profiles of two variables, and their latitudes. Copies get a little noise."""
    with np.load(data_file("data/atmosphere/gfs_20110115T12.npz")) as grid:
        latitudes = grid["lat"].repeat(len(grid["lon"]))
        fields = [grid[name][..., grid["level"] >= 150] for name in ("temperature", "humidity")]
    kept = np.linspace(0, len(latitudes) - 1, sized(len(latitudes))).round().astype(int)
    kept, rng = np.tile(kept, copies), np.random.default_rng(0)
    variables = [field.reshape(len(latitudes), -1)[kept] for field in fields]
    for values in variables if copies > 1 else ():
        values *= 1 + 1e-4 * rng.standard_normal(values.shape, dtype=np.float32)
    return variables, latitudes[kept]


def write_peak_files(folder: Path, n_peaks: int) -> list[str]:
    """Write two shuffled narrowPeak files in which every peak has a partner."""
    paths, rng, numbers = [folder / "a", folder / "b"], np.random.default_rng(0), np.arange(n_peaks)
    for path, u in zip(paths, REPLICATES.rvs(n_peaks, random_state=0).T, strict=True):
        start = numbers // 23 * 1000 + rng.integers(0, 100, n_peaks)
        signal = (-5 * np.log1p(-u)).round(5)
        columns = [np.char.add("chr", (numbers % 23).astype(str)), start, start + 300]
        columns += [np.char.add("peak_", numbers.astype(str)), 0, "."]
        columns += [signal, 2 * signal, -1, rng.integers(0, 300, n_peaks)]
        frame = pd.DataFrame(dict(enumerate(columns))).sample(frac=1, random_state=rng)
        frame.to_csv(path, sep="\t", header=False, index=False)
    return list(map(str, paths))
