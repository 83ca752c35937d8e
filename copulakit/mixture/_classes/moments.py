"""The moments of latent rows, and the components that they give once their matrices are shrunk."""

from typing import Any, NamedTuple

import numpy as np

from copulakit._kernels import MISSING, Mixture
from copulakit._kernels._mixed_rows import MixedRows
from copulakit._support.typing import Floats, Indices
from copulakit.margins._categories import NO_CATEGORIES, Categories
from copulakit.mixture._chances import LevelCounts

# Heavy tails keep a wrong label from stretching a class, and a far row from being sure of any.
_DF = 20.0
# This is added to the pooled variances for the ridge, since some columns never vary in a class.
_FLOOR = 0.05
_HALF_TRUSTED_ROWS = 10  # a component with so many has half of its say in the pooled matrix
_POOLED_ROWS_PER_COLUMN = 0.5
_LEAST_MASS = 1e-3
FARTHEST = 1e4  # in the columns' spreads; farther rows would swamp the others' rounding
_POOLED_LEVEL_ROWS = 1.0  # each component has so many more rows, with the levels of all


class Shrinkage(NamedTuple):
    pooling: float  # the least share of a component's matrix that is the pooled one
    ridge: float  # this many times the pooled variances are added
    floor: Any = _FLOOR  # of those variances, for each column or for all
    level_pooling: float = 0.0  # the share of a component's chances that are those of all


def components(
    masses: Floats, means: Floats, scales: Floats, chances: Floats | None, df: float | None = _DF
) -> Mixture:
    factors = np.linalg.cholesky(scales)
    factors[0, -1, 0] += 1e-100  # the kernels take no cross moments for a diagonal mixture
    return Mixture(
        masses / masses.sum(),
        means,
        factors,
        None if df is None else np.full(len(means), df),
        None,
        chances,
    )


class Moments(NamedTuple):
    """Those of copulakit.h, with the means about which they were taken."""

    sums: Floats
    origins: Floats
    level_masses: Floats
    categories: Categories

    @classmethod
    def joined(cls, parts: "list[Moments]") -> "Moments":
        sums, origins, masses = map(np.vstack, zip(*(one[:3] for one in parts), strict=True))
        return cls(sums, origins, masses, parts[0].categories)

    def plus(self, other: "Moments") -> "Moments":
        masses = self.level_masses + other.level_masses
        return self._replace(sums=self.sums + other.sums, level_masses=masses)

    @property
    def masses(self) -> Floats:
        return self.sums[:, 0]

    @property
    def present(self) -> Indices:
        return np.flatnonzero(self.masses > _LEAST_MASS)

    def of(self, components: Indices) -> "Moments":
        sums, origins, masses = (part[components] for part in self[:3])
        return Moments(sums, origins, masses, self.categories)

    def means_and_scatters(self) -> tuple[Floats, Floats]:
        """Dividing by the Student weights, not the masses, converges sooner (Kent et al. 1994)."""
        dim = self.origins.shape[1]
        averages = self.sums[:, 3:] / self.sums[:, 1, None]
        shifts, second = averages[:, :dim], averages[:, dim:].reshape(-1, dim, dim)
        second = np.where(np.tri(dim, dtype=bool), second, second.mT)
        return self.origins + shifts, second - shifts[:, :, None] * shifts[:, None]

    def shares_pooled(self, shrinkage: Shrinkage) -> Floats:
        """The pooled matrix also counts as some rows."""
        rows = _POOLED_ROWS_PER_COLUMN * self.origins.shape[1]
        return shrinkage.pooling + (1 - shrinkage.pooling) * rows / (rows + self.masses)

    def mixture(self, shrinkage: Shrinkage, df: float | None = _DF) -> Mixture:
        """Every component must be present."""
        means, scatters = self.means_and_scatters()
        says = self.masses / (self.masses + _HALF_TRUSTED_ROWS)
        pooled = np.tensordot(says / says.sum(), scatters, 1)
        ridge = np.diag(shrinkage.ridge * (pooled.diagonal() + shrinkage.floor))
        shares = self.shares_pooled(shrinkage)[:, None, None]
        scatters *= 1 - shares
        scatters += shares * pooled + ridge
        chances = None
        if categories := self.categories:
            shares = LevelCounts(categories, self.level_masses.sum(axis=0)).shares
            chances = categories.normalised(self.level_masses + _POOLED_LEVEL_ROWS * shares)
            chances += shrinkage.level_pooling * (shares - chances)
        return components(self.masses, means, scatters, chances, df)


class LatentRows:
    """Weighted rows as the kernels take them. Each value is a cell of its own, or is missing."""

    def __init__(self, Z: Floats, weights: Floats, categories: Categories = NO_CATEGORIES) -> None:
        self._categories, offsets = categories, categories.offsets(categories.levels(Z))
        Z = categories.numbers(Z)
        values = Z.T.ravel()
        is_missing = np.isnan(values)
        self._cells = np.zeros((max(len(values), 1), 2))
        self._cells[: len(values), 0] = np.where(is_missing, 0, values)
        levels = np.where(is_missing, MISSING, np.arange(len(values), dtype=np.int32))
        is_wide = np.zeros(len(self._cells), bool)
        self._rows = MixedRows(levels.reshape(Z.shape[::-1]), weights, is_wide, offsets=offsets)

    def moments(self, mixture: Mixture) -> tuple[float, Moments]:
        """Return the log-likelihood too."""
        value, sums, _, masses = self._rows.sums(mixture, self._cells, moments=True)
        masses = masses if self._categories else np.empty((len(sums), 0))
        return value, Moments(sums, mixture.means, masses, self._categories)

    def densities(self, mixture: Mixture) -> tuple[Floats, Floats]:
        """Return each row's log-density and posterior."""
        return self._rows.posterior(mixture, self._cells)
