"""Section 5 of Vrac et al., on two GFS analyses: ``python scripts/atmosphere_study.py``.

There are 10,512 profiles from 150 hPa down, Frank copulas, beta margins, and seven classes from
strips of latitude. October is assigned to January's classes. It also draws the manual's maps, and
prints the AWE of 5 to 18 classes; under two stages those compare only roughly, since the clustered
values change with the number of classes.
"""

import warnings
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from sklearn.mixture import GaussianMixture

import copulakit as ck
from studies import data_file, header, row

ROOT = Path(__file__).resolve().parents[1]
DATA = data_file("data/atmosphere")
THRESHOLDS = [[225, 265], [0.00003, 0.006]]
N_CLASSES = 7


def profiles(name: str) -> list[np.ndarray]:
    with np.load(DATA / f"{name}.npz") as grid:
        return [grid[key][..., grid["level"] >= 150] for key in ("temperature", "humidity")]


def coherence(labels: np.ndarray) -> float:
    """Return the share of neighbouring cells that have the same class."""
    return float(
        np.mean([np.mean(labels == np.roll(labels, 1, 1)), np.mean(labels[1:] == labels[:-1])])
    )


def explained(labels: np.ndarray, field: np.ndarray) -> float:
    """Return the share of a field's variance that lies between the classes."""
    within = sum(field[labels == k].var() * np.mean(labels == k) for k in np.unique(labels))
    return float(1 - within / field.var())


def by_warmth(labels: np.ndarray, warmth: np.ndarray) -> np.ndarray:
    """Return new numbers for the classes, from the coldest."""
    return np.argsort(np.argsort([warmth[labels == k].mean() for k in range(N_CLASSES)]))


def main() -> None:
    warnings.simplefilter("ignore")
    january, october = profiles("gfs_20110115T12"), profiles("gfs_20111011T00")
    with np.load(DATA / "gfs_20110115T12.npz") as grid:
        lat, lon = grid["lat"], grid["lon"]
    latitudes, shape = lat.repeat(len(lon)), (len(lat), len(lon))

    results = {}
    for coupling in ("two-stage", "joint"):
        model = ck.DistributionClustering(
            N_CLASSES, thresholds=THRESHOLDS, coupling=coupling, init=latitudes
        )
        results[f"Copulas, {coupling}"] = model.fit(january).labels_, model.predict(october)
        table = ck.select_components(model, january, range(5, 19), "awe").table
        print(
            f"AWE, {coupling}:", dict(zip(table["n_components"], table["awe"].round(), strict=True))
        )
    readings = model.readings(january)
    peer = GaussianMixture(N_CLASSES, n_init=10, random_state=0).fit(readings)
    results["Gaussian mixture"] = peer.predict(readings), peer.predict(model.readings(october))

    figure = Figure(figsize=(12, 9), layout="constrained")
    header(
        "Model", "Neighbours in one class", "Temperature explained", "Humidity", "Smallest class"
    )
    for axes, (name, by_month) in zip(figure.subplots(3, 2), results.items(), strict=True):
        numbers = by_warmth(by_month[0], january[0].mean(axis=2).ravel())
        grid = by_month[0].reshape(shape)
        shares = [coherence(grid), *(explained(grid, field.mean(axis=2)) for field in january)]
        row(name, *(f"{x:.2f}" for x in shares), np.bincount(by_month[0]).min())
        for ax, month, labels in zip(axes, ("January", "October"), by_month, strict=True):
            grid = numbers[labels].reshape(shape)
            ck.plot.class_map(grid, lat, lon, n_classes=N_CLASSES, ax=ax)
            ax.collections[0].set_cmap(colormaps["RdYlBu_r"].resampled(N_CLASSES))
            ax.set(title=f"{name}: {month}", yticks=range(-90, 91, 30), xticks=range(0, 360, 60))
    figure.savefig(ROOT / "docs" / "images" / "atmosphere.png", dpi=80)


if __name__ == "__main__":
    main()
