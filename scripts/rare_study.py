"""How often a rare cluster gets a component of its own: 100 rows in 10^6, or a 30 x 30 square."""

import argparse
import warnings
from typing import Any

import numpy as np

import copulakit as ck
from studies import CHECKS, header, row

PLACES = {"beyond": [16, 16, 16], "aside": [12, -6, 3], "two columns": [-5, 11]}


def rare_rows(center: list[int], seed: int, n_rows: int = 10**6, n_rare: int = 100) -> tuple:
    """Return two large normal clusters and a rare one, and which rows are of that."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, len(center)))
    is_rare = rng.permutation(n_rows) < n_rare
    return X + np.where(is_rare[:, None], center, 6 * rng.integers(0, 2, (n_rows, 1))), is_rare


def square(seed: int) -> tuple[np.ndarray, np.ndarray]:
    classes = np.tile(np.arange(1000) // 500, (1000, 1))
    classes[100:130, 100:130] = 2
    colours = np.array([[60, 90, 50], [120, 110, 160], [240, 240, 230]])[classes]
    noisy = colours + np.random.default_rng(seed).normal(0, 8, colours.shape)
    return noisy.clip(0, 255).astype(np.uint8), classes == 2


def is_found(labels: Any, is_rare: np.ndarray) -> bool:
    """One cluster must hold nine tenths of the rare rows, and little else."""
    labels = np.asarray(labels)
    own = labels == np.bincount(labels[is_rare]).argmax()
    return (own & is_rare).sum() >= 0.9 * max(own.sum(), is_rare.sum())


def _in_chunks(X: np.ndarray) -> Any:
    import dask.array as da

    return da.from_array(X, (250_000, -1))


FITS = {
    "GMCM": lambda X, seed: ck.GMCM(3, random_state=seed).fit(X),
    "SMCM": lambda X, seed: ck.SMCM(3, random_state=seed).fit(X),
    "TransformedMixture": lambda X, seed: ck.TransformedMixture(3, random_state=seed).fit(X),
    "The same, of 1 to 5": lambda X, seed: ck.TransformedMixture(
        range(1, 6), random_state=seed
    ).fit(X),
    "CopulaMixture": lambda X, seed: ck.CopulaMixture(3, random_state=seed).fit(X),
    "GMCM in chunks": lambda X, seed: ck.GMCM(3, random_state=seed).fit(_in_chunks(X)),
    "TransformedMixture in chunks": lambda X, seed: ck.TransformedMixture(3, random_state=seed).fit(
        _in_chunks(X)
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=21, help="they take turns with the places")
    seeds, places = range(parser.parse_args().seeds), list(PLACES.values())
    warnings.simplefilter("ignore")
    counts = {}
    for name, fit in FITS.items():
        tables = (rare_rows(places[seed % len(places)], seed) for seed in seeds)
        counts[name] = sum(is_found(fit(X, s).labels_, rare) for s, (X, rare) in enumerate(tables))
    for name, bands in ("colour", slice(None)), ("grey", 0):
        counts[f"segment, {name}"] = sum(
            is_found(ck.segment(image[..., bands], 3, random_state=seed).labels, rare)
            for seed, (image, rare) in enumerate(map(square, seeds))
        )
    print(counts)
    header(*CHECKS)
    row(
        "A cluster of 100 rows, or a 30 x 30 square, in a million is found",
        f"{sum(counts.values())} of {len(counts) * len(seeds)} fits",
    )


if __name__ == "__main__":
    main()
