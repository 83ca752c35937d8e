"""Says when a fit's numbers should not be believed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from copulakit._support.checks import column_name
from copulakit._support.typing import Floats
from copulakit.margins._empirical import EmpiricalMargin

# Ties are heavy when two random rows have the same score more often than this.
_HEAVY_TIES = 0.02
# Twice the gain in log-likelihood that pure noise reaches in 1 or 2 of 100 simulated tables.
NOISE_DEVIANCE = 16
UNRELATED = (
    "the replicates look unrelated, or the rows are too few to show more: no signal fits them "
    "better than chance would. The fit is degenerate, and takes all rows for noise"
)


def heavy_ties(margins: list[EmpiricalMargin], names: Sequence[Any] | None) -> str | None:
    def chance_of_a_tie(margin: EmpiricalMargin) -> float:
        counts = margin.counts
        return float((counts * (counts - 1)).sum() / counts.sum() ** 2)

    worst = int(np.argmax([chance_of_a_tie(margin) for margin in margins]))
    if chance_of_a_tie(margins[worst]) <= _HEAVY_TIES:
        return None
    counts = margins[worst].counts
    return (
        f"heavy ties: {counts[counts > 1].sum() / counts.sum():.0%} of the scores in "
        f"{column_name(worst, names)} are tied, with only {len(counts):,} distinct values. "
        "Equal scores get equal IDR, and the fit is less reliable; rank by a finer score if you can"
    )


def degeneracy(parameters: Floats, deviance: float) -> str | None:
    """Recognise the optima of pure noise in Table 4 of Bilgrau et al. (2016), and two others."""
    noise_weight, mu, sigma, rho = parameters
    if noise_weight > 0.9999:
        cause = "nearly every row is noise"
    elif noise_weight < 0.011:
        cause = "nearly every row counts as signal, so the rates say nothing"
    elif mu < 0.1 and abs(sigma - 1) < 0.1 and abs(rho) < 0.15:
        cause = "the signal is the same as the noise"
    elif deviance < NOISE_DEVIANCE:
        cause = "it is hardly better than pure noise"
    elif mu < 0.01:
        cause = "the signal is no stronger than the noise"
    elif rho > 0.999:
        cause = "the replicates are all but copies of each other"
    else:
        return None
    return (
        f"the fit is degenerate: {cause} (noise weight {noise_weight:.3g}, mu {mu:.3g}, "
        f"sigma {sigma:.3g}, rho {rho:.3g})"
    )
