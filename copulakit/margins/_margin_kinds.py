"""How the margins of a column are estimated, and those of like columns together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from copulakit._support.missing import has_missing
from copulakit._support.typing import Array, Floats
from copulakit.margins._cluster_margin import BINNED, PARAMETRIC, UNSEEN_MASS, ClusterMargin
from copulakit.margins._laws import Extent, Law, Normal
from copulakit.margins._stacks import LawTable, single_law, stacked_laws

# Each kind of value is credited with this many rows, so that no cluster rules one out.
_PRIOR_ROWS = 0.01
# A cluster with fewer rows between a column's point masses takes the law of the whole column.
_FEWEST_ROWS = 2


@dataclass(frozen=True, eq=False)
class MarginKind:
    name: str
    extent: Extent
    atoms: tuple[bool, bool]  # whether 0 and 1 are point masses
    overall: Law
    places: tuple[float, float] = (0.0, 1.0)  # the values that stand for 0 and 1

    @classmethod
    def of(cls, name: str, x: Floats, weights: Floats) -> "MarginKind":
        x, weights = x[~np.isnan(x)], weights[~np.isnan(x)]
        distinct, total = np.unique(x), weights.sum()
        if len(distinct) < 3 and (name in ("normal", "gamma") or distinct.tolist() != [0, 1]):
            return cls._of_few(float(distinct[0]), float(distinct[-1]))
        quartiles = np.quantile(distinct, [0.25, 0.75])
        # Rounding to a grid hides any spread below that of one step.
        least = max(
            np.median(np.diff(distinct)) / np.sqrt(12), 1e-6 * (quartiles[1] - quartiles[0])
        )
        n_bins = int(min(np.ceil(2 * total ** (1 / 3)), len(distinct), 1000))
        extent = Extent(float(distinct[0]), float(distinct[-1]), float(least), n_bins)
        is_unit = name != "normal" and name != "gamma" and extent.is_unit
        atoms = (is_unit or name == "gamma", is_unit)
        is_inner = ~(((x == 0) & atoms[0]) | ((x == 1) & atoms[1]))
        x, weights = x[is_inner], weights[is_inner]
        if not len(x):
            x, weights = np.array([0.25, 0.75]), np.ones(2)
        if name in BINNED:
            return cls(name, extent, atoms, BINNED[name](x, weights, extent))
        return cls(name, extent, atoms, single_law(PARAMETRIC[name].fit(x, weights, least), 0))

    @classmethod
    def _of_few(cls, low: float, high: float) -> "MarginKind":
        """A continuous law would pay a cluster for holding just one of a column's two values."""
        spread, varies = (high - low) / 2 or 1.0, low < high
        extent, law = Extent(low, high, spread, 2), Normal((low + high) / 2, spread)
        return cls("normal", extent, (varies, varies), law, (low, high))

    @property
    def seen(self) -> tuple[bool, bool]:
        """Whether the column has values at its point masses."""
        low, high = self.places
        return self.atoms[0] and self.extent.low == low, self.atoms[1] and self.extent.high == high

    def is_atom(self, x: Floats) -> Array:
        return ((x == self.places[0]) & self.atoms[0]) | ((x == self.places[1]) & self.atoms[1])


class LikeColumns:
    """Columns whose kinds have the same name and the same point masses."""

    def __init__(self, kinds: Sequence[MarginKind]) -> None:
        self._kinds, self._name, self._atoms = kinds, kinds[0].name, kinds[0].atoms
        self.least_spread = np.array([[kind.extent.least_spread] for kind in kinds])
        self._places = np.array([kind.places for kind in kinds]).T[..., None]
        self._seen = np.array([kind.seen for kind in kinds]).T[..., None]
        self._overall = stacked_laws([kind.overall for kind in kinds])
        # Values of no weight are replaced by ones that every law of this kind allows.
        self._stand_ins = np.array([[(kind.extent.low + kind.extent.high) / 2] for kind in kinds])

    def _laws(self, x: Floats, weights: Floats) -> Law:
        has_enough = weights.sum(axis=-1, keepdims=True) >= _FEWEST_ROWS
        if self._name in BINNED:
            laws = np.empty((len(weights), len(x), 1), object)
            weights, has_enough, _ = np.broadcast_arrays(weights, has_enough, x)
            for k, j in np.ndindex(laws.shape[:2]):
                kind, own = self._kinds[j], np.flatnonzero(weights[k, j])
                laws[k, j] = (
                    BINNED[self._name](x[j, own], weights[k, j, own], kind.extent)
                    if has_enough[k, j, 0]
                    else kind.overall
                )
            return LawTable(laws)
        kind = PARAMETRIC[self._name]
        if has_enough.all():
            return kind.fit(x, weights, self.least_spread)
        law = kind.fit(x, np.where(has_enough, weights, 1), self.least_spread)
        pairs = zip(vars(law).values(), vars(self._overall).values(), strict=True)
        return kind(*(np.where(has_enough, *pair) for pair in pairs))

    def fit(self, x: Floats, weights: Floats) -> ClusterMargin:
        """Return the stack for columns (c, n), given each cluster's weights for the rows (K, n)."""
        masses = np.empty((2, len(weights), len(x), 1))
        masses.T[:] = np.multiply(self._atoms, UNSEEN_MASS)
        if not (self._seen.any() or has_missing(x)):
            return ClusterMargin(self._laws(x, weights[:, None]), *masses, *self._places)
        at_ends, is_present = (x == self._places) & self._seen, ~np.isnan(x)
        totals = weights @ is_present.T + 3 * _PRIOR_ROWS
        shares = (weights @ at_ends.transpose(0, 2, 1) + _PRIOR_ROWS) / totals
        shares = shares.clip(2 * UNSEEN_MASS, 1 - 1e-9)[..., None]
        np.copyto(masses, shares, where=self._seen[:, None])
        is_inner = is_present & ~at_ends.any(axis=0)
        law = self._laws(np.where(is_inner, x, self._stand_ins), weights[:, None] * is_inner)
        return ClusterMargin(law, *masses, *self._places)
