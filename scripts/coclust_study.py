"""Tables 5 to 7 of Di Lascio and Giannerini's study: ``python scripts/coclust_study.py``.

Table 5 has skew-normal groups only, Table 6 adds independent rows, and Table 7 adds groups from a
Clayton copula. Each line is a mean over the paper's copulas and aggregates, of the share of runs
with the right number of clusters, and of those runs' sensitivity and positive predictive value.

The paper leaves these open, so they are assumptions:

- There are 21 columns, unit scales, and 2 to 5 clusters to choose from, as in R's example.
- The slant is the first K of SLANT. Only K = 3 is published, and the results depend on it: with
  (-1, 1, 1, 1, 1) the sensitivity is near 40% for K = 4 and 5. It may explain K = 2 too.
- Table 6 has 17 groups and 9 standard normal rows. Table 7 has 10 groups of each kind, and the
  Clayton ones have uniform margins.
"""

import argparse
import warnings
from itertools import product

import numpy as np
from joblib import Parallel, delayed

import copulakit as ck
from studies import header, row

N_ROWS, N_COLUMNS = 60, 21
LOCATIONS = {2: (4, 6), 3: (4, 6, 7), 4: (2, 4, 6, 7), 5: (3, 5, 7, 9, 11)}
SLANT = (-1, 1, 1, -1, 1)
# The paper's three percentages, by table and number of clusters.
PUBLISHED = {
    (5, 2): (86.5, 81.6, 97.2),
    (5, 3): (82.5, 72.4, 90.3),
    (5, 4): (96.3, 86.8, 94.8),
    (5, 5): (84.7, 75.8, 84.7),
    (6, 3): (82.6, 70.0, 76.0),
    (7, 3): (84.3, 74.0, 43.6),
}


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


def shares(table: int, size: int, copula: str, aggregate: str, n_replications: int) -> list[float]:
    warnings.simplefilter("ignore")
    scores = []
    for seed in range(n_replications):
        X, truth = simulate(table, size, np.random.default_rng([table, size, seed]))
        model = ck.CoClust(range(2, 6), copula=copula, aggregate=aggregate).fit(X)
        if model.n_clusters_ == size:
            scores.append(ck.coclust_scores(model, truth))
    found, _, right, _ = np.mean(scores or [[np.nan] * 4], axis=0)
    return [len(scores) / n_replications, found, right]


def main(n_replications: int) -> None:
    header("Table", "Clusters", "Right number", "Groups found", "Groups right")
    for (table, size), published in PUBLISHED.items():
        own = ["gumbel" if size == 2 else "clayton"]
        copulas = own if table == 5 else ["gaussian", "frank", "gumbel", "clayton"]
        cases = product(copulas, ("max", "mean", "median"), [n_replications])
        found = Parallel(n_jobs=-1)(delayed(shares)(table, size, *case) for case in cases)
        pairs = zip(100 * np.mean(found, axis=0), published, strict=True)
        row(table, size, *(f"{ours:.1f} ({theirs})" for ours, theirs in pairs))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=500)
    main(parser.parse_args().replications)
