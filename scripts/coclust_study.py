"""Tables 5 to 7 of Di Lascio and Giannerini's study: ``python scripts/coclust_study.py``.

docs/studies.md says what had to be assumed.
"""

import argparse
import warnings
from collections.abc import Iterator

import numpy as np

import copulakit as ck

N_ROWS, N_COLUMNS = 60, 21
LOCATIONS = {2: (4, 6), 3: (4, 6, 7), 4: (2, 4, 6, 7), 5: (3, 5, 7, 9, 11)}
SLANT = (-1, 1, 1, -1, 1)


def as_rows(draws: np.ndarray) -> np.ndarray:
    """Cut each variable's draws into rows."""
    return draws.T.reshape(-1, N_COLUMNS)


def skew_normal(n_groups: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """Azzalini's distribution: a normal vector, reflected unless it passes a random threshold."""
    correlation, slant = np.where(np.eye(size), 1, 0.7), np.array(SLANT[:size])
    z = rng.multivariate_normal(np.zeros(size), correlation, n_groups * N_COLUMNS)
    signs = np.where(rng.standard_normal(len(z)) < z @ slant, 1, -1)
    return as_rows(LOCATIONS[size] + signs[:, None] * z)


def simulate(table: int, size: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the data and the true index matrix."""
    n_groups = {5: N_ROWS // size, 6: 17, 7: 10}[table]
    X = skew_normal(n_groups, size, rng)
    if table == 6:
        X = np.vstack([X, rng.standard_normal((N_ROWS - len(X), N_COLUMNS))])
    if table == 7:
        u = ck.copulas.Clayton(2, size).rvs(n_groups * N_COLUMNS, rng)
        X = np.vstack([X, as_rows(u)])
    return X, np.arange(n_groups * size).reshape(size, n_groups).T


def scenarios() -> Iterator[tuple[int, int, str]]:
    for size in LOCATIONS:
        yield 5, size, "gumbel" if size == 2 else "clayton"
    for table in (6, 7):
        for copula in ("gaussian", "frank", "gumbel", "clayton"):
            yield table, 3, copula


def main(n_replications: int) -> None:
    warnings.simplefilter("ignore")
    print("| Table | K | Copula | Aggregate | Right K | SEN.k | SEN.o | PPV.k | PPV.o |")
    for table, size, copula in scenarios():
        for aggregate in ("max", "mean", "median"):
            scores = []
            for seed in range(n_replications):
                X, truth = simulate(table, size, np.random.default_rng([table, size, seed]))
                model = ck.CoClust(range(2, 6), copula=copula, aggregate=aggregate).fit(X)
                if model.n_clusters_ == size:
                    scores.append(ck.coclust_scores(model, truth))
            shares = [len(scores) / n_replications, *np.mean(scores or [[np.nan] * 4], axis=0)]
            cells = [table, size, copula, aggregate, *(f"{100 * x:.1f}" for x in shares)]
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=500)
    main(parser.parse_args().replications)
