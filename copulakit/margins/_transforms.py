"""Fitted margins: the way from any row's values to latent values, and back."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.typing import Array, Floats, Indices
from copulakit.margins._coarse import CoarseLevels
from copulakit.margins._domain import Domain
from copulakit.margins._empirical import EmpiricalMargin, counted, distinct_values
from copulakit.margins._spans import FARTHEST, Atoms
from copulakit.margins._warp import Warp

# Where a heavily tied value counts as its interval of ranks. It is "never" in models of file
# format 1, and "score" under the point likelihood, whose density would be no probability there.
BOX_USES = ("always", "score", "never")
_FEW_VALUES = 8


def finite_quantiles(mixture: Mixture, column: int, u: Floats) -> Floats:
    latent = mixture.quantile(column, np.ascontiguousarray(u))
    if not np.isfinite(latent).all():
        raise ValueError(
            f"u = {u[~np.isfinite(latent)][0]:g} is too close to 0 or 1 for this copula: "
            "its latent value is infinite or beyond 1e150"
        )
    return latent


@dataclass(frozen=True, eq=False)
class Transform:
    """A value goes to the mixture's quantile at its rank. Other kinds override what differs."""

    columns: list[EmpiricalMargin]
    ties: str = "average"
    box_use: str = "always"

    @property
    def kind(self) -> str | None:
        """Its name in `KINDS`. Ranks alone have none, and no density on the data's scale."""
        return None

    @property
    def for_labels(self) -> "Transform":
        return self

    @property
    def scale(self) -> tuple[Any, Any]:
        """The origins and the units in which users see latent values."""
        return 0.0, 1.0

    @property
    def lines(self) -> tuple[Floats, Floats] | None:
        """If every column is an origin plus a unit times its latent value, those two."""
        return None

    @cached_property
    def domains(self) -> list[Domain]:
        return [*map(Domain.of, self.columns)]

    def ranks(self, X: Array) -> Floats:
        pairs = zip(self.columns, X.T, strict=True)
        return np.column_stack([margin.ranks_of(column, self.ties) for margin, column in pairs])

    def upper_ranks(self, mixture: Mixture, X: Array) -> Floats:
        """Return the probability that `values_at` gives no more than each value."""
        ranks = np.nan_to_num(self.ranks(X), nan=1)
        for j, margin in enumerate(self.columns if self.box_use != "never" else ()):
            at = margin.wide_positions(X[:, j])
            ranks[at >= 0, j] = margin.wide.upper[at[at >= 0]]
        return ranks

    def wide_positions(self, column: int, x: Array) -> Indices:
        """Return the position of each value's wide level, or -1."""
        return self.columns[column].wide_positions(x)

    def is_wide(self, column: int, x: Array) -> Array:
        values = self.columns[column].values[self.columns[column].wide.indices]
        if not 0 < len(values) <= _FEW_VALUES:
            return np.isin(x, values)
        x = np.ascontiguousarray(x)
        with np.errstate(all="ignore"):
            own = values.astype(x.dtype)
        flags = (x == value for value in own[own == values])
        return reduce(np.logical_or, flags, np.zeros(len(x), bool))

    def wide_edges(self, mixture: Mixture, column: int) -> Floats:
        """Return the lower and the upper latent edge of each wide level."""
        wide = self.columns[column].wide
        return mixture.quantile(column, np.append(wide.lower, wide.upper)).reshape(2, -1)

    def latent(self, mixture: Mixture, column: int, x: Array, logs: Floats | None = None) -> Floats:
        """Add the log-Jacobian at each value to `logs`, if they are given."""
        margin, (values, indices) = self.columns[column], distinct_values(x)
        # Many values may fall in one gap between the margin's own, and share a rank.
        ranks, repeats = counted(margin.ranks_of(values, self.ties))
        z = finite_quantiles(mixture, column, ranks)
        z = z if len(z) == len(values) else z.repeat(repeats.astype(np.intp))
        if logs is not None:
            own = mixture.log_density(column, z)
            if self.box_use != "never":
                at = margin.wide_positions(values)
                own[at >= 0] = np.log(margin.wide.upper - margin.wide.lower)[at[at >= 0]]
            logs -= np.append(own, 0)[indices]
        return np.append(z, np.nan)[indices]

    def values_at(self, mixture: Mixture, column: int, z: Floats) -> Floats:
        """Return values that the column can take."""
        return self.columns[column].quantile(mixture.cdf(column, z.ravel())).reshape(z.shape)

    def inverse(self, mixture: Mixture, column: int, z: Floats) -> Floats:
        """Undo `latent` as nearly as can be."""
        return np.where(np.isnan(z), np.nan, self.values_at(mixture, column, np.nan_to_num(z)))

    def coarse(self, mixture: Mixture, dtype: np.dtype) -> CoarseLevels | None:
        """Return a quicker way to label many rows of this type, if there is one."""
        return CoarseLevels.of(self.columns, self.ties, mixture, dtype)


