"""Penalties on a mixture, each of which acts like a share of imaginary rows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.typing import Floats


class ImaginaryRows(NamedTuple):
    masses: Floats  # (K,)
    scatter: Floats  # (K, d, d)


@dataclass(frozen=True)
class Prior:
    """Each component also has to explain imaginary rows, of these shares of all the rows."""

    independence: float = 0.0  # they have its own variances, and no correlation
    shape: float = 0.0  # they have its own volume, and the shape that the components share
    volume: float = 0.0  # they have its own shape, and the components' typical volume
    warp: tuple[float, ...] = ()  # the precisions of a normal prior on a warp's coefficients

    @property
    def pools(self) -> bool:
        return bool(self.shape or self.volume)

    def _of_matrices(
        self, mixture: Mixture, with_rows: bool
    ) -> tuple[float, Floats, Floats, Floats]:
        return mixture.prior(self.independence, self.shape, self.volume, with_rows)

    def by_warp(self, warp: Floats) -> Floats:
        """Return the penalty's gradient."""
        return warp * (self.warp or 0.0)

    def _of_warp(self, warp: Floats | None) -> float:
        return 0.0 if warp is None else 0.5 * float(np.vdot(warp, self.by_warp(warp)))

    def penalty(self, mixture: Mixture) -> float:
        is_free = not (self.independence or self.pools)
        return (0.0 if is_free else self._of_matrices(mixture, False)[0]) + self._of_warp(
            mixture.warp
        )

    def pooled_rows(self, mixture: Mixture) -> ImaginaryRows:
        return ImaginaryRows(*self._of_matrices(mixture, True)[1:3])

    def add_gradient(self, mixture: Mixture, second: Floats) -> float:
        """Add the gradient to the rows' second moments, and return the penalty."""
        penalty = 0.0
        if self.independence or self.pools:
            penalty, _, _, excess = self._of_matrices(mixture, True)
            second += excess
        return penalty + self._of_warp(mixture.warp)


NO_PRIOR = Prior()
