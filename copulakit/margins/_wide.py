"""Which values are tied so heavily that they must count as intervals."""

from typing import NamedTuple

import numpy as np

from copulakit._support.typing import Floats, Indices
from copulakit.margins._normal import normal_scores

# Continuous data has chance ties of two, and they are no wider than its extreme values.
_LEAST_ROWS = 2.5
# Taking a level for thin adds its share times its squared width in normal scores, over 6, to the
# variance that a fit sees. In the middle of a column, this limit is a share of 5%.

_LEAST_HARM = 1e-3
_WIDEST_SQUARED = 100


class WideLevels(NamedTuple):
    """Their ranks run from `lower` to `upper`, which are 0 and 1 at the ends of the column."""

    indices: Indices
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, counts: Floats, totals: Floats) -> "WideLevels":
        """`totals` has the total before each count, and after the last."""
        n = totals[-1]
        tied = np.flatnonzero(counts > max(_LEAST_ROWS, n * _LEAST_HARM / _WIDEST_SQUARED))
        lower, upper = (totals[tied] + 0.5) / (n + 1), (totals[tied + 1] + 0.5) / (n + 1)
        widths = normal_scores(upper) - normal_scores(lower)
        is_wide = (upper - lower) * widths**2 >= _LEAST_HARM
        lower[tied == 0], upper[tied == len(counts) - 1] = 0, 1
        return cls(tied[is_wide], lower[is_wide], upper[is_wide])
