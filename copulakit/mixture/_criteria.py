"""Information criteria: one function that scores a fit, and one loop that chooses among fits."""

from collections.abc import Iterable
from functools import partial
from itertools import groupby
from typing import Any, TypeVar

import numpy as np

from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Array, Floats
from copulakit.margins._levels import LevelGrid
from copulakit.mixture._model import Model
from copulakit.mixture._rows import Rows

CRITERIA = ("icl", "bic", "aic")

Candidate = TypeVar("Candidate")
Scores = dict[str, Any]  # one line of a table of fits


def criteria(
    value: float, n_rows: float, n_parameters: int, entropy: float | None = None
) -> Scores:
    """Per row, `value` is the log-likelihood and `entropy` minus the log of the top posterior."""
    deviance = -2 * n_rows * value
    penalty = float(np.log(n_rows))
    scores = {"aic": deviance + 2 * n_parameters, "bic": deviance + n_parameters * penalty}
    return scores if entropy is None else scores | {"icl": scores["bic"] + 2 * n_rows * entropy}


def log_likelihood(model: Model, rows: Rows, settings: Any) -> float:
    """Return it per row. A copula has no density of the data, so it gives what it maximised."""
    if model.margins.kind:
        return rows.mean(model.log_density)
    if model.encoding.projection or model.encoding.coding:
        rows = rows.recoded(model.encoding, model.components.dim)
    margins = model.margins
    grid = LevelGrid.of(margins.columns, margins.ties, settings.max_levels, model.fits_boxes)
    return rows.objective(grid, settings.likelihood == "interval").value(model.components)


def _entropies(model: Model, X: Array) -> Floats:
    blocks = row_blocks(len(X), model.n_clusters)
    return -np.log(np.concatenate([model.posterior(X[block]).max(axis=1) for block in blocks]))


def entropy(model: Model, rows: Rows) -> float:
    return rows.mean(partial(_entropies, model))


def scores_of(n_components: int, lower_bound: float, converged: bool, by_name: Scores) -> Scores:
    line = {"n_components": n_components, "lower_bound": float(lower_bound)}
    return line | by_name | {"converged": bool(converged)}


def standing(scores: Scores, criterion: str) -> float:
    """Return what decides. Only a candidate of `TransformedMixture` has a handicap."""
    return scores[criterion] + scores.get("handicap", 0.0)


def lowest(
    scored: Iterable[tuple[Candidate, Scores]], criterion: str
) -> tuple[Candidate | None, list[Scores]]:
    """Take fits one by one, and hold on to the best only: of equals, the first."""
    best = None
    table: list[Scores] = []
    for candidate, scores in scored:
        if all(standing(scores, criterion) < standing(other, criterion) for other in table):
            best = candidate
        table.append(scores)
    return best, table


def best_of_each_size(candidates: list[Scores]) -> list[Scores]:
    by_size = groupby(candidates, key=lambda scores: scores["n_components"])
    return [min(group, key=lambda scores: scores.get("criterion", 0)) for _, group in by_size]
