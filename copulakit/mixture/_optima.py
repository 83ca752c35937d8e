"""Chooses among local optima.

Ranks press separate clusters against each other, and a wide component can reach around a narrow
one to cover two clusters at once. With few rows, such a fit often has the highest likelihood by
no more than noise.
"""

from collections.abc import Callable, Sequence

import numpy as np
import scipy

from copulakit._kernels import Mixture, digamma
from copulakit._support.typing import Floats
from copulakit.margins._filling import filled_ranks
from copulakit.mixture._objective import Objective
from copulakit.mixture._solvers import Run

SELECTIONS = ("compact", "likelihood")

# The likeliest fit is the best of some tens of tries, so a test at 5% needs this many.
_STANDARD_ERRORS = 3.0
# Chosen on simulated normal, Student, uniform and skewed clusters, where more than this lost ARI.
_COMPACTNESS_WEIGHT = 0.3
_ENTROPY_WEIGHT = 0.5


def overfit(sizes: Floats, dim: int) -> float:
    """Return the log-likelihood that components of these sizes gain by being small.

    A covariance matrix from few rows has too small a determinant. This is the expected gain
    from that, beyond its limit for many rows, doubled as in AIC for the loss on new rows.
    """
    sizes = np.maximum(sizes, dim + 1)
    degrees = sizes[:, None] - np.arange(1, dim + 1)
    log_determinants = digamma(degrees / 2).sum(axis=1) + dim * np.log(2 / sizes)
    return float((-sizes * log_determinants - dim * (dim + 3) / 2).sum())


def _row_values_and_posterior(objective: Objective, mixture: Mixture) -> tuple[Floats, Floats]:
    knots, table = objective.knots, objective.table
    cells = objective.margins.cells(mixture)[1]
    values, posterior = objective.rows.posterior(mixture, cells)
    for j, (start, levels) in enumerate(zip(knots.offsets, table.columns, strict=False)):
        own = slice(start, start + len(levels))
        # A wide level's term is a probability already, and a missing value has none.
        log_density = mixture.log_density(j, cells[own, 0].copy()) * ~knots.is_wide[own]
        values -= np.append(log_density, 0)[table.rows[j]]
    return values, posterior


def _compactness(ranks: Floats, shares: Floats, is_diagonal: bool) -> float:
    """Return the log-likelihood per row, up to a constant, of the clusters as normal in ranks."""
    # One imaginary row with the variance of a uniform keeps small clusters regular.
    row = 1 / len(ranks)
    total = 0.0
    for share in shares.T:
        mass = share.sum() + row
        centered = ranks - share @ ranks / max(mass - row, 1e-300)
        if is_diagonal:
            log_determinant = np.log((share @ centered**2 + row / 12) / mass).sum()
        else:
            scatter = (centered.T * share) @ centered + np.eye(ranks.shape[1]) * row / 12
            log_determinant = np.linalg.slogdet(scatter / mass)[1]
        total += (mass - row) * (np.log(mass) - 0.5 * log_determinant)
    return total


def most_compact(runs: Sequence[Run], objective: Objective, n_rows: float) -> Run:
    """Among the runs that Vuong's test cannot tell from the likeliest, favour compact clusters."""
    runs = sorted(runs, key=lambda run: -run.value)
    if len(runs) == 1:
        return runs[0]
    ranks, weights = filled_ranks(objective.table.ranks()), objective.rows.weights
    winner, best_score, top_values = runs[0], -np.inf, None
    for run in runs:
        values, posterior = _row_values_and_posterior(objective, run.mixture)
        top_values = values if top_values is None else top_values
        gaps = top_values - values
        standard_error = np.sqrt(weights @ (gaps - weights @ gaps) ** 2 / n_rows)
        if runs[0].value - run.value <= _STANDARD_ERRORS * standard_error:
            compactness = _compactness(ranks, posterior * weights[:, None], run.mixture.is_compact)
            score = run.value + _COMPACTNESS_WEIGHT * compactness
            if score > best_score:
                winner, best_score = run, score
    return winner


def crispest(runs: Sequence[Run], objective: Objective, n_rows: float) -> Run:
    """Hold against each run how unsure it leaves the rows' clusters."""

    def score(run: Run) -> float:
        cells = objective.margins.cells(run.mixture)[1]
        posterior = objective.rows.posterior(run.mixture, cells)[1]
        entropies = scipy.special.entr(posterior).sum(axis=1)
        return run.value - _ENTROPY_WEIGHT * objective.rows.weights @ entropies

    best = max(run.value for run in runs)
    near = [run for run in runs if run.value > best - _ENTROPY_WEIGHT]
    return max(near, key=score) if near[1:] else runs[0]


# Each takes the runs with the likeliest first.
CHOOSERS: dict[str, Callable[[Sequence[Run], Objective, float], Run]] = {
    "likelihood": lambda runs, *_: runs[0],
    "compact": most_compact,
    "crisp": crispest,
}
