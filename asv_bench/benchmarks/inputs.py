"""The data of the benchmarks: public files, and simulations with a known truth.

Every benchmark has a case that needs no data folder. The others are skipped without it.
"""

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
SCENES = {"landsat5": "scenes/landsat5.tif", "landsat7": "files/L7_ETMs.tif"}
TIED_TABLES = ("simulated", "dermatology", "spambase", "optdigits")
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


def scene(name: str) -> np.ndarray:
    """Return a real scene with tied 8-bit bands, or "simulated" ones of the size of the first."""
    if name == "simulated":
        rng, classes = np.random.default_rng(0), load_sample_image("china.jpg")[:310, :287, 1] // 32
        latent = 3 * rng.normal(size=(8, 7))[classes] + rng.normal(size=(*classes.shape, 1))
        latent += 0.5 * rng.normal(size=latent.shape)
        bands = (120 + latent * [1.5, 1, 1.5, 8, 6, 0.5, 2.5]).clip(0, 255).round().astype(np.uint8)
    else:
        import rasterio

        with rasterio.open(data_file(f"data/{SCENES[name]}")) as file:
            bands = np.moveaxis(file.read(), 0, -1)
    return np.ascontiguousarray(bands[: sized(len(bands), small=4)])


def tiled_scene(name: str, copies: int = 12) -> np.ndarray:
    """Return a megapixel. Some values move by one, which parts the copies and keeps the ties."""
    tiled = np.tile(scene(name), (sized(copies, small=1), 1, 1))
    steps = np.random.default_rng(0).choice([-1, 0, 1], tiled.shape, p=[0.15, 0.7, 0.15])
    return (tiled + steps).clip(0, 255).astype(np.uint8)


def tied_table(name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and the classes of a table. A "simulated" one has 400 x 30 ratings."""
    if name == "simulated":
        u, classes = ck.copulas.random_mixture(4, 30, random_state=1).sample(400, random_state=0)
        X = 4 * u // 1
    else:
        frame = pd.read_csv(data_file(f"data/mixed/{name}.csv.gz"))
        X, classes = frame.iloc[:, :-1].to_numpy(float), pd.factorize(frame.iloc[:, -1])[0]
    X = X[:, X.std(axis=0) != 0]
    return X[:, : sized(X.shape[1], small=3)], classes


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


def simulated_atmosphere(copies: int) -> tuple[list[np.ndarray], np.ndarray]:
    """Return profiles like those of `atmosphere`: warmer and wetter towards the equator."""
    rng, heights = np.random.default_rng(0), np.linspace(0, 1, 20)
    latitudes = np.linspace(-90, 90, sized(10_512, copies))
    noise = rng.normal(size=(2, len(latitudes), len(heights)))
    temperature = 255 + 45 * np.cos(np.radians(latitudes))[:, None] - 80 * heights + 4 * noise[0]
    return [temperature, 0.015 * np.exp((temperature - 300) / 13 + noise[1] / 2)], latitudes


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
