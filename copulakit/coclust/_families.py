"""The families that CoClust tries, and the choice among them by Vuong's test."""

from itertools import combinations
from typing import Any

import numpy as np

from copulakit.coclust._allocation import Allocation
from copulakit.copulas._comparison import vuong_test
from copulakit.copulas._names import SYMMETRIC, family_of, name_of, split_rotation

FAMILIES = ("frank", "clayton", "gumbel", "gaussian", "student_t")
_LEVEL = 0.05


def _name(choice: Any) -> str:
    family, degrees = split_rotation(choice)
    name = name_of(family_of('copula, unless "auto",', family, FAMILIES))
    if degrees in (90, 270):
        raise ValueError(f"CoClust's copulas may be rotated by 180 degrees only; got {choice!r}")
    return f"{name}_180" if degrees and name not in SYMMETRIC else name


def family_names(copula: Any) -> list[str]:
    if isinstance(copula, list | tuple) and copula:
        return list(dict.fromkeys(map(_name, copula)))
    return list(FAMILIES) if copula == "auto" else [_name(copula)]


def vuong_scores(allocations: list[Allocation]) -> dict[str, int]:
    """Count the tests that each family wins, less those that it loses.

    A test needs the same rows on both sides, and a clustering favours the family that made it. So
    every pair of families is compared on every family's clustering.
    """
    scores = {allocation.rules.family: 0 for allocation in allocations}
    for allocation in allocations:
        fits = {other.rules.family: allocation.fit_of(other.rules) for other in allocations}
        for first, second in combinations(fits, 2):
            lead = fits[first].log_likelihood - fits[second].log_likelihood
            if np.isfinite(lead):  # or else one has no density at some rows, and loses
                test = vuong_test(fits[first], fits[second])
                lead = test.statistic * (test.pvalue < _LEVEL)
            outcome = int(lead > 0) - int(lead < 0)
            scores[first] += outcome
            scores[second] -= outcome
    return scores
