"""Simulated tables with categories, whose truth is known."""

from functools import cache

import numpy as np
import pandas as pd

WEIGHTS = np.array([0.6, 0.4])
# Each level's probability in the two clusters.
CHANCES = {
    "colour": {"blue": (0.1, 0.7), "green": (0.2, 0.25), "red": (0.7, 0.05)},
    "smokes": {False: (0.9, 0.2), True: (0.1, 0.8)},
    "town": {"Ash": (0.45, 0.05), "Elm": (0.05, 0.45), "Oak": (0.45, 0.05), "Yew": (0.05, 0.45)},
    "pet": {"cat": (0.85, 0.15), "dog": (0.15, 0.85)},
}
GRADES = ["poor", "fair", "good", "best"]
APART = 1.5


@cache
def _simulated(n, seed):
    rng = np.random.default_rng(seed)
    truth = (rng.random(n) < WEIGHTS[1]).astype(int)
    z = rng.normal(size=(n, 3)) + APART * truth[:, None]
    columns = {"x": z[:, 0]}
    for name, chances in CHANCES.items():
        ends = np.cumsum([*chances.values()], axis=0)[:-1, truth]
        columns[name] = np.array([*chances])[(rng.random(n) > ends).sum(axis=0)]
    grades = pd.Categorical.from_codes(np.searchsorted([-0.3, 0.7, 1.8], z[:, 2]), GRADES, True)
    return pd.DataFrame(columns | {"y": z[:, 1], "grade": grades}), truth


def mixed_table(n=2000, seed=0):
    table, truth = _simulated(n, seed)
    return table.copy(), truth


def with_gaps(table, share=0.15, seed=1):
    table = table.astype({name: "boolean" for name in table if table[name].dtype == bool})
    return table.mask(np.random.default_rng(seed).random(table.shape) < share)


def true_chances(name):
    return np.array([*CHANCES[name].values()]).T
