"""Notes on rows that a model is applied to, judged from a sample of them."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from copulakit._support.names import listed
from copulakit._support.typing import Floats
from copulakit.estimators._access import domains_of, projection_of, vocabulary_of

_LEAST_FAR_SHARE = 0.01
# Gaps depend on a column if its ranks differ this much where they are, and clearly so.
_LEAST_RANK_SHIFT, _LEAST_SCORE = 0.1, 4.5
_MOST_RANKED_ROWS = 20_000


def note_far_rows(model: Any, sample: Floats, names: Sequence[str]) -> None:
    """A value is far if it lies beyond its column's range in the fit by half of that range."""
    if (domains := domains_of(model)) is None:
        return
    low, high = np.array([(one.low, one.high) for one in domains]).T
    reach = np.where(high > low, high / 2 - low / 2, np.inf)  # a constant column is not used
    is_far = (sample < low - reach) | (sample > high + reach)
    if (share := is_far.any(axis=1).mean()) >= _LEAST_FAR_SHARE:
        ranges = [
            f"{names[j]} ({low[j]:.4g} to {high[j]:.4g})"
            for j in np.flatnonzero(is_far.any(axis=0)).tolist()
        ]
        warnings.warn(
            f"{share:.0%} of the rows lie far outside the range that the model was fitted to, in "
            f"{listed(ranges, most=5)}. Their labels are guesses; check the units",
            stacklevel=2,
        )


def note_selective_gaps(model: Any, sample: Floats, names: Sequence[str]) -> None:
    """A model of ranks takes a column's values for a fair sample of those that are missing."""
    kind = getattr(model, "margins_", "ranks")
    if not isinstance(kind, str) or kind != "ranks" or projection_of(model):
        return
    sample = sample[:: -(-len(sample) // _MOST_RANKED_ROWS)]
    is_missing = np.isnan(sample)
    ranks = scipy.stats.rankdata(sample, axis=0, nan_policy="omit")
    ranks = np.nan_to_num(ranks / (1 + (~is_missing).sum(axis=0)) - 0.5)
    # Entry (i, j) is of column j, in the rows that lack column i.
    counts = is_missing.T.astype(float) @ ~is_missing
    others = (~is_missing).sum(axis=0) - counts
    with np.errstate(all="ignore"):
        shifts = np.abs(is_missing.T @ ranks) * (1 / counts + 1 / others)
        scores = np.nan_to_num(shifts * np.sqrt(12 / (1 / counts + 1 / others)))
    scores[~(shifts >= _LEAST_RANK_SHIFT)] = 0
    scores[list(vocabulary_of(model).categories.positions)] = 0
    if scores.max() >= _LEAST_SCORE:
        gappy, cause = np.unravel_index(scores.argmax(), scores.shape)
        warnings.warn(
            f"whether {names[gappy]!r} is missing depends on {names[cause]!r}, so a model of ranks "
            "fills it in too low or too high. --model auto --margins smooth allows for that",
            stacklevel=2,
        )
