"""Which assignments of a group to the clusters are tried."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain, islice, permutations
from math import factorial

import numpy as np
import scipy

from copulakit._support.typing import Indices
from copulakit.coclust._judge import Judge
from copulakit.margins._normal import normal_scores

MOST_FOR_ALL_ASSIGNMENTS = 10
_MOST_BY_DEFAULT, _ALWAYS = 7, 3
# Assignments times values. At this, a step takes about a fifth of a second.
_MOST_WORK = 10**7
_ASSIGNMENTS_PER_BATCH = 2**16
_LEAST_GAIN = 1e-7

Found = tuple[Indices, float, float]


def _batches(assignments: Iterable[tuple[int, ...]], size: int) -> Iterator[Indices]:
    flat = chain.from_iterable(assignments)
    while len(batch := np.fromiter(islice(flat, _ASSIGNMENTS_PER_BATCH * size), np.int32)):
        yield batch.reshape(-1, size)


def best_of(judge: Judge, assignments: Iterable[tuple[int, ...]], start: float) -> Found:
    best: Found | None = None
    for batch in _batches(assignments, len(judge.u)):
        found = judge.best(batch, start, -np.inf if best is None else best[2])
        best = found if best is None or found[2] > best[2] else best
    assert best is not None
    return best


@cache
def _all_assignments(size: int) -> Indices:
    return np.array(list(permutations(range(size))), dtype=np.int32)


def _first_guess(judge: Judge, n_new: int) -> Indices:
    """Match rows to clusters by how well each column would then agree with a consensus."""
    z = normal_scores(judge.u)
    K, _, n = z.shape
    consensus = z.mean(axis=(0, 1))
    # Each cluster is ranked on its own, so the new values are compared without their levels.
    consensus[n - n_new :] -= consensus[n - n_new :].mean()
    scores = z @ consensus - (z**2).sum(axis=2) * (1 + consensus @ consensus / n) / (2 * K)
    return scipy.optimize.linear_sum_assignment(scores, maximize=True)[1].astype(np.int32)


def _by_swaps(judge: Judge, n_new: int, start: float) -> Found:
    """Take the best swap of two rows for as long as one gains."""
    first, second = np.triu_indices(len(judge.u), 1)
    swaps = np.arange(len(first))
    found = judge.best(_first_guess(judge, n_new)[None], start)
    while True:
        assignment, theta, value = found
        assignments = np.tile(assignment, (len(swaps), 1))
        assignments[swaps, first], assignments[swaps, second] = (
            assignment[second],
            assignment[first],
        )
        better = judge.best(assignments, theta, value)
        if not better[2] > value + _LEAST_GAIN:
            return found
        found = better


def best_assignment(judge: Judge, n_new: int, search: str, start: float, to_beat: float) -> Found:
    """Return the assignment, its theta and its log-likelihood. A row has `n_new` values."""
    K, _, n = judge.u.shape
    is_cheap = K <= _ALWAYS or (K <= _MOST_BY_DEFAULT and factorial(K) * K * n <= _MOST_WORK)
    if search == "swaps" or (search == "auto" and not is_cheap):
        return _by_swaps(judge, n_new, start)
    if K <= _MOST_BY_DEFAULT:
        return judge.best(_all_assignments(K), start, to_beat)
    return best_of(judge, permutations(range(K)), start)
