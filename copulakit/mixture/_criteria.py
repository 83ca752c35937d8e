"""Information criteria, and the choice among fits by them."""

from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

Candidate = TypeVar("Candidate")
Scores = dict[str, Any]  # one line of the table that `select_components` returns


def criteria(value: float, n_rows: float, n_parameters: int) -> Scores:
    """`value` is the log-likelihood per row."""
    deviance = -2 * n_rows * value
    penalty = float(np.log(n_rows))
    return {"aic": deviance + 2 * n_parameters, "bic": deviance + n_parameters * penalty}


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
