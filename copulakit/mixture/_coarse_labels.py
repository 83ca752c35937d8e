"""Labels most continuous rows without their exact ranks, and gives the same labels.

A row lies in a box of coarse levels. Nearly always one component wins in the whole box.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.typing import Array, Floats, Indices
from copulakit.margins._empirical import EmpiricalMargin, bin_bounds, is_coarse
from copulakit.margins._levels import levels_of

_LEVELS = 4096
# Covers the error of the quantiles, relative to the latent value.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class CoarseLabels:
    mixture: Mixture
    starts: list[Floats]
    sides: Floats  # each level's latent centre and radius, column after column

    @staticmethod
    def pay_for(X: Array) -> bool:
        return len(X) > 8 * _LEVELS and not is_coarse(X.dtype)

    @classmethod
    def of(
        cls, margins: Sequence[EmpiricalMargin], ties: str, mixture: Mixture
    ) -> "CoarseLabels | None":
        starts, sides = [], []
        for j, margin in enumerate(margins):
            firsts = bin_bounds(margin.totals, _LEVELS)[:-1]
            values = margin.values[firsts]
            # A tied value has a rank of its own, far from that of the values just above it.
            is_heavy = margin.counts[firsts] > margin.totals[-1] / _LEVELS
            inner = np.union1d(values, np.nextafter(values[is_heavy], np.inf))
            starts.append(np.concatenate([[-np.inf], inner]))
            lasts = np.append(np.nextafter(inner, -np.inf), np.inf)
            low, high = (mixture.quantile(j, margin.ranks_of(x, ties)) for x in (starts[j], lasts))
            if not np.isfinite([low, high]).all():
                return None
            radius = (high - low) / 2 + _ROUNDING * (np.abs(low) + np.abs(high))
            sides.append(np.column_stack([(low + high) / 2, radius]))
        return cls(mixture, starts, np.vstack(sides))

    def labels(self, X: Array) -> Indices:
        """Return each row's label, or -1 where its box leaves that open. Gaps give any label."""
        levels = levels_of(X, self.starts)
        np.minimum(levels[-1], len(self.starts[-1]) - 1, out=levels[-1])
        levels[1:] += np.cumsum([len(s) for s in self.starts[:-1]], dtype=np.int32)[:, None]
        return self.mixture.box_labels(levels, self.sides)
