"""Information criteria, and the choice among fits by them."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any, TypeVar

import numpy as np

from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Array, Floats

Candidate = TypeVar("Candidate")
Scores = dict[str, Any]  # one line of the table that `select_components` returns


def criteria(value: float, n_rows: float, n_parameters: int, doubt: float | None = None) -> Scores:
    """Per row, `value` is the log-likelihood and `doubt` minus the log of the top posterior."""
    deviance = -2 * n_rows * value
    penalty = float(np.log(n_rows))
    scores = {"aic": deviance + 2 * n_parameters, "bic": deviance + n_parameters * penalty}
    return scores if doubt is None else scores | {"icl": scores["bic"] + 2 * n_rows * doubt}


def doubts(model: Any, X: Array) -> Floats:
    """Return minus the log of each row's top posterior under a fitted model."""
    blocks = row_blocks(len(X), model.mixture.n_components)
    return -np.log(np.concatenate([model.posterior(X[block]).max(axis=1) for block in blocks]))


def scores_of(n_components: int, lower_bound: float, converged: bool, by_name: Scores) -> Scores:
    return {
        "n_components": n_components,
        "lower_bound": lower_bound,
        **by_name,
        "converged": converged,
    }


def lowest(
    scored: Iterable[tuple[Candidate, Scores]], criterion: str
) -> tuple[Candidate, list[Scores]]:
    """Take fits one by one, and hold on to the best only: of equals, the first."""
    table: list[Scores] = []
    for candidate, scores in scored:
        if all(scores[criterion] < other[criterion] for other in table):
            best = candidate
        table.append(scores)
    return best, table


def best_of_each_size(candidates: list[Scores]) -> list[Scores]:
    by_size = groupby(candidates, key=lambda scores: scores["n_components"])
    return [min(group, key=lambda scores: scores["criterion"]) for _, group in by_size]
