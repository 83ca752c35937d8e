"""Starting partitions, and the race among them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import cycle, islice

import numpy as np

from copulakit._support.checks import check_distinct_rows
from copulakit._support.progress import Progress
from copulakit._support.typing import Floats, Indices
from copulakit.copula_mixture._iteration import Iteration, State, log_sum
from copulakit.copula_mixture._rows import Rows
from copulakit.copula_mixture._update import ComponentFit
from copulakit.margins._filling import filled
from copulakit.mixture._budgets import BUDGETS
from copulakit.mixture._kmeans import kmeans_labels
from copulakit.mixture._moves import overlapping_pairs
from copulakit.mixture._race import Round, race
from copulakit.mixture._rare import dense_group, least_likely

AUTOMATIC_STARTS = 12
# Each round's iterations, and the share of the starts that it keeps.
_ROUNDS = ((5, 0.34), (25, 0.34))
_MOST_PRODUCTS = 6


def _partitions(
    columns: Floats, weights: Floats, count: int, rng: np.random.Generator
) -> Iterator[Indices]:
    """Cluster positions in two ways, and directions, which tell clusters that share a centre."""
    centred = columns.T - np.median(columns, axis=1)
    z = centred / np.maximum(np.abs(centred).mean(axis=0), 1e-300)
    directions = z[:, :_MOST_PRODUCTS] / (
        np.linalg.norm(z[:, :_MOST_PRODUCTS], axis=1, keepdims=True) + 1e-9
    )
    first, second = np.triu_indices(directions.shape[1])
    products = directions[:, first] * directions[:, second]
    kinds = [
        (z, 10),
        (products, 10),
        (centred / np.abs(centred).max(initial=1e-300), 10),
        (z, 0),
        (z, 10),
        (z, 0),
    ]
    for points, rounds in cycle(kinds):
        seed = int(rng.integers(2**31))
        yield kmeans_labels(np.ascontiguousarray(points), count, rounds, seed, weights)


def _race_rows(rows: Rows, count: int, rng: np.random.Generator) -> tuple[Rows, bool]:
    """Return the rows to race on, and whether they stand for all rows exactly."""
    size = max(BUDGETS.rows, 50 * count * len(rows.columns))
    if len(rows) > size:
        which = np.sort(rng.choice(len(rows), size, replace=False))
        return rows.subset(which, rows.weights[which]), False
    # Merged and sorted, so that the starts depend on neither order nor repetition.
    _, firsts, inverse = np.unique(rows.columns, axis=1, return_index=True, return_inverse=True)
    check_distinct_rows(len(firsts), count)
    return rows.subset(firsts, np.bincount(inverse.ravel(), rows.weights).astype(float)), True


def _with_rare_cluster(iteration: Iteration, state: State, tol: float) -> State | None:
    """Give unlikely rows that lie together a cluster, in place of one of an overlapping pair."""
    rows, count = iteration.rows, len(state.components)
    terms = state.log_densities + np.log(state.weights)[:, None]
    logs, few = log_sum(terms), slice(None, None, len(rows) // BUDGETS.rows)
    posterior, values = np.exp(terms[:, few] - logs[few]), filled(rows.columns[:, few].T)
    means = posterior @ values / (posterior.sum(axis=1)[:, None] + 1e-300)
    units = np.abs(values - posterior.T @ means).mean(axis=0) + 1e-300
    found = least_likely(logs + 0 * rows.columns.sum(axis=0), BUDGETS.suspects)  # but no gaps
    cells, total = np.multiply.outer(rows.columns[:, found].T, [1, 0]), rows.weights.sum()
    with np.errstate(all="ignore"):
        group = dense_group(cells, units, logs[found], rows.weights[found] / total, total, total)
    if group is None:
        return None
    kept, spare = overlapping_pairs(posterior.T, rows.weights[few])[0]
    labels = terms.argmax(axis=0)
    labels[labels == spare], labels[found[group.shares > 0.5]] = kept, spare
    other = iteration.step(iteration.start(labels, count), tol)
    is_better = other.value > state.value and not iteration.faults(other)
    return replace(other, trace=[], converged=False) if is_better else None


def best_start(
    iteration: Iteration,
    count: int,
    n_starts: int,
    max_iter: int,
    tol: float,
    rng: np.random.Generator,
    progress: Progress,
) -> State:
    """Run the starts on a sample, drop the losers early, and return the winner on all rows."""
    rows, is_whole = _race_rows(iteration.rows, count, rng)
    sampled = replace(
        iteration, rows=rows, updater=replace(iteration.updater, is_rough=n_starts > 1)
    )
    partitions = _partitions(filled(rows.columns.T).T, rows.weights, count, rng)
    progress.begin("Racing starts")
    field = [sampled.start(labels, count) for labels in islice(partitions, n_starts)]

    def leaders(share: float, states: list[State]) -> list[State]:
        states.sort(key=lambda state: (len(sampled.faults(state)), -state.value))
        return states[: int(np.ceil(share * n_starts))]

    def run(length: int, state: State) -> State:
        return sampled.run(state, min(length, max_iter), tol, progress.step)

    rounds = [Round(partial(run, length), partial(leaders, share)) for length, share in _ROUNDS]
    best = race(field, rounds if n_starts > 1 else [])[0]
    fits = [ComponentFit(one, one.log_density(iteration.rows)) for one in best.components]
    winner = iteration.state_of(fits, best.weights)
    if is_whole:
        return replace(winner, trace=best.trace, reseeds=best.reseeds)
    for _ in range(count - 1 if max_iter else 0):
        if (better := _with_rare_cluster(iteration, winner, tol)) is None:
            break
        winner = better
    return winner