@dataclass(frozen=True, eq=False, kw_only=True)
class WarpTransform(Transform):
    """Each column has a warp to standard units, which gives the model a density of the data."""

    name: str
    warps: list[Warp]
    origins: Floats
    units: Floats

    @property
    def kind(self) -> str:
        return self.name

    @cached_property
    def for_labels(self) -> Transform:
        """Labels keep to exact ranks, so that no increasing transform changes them."""
        return Transform(self.columns, self.ties, self.box_use) if self.name == "ranks" else self

    @property
    def scale(self) -> tuple[Floats, Floats]:
        return self.origins, self.units

    @cached_property
    def lines(self) -> tuple[Floats, Floats] | None:
        if not all(len(one.values) == 2 and one.reach == np.inf for one in self.warps):
            return None
        values, latent = np.transpose([(one.values, one.latent) for one in self.warps], (1, 2, 0))
        units = (values[1] - values[0]) / (latent[1] - latent[0])
        is_tame = (units > 1 / FARTHEST).all() and (units < FARTHEST).all()
        return (values[0] - units * latent[0], units) if is_tame else None

    @cached_property
    def _atoms(self) -> list[Atoms]:
        return [*map(Atoms, self.columns)]

    def upper_ranks(self, mixture: Mixture, X: Array) -> Floats:
        ranks = np.empty(X.shape)
        for j, x in enumerate(np.array(X.T, dtype=np.float64)):
            margin, at = self.columns[j], self.wide_positions(j, x)
            z, own = self.latent(mixture, j, self.domains[j].upper_edge(x)), at[at >= 0]
            is_reached = x[at >= 0] >= margin.values[margin.wide.indices[own]]
            z[at >= 0] = self.wide_edges(mixture, j)[is_reached.astype(np.intp), own]
            finite = mixture.cdf(j, np.nan_to_num(z, posinf=0, neginf=0))
            ranks[:, j] = np.where(np.isfinite(z), finite, z != -np.inf)
        return ranks

    def wide_positions(self, column: int, x: Array) -> Indices:
        return self._atoms[column].positions(x)

    def is_wide(self, column: int, x: Array) -> Array:
        return self.wide_positions(column, x) >= 0

    def wide_edges(self, mixture: Mixture, column: int) -> Floats:
        atoms = self._atoms[column]
        finite = self.warps[column](atoms.edges.ravel()).reshape(2, -1)
        return np.where(np.isinf(atoms.reaches), atoms.reaches, finite)

    def latent(self, mixture: Mixture, column: int, x: Array, logs: Floats | None = None) -> Floats:
        x = np.ascontiguousarray(x, dtype=np.float64)
        if logs is not None:
            own = self.warps[column].log_slope(x)
            if self.box_use != "never":
                at = self.wide_positions(column, x)
                own[at >= 0] = self._atoms[column].log_density(x[at >= 0], at[at >= 0])
            logs += np.where(np.isnan(x), 0, own)
        return self.warps[column](x).clip(-2 * FARTHEST, 2 * FARTHEST)

    def values_at(self, mixture: Mixture, column: int, z: Floats) -> Floats:
        """Heavily tied values come back as themselves."""
        margin, x = self.columns[column], self.inverse(mixture, column, z.ravel())
        at = self.wide_positions(column, x)
        x = self.domains[column].nearest(x)
        x[at >= 0] = margin.values[margin.wide.indices[at[at >= 0]]]
        return x.reshape(z.shape)

    def inverse(self, mixture: Mixture, column: int, z: Floats) -> Floats:
        return self.warps[column].inverse(z)

    def coarse(self, mixture: Mixture, dtype: np.dtype) -> None:
        return None


def straight_transform(low: float, high: float) -> WarpTransform:
    """Return the margins that take one continuous column from this range to that of 0 to 1."""
    values = np.unique(np.linspace(low, high, 1000))
    warp = Warp(np.array([low, high]), np.array([0.0, 1.0]), np.inf)
    column, scale = EmpiricalMargin(values, np.ones(len(values))).as_points(), np.ones(1)
    return WarpTransform(
        [column], name="points", warps=[warp], origins=low * scale, units=(high - low) * scale
    )
