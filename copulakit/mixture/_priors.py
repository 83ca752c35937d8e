"""Penalties on a mixture, each of which acts like a share of imaginary rows."""

from dataclasses import dataclass

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.typing import Floats


@dataclass(frozen=True)
class Prior:
    """Each component also has to explain imaginary rows, of these shares of all the rows."""

    independence: float = 0.0  # they have its own variances, and no correlation
    shape: float = 0.0  # they have its own volume, and the shape that the components share
    volume: float = 0.0  # they have its own shape, and the components' typical volume
    warp: tuple[float, ...] = ()  # the precisions of a normal prior on a warp's coefficients

    @property
    def shares(self) -> tuple[float, float, float]:
        return self.independence, self.shape, self.volume

    def by_warp(self, warp: Floats) -> Floats:
        """Return the penalty's gradient."""
        return warp * (self.warp or 0.0)

    def _of_warp(self, warp: Floats | None) -> float:
        return 0.0 if warp is None else 0.5 * float(np.vdot(warp, self.by_warp(warp)))

    def penalty(self, mixture: Mixture) -> float:
        of_matrices = mixture.prior(*self.shares, False)[0] if any(self.shares) else 0.0
        return of_matrices + self._of_warp(mixture.warp)

    def add_gradient(self, mixture: Mixture, sums: Floats) -> float:
        """Add the gradient to the second moments, which end `sums`, and return the penalty."""
        penalty = 0.0
        if any(self.shares):
            penalty, excess = mixture.prior(*self.shares, True)
            sums[:, 3 + mixture.dim :] += excess
        return penalty + self._of_warp(mixture.warp)


NO_PRIOR = Prior()
