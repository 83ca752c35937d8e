"""Which mixtures a fit may choose from."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from copulakit._kernels import Constraints, Mixture
from copulakit._support.typing import Floats, Indices
from copulakit.mixture._chances import LevelCounts
from copulakit.mixture._objective import Evaluation, Prior

COVARIANCE_TYPES = ("full", "proportional", "tied", "diag")

# Past these limits a component has collapsed: its matrix could not be factored again, or the
# ranks inside it could not be told apart.
_LEAST_CONDITIONING = 1e-11
_MOST_SPREAD_RATIO = 1e9

_LEAST_COMPACT_DIM = 32

STARTING_DF = 15.0
NEARLY_NORMAL_DF = 500.0


def is_regular(mixture: Mixture, margin: float = 1.0) -> bool:
    """Say whether no component has come within a factor `margin` of collapse."""
    is_conditioned = mixture.conditioning >= margin * _LEAST_CONDITIONING
    return is_conditioned and margin * mixture.spread_ratio <= _MOST_SPREAD_RATIO


def is_near_collapse(mixture: Mixture) -> bool:
    """A solver that runs into the limits above stops just short of them."""
    return not is_regular(mixture, margin=100)


def _if_regular(make: Callable[..., Mixture], *arguments: Any) -> Mixture | None:
    try:
        mixture = make(*arguments)
    except ValueError:  # a matrix is not positive definite, or a number is not finite
        return None
    return mixture if is_regular(mixture) else None


def scale_matrices(mixture: Mixture) -> Floats:
    """They are diagonals if the mixture is compact."""
    return mixture.factors**2 if mixture.is_compact else mixture.factors @ mixture.factors.mT


@dataclass(frozen=True, eq=False)
class Family:
    n_components: int
    dim: int
    covariance_type: str = "full"
    student: bool = False
    fixed_df: Floats | None = None
    is_compact: bool = False  # diagonal matrices are held as their diagonals
    levels: LevelCounts | None = None  # of the categories

    @property
    def constraints(self) -> Constraints:
        limits = _LEAST_CONDITIONING, _MOST_SPREAD_RATIO
        return Constraints(self.covariance_type, self.moves_df, *limits)

    @property
    def can_be_compact(self) -> bool:
        return self.covariance_type == "diag" and self.dim >= _LEAST_COMPACT_DIM

    @property
    def moves_df(self) -> bool:
        return self.student and self.fixed_df is None

    @property
    def shares_shape(self) -> bool:
        return self.covariance_type in ("tied", "proportional")

    @property
    def step_size(self) -> int:
        """The length of one component's step: ck_step_count in copulakit.h."""
        return 2 + self.dim + (self.dim if self.is_compact else self.dim * (self.dim + 1) // 2)

    @property
    def n_coordinates(self) -> int:
        """The number of parameters that a solver moves."""
        K, d, triangle = self.n_components, self.dim, self.dim * (self.dim + 1) // 2
        of_matrices = {"diag": K * d, "tied": triangle, "proportional": triangle + K - 1}
        return K * (1 + d + self.moves_df) + of_matrices.get(self.covariance_type, K * triangle)

    @property
    def n_parameters(self) -> int:
        """The number of identifiable parameters: ranks hide each column's location and scale."""
        return self.n_coordinates - 1 - 2 * self.dim + self.n_chances

    @property
    def n_chances(self) -> int:
        return self.n_components * self.levels.n_free if self.levels else 0

    def free_parameters(self) -> tuple[Indices, Indices]:
        """Return the positions in a step that may move, and the parameter that moves each."""
        parameter = np.arange(self.n_components * self.step_size).reshape(self.n_components, -1)
        triangle = parameter[:, 2 + self.dim :]
        if not self.moves_df:
            parameter[:, 1] = -1
        if self.covariance_type == "tied":
            triangle[1:] = triangle[0]
        elif self.covariance_type == "proportional":
            triangle[1:, 1:] = triangle[0, 1:]
        elif self.covariance_type == "diag" and not self.is_compact:
            triangle[:, np.not_equal(*np.tril_indices(self.dim))] = -1
        positions = np.flatnonzero(parameter >= 0)
        return positions, np.unique(parameter.flat[positions], return_inverse=True)[1]

    @cached_property
    def _triangle(self) -> tuple[int, Indices, Indices]:
        """Where a step's triangle begins, the rest of its diagonal, and its other entries."""
        first, is_diagonal = 2 + self.dim, np.equal(*np.tril_indices(self.dim))
        return first, first + np.flatnonzero(is_diagonal)[1:], first + np.flatnonzero(~is_diagonal)

    def step_of(self, free: Floats) -> Floats:
        """Under proportional matrices, a triangle's first entry stretches the whole of it."""
        if self.covariance_type != "proportional":
            return free
        (first, diagonal, others), step = self._triangle, free.reshape(self.n_components, -1).copy()
        step[:, diagonal] += step[:, first, None]
        step[:, others] *= np.exp(step[:, first, None])
        return step.ravel()

    def by_free_step(self, by_step: Floats, step: Floats | None = None) -> Floats:
        """Chain a gradient through `step_of`. With no step, each column is a gradient at 0."""
        if self.covariance_type != "proportional":
            return by_step
        first, diagonal, others = self._triangle
        by = by_step.reshape(self.n_components, self.step_size, *by_step.shape[1:]).copy()
        by[:, first] += by[:, diagonal].sum(axis=1)
        if step is not None:
            step = step.reshape(by.shape)
            by[:, first] += (by[:, others] * step[:, others]).sum(axis=1)
            by[:, others] *= np.exp(step[:, first, None])
        return by.reshape(by_step.shape)

    def nearest(self, mixture: Mixture) -> Mixture | None:
        scales = mixture.spreads**2 if self.is_compact else scale_matrices(mixture)
        rest = mixture.df, mixture.warp, mixture.chances
        return self.mixture(mixture.weights, mixture.means, scales, *rest)

    def mixture(
        self,
        masses: Floats,
        means: Floats,
        scales: Floats,
        df: Floats | None = None,
        warp: Floats | None = None,
        chances: Floats | None = None,
    ) -> Mixture | None:
        """Return the member of the family nearest to these components, if that is regular."""
        if not self.moves_df:
            df = self.fixed_df
        elif df is None:
            df = np.full(len(masses), STARTING_DF)
        return _if_regular(self.constraints.nearest, masses, means, scales, df, warp, chances)

    def maximised(self, mixture: Mixture, found: Evaluation, prior: Prior) -> Mixture | None:
        """Return the member that best fits the rows' moments, if that is regular."""
        chances = self.levels and self.levels.categories.normalised(found.level_masses)
        arguments = mixture, found.moments, prior.shares, chances
        return _if_regular(self.constraints.maximised, *arguments)


class LatentClasses(Family):
    """For a table of categories alone. Its one column of zeros is standard in every component."""

    @property
    def n_parameters(self) -> int:
        return self.n_components - 1 + self.n_chances

    def free_parameters(self) -> tuple[Indices, Indices]:
        return np.arange(self.n_components) * self.step_size, np.arange(self.n_components)

    def mixture(self, masses: Floats, *numbers_and_chances: Any) -> Mixture | None:
        parts = masses / masses.sum(), np.zeros((len(masses), 1)), np.ones((len(masses), 1, 1))
        return _if_regular(Mixture, *parts, None, None, numbers_and_chances[-1])

    def maximised(self, mixture: Mixture, found: Evaluation, prior: Prior) -> Mixture | None:
        assert self.levels is not None
        return self.mixture(found.masses, self.levels.categories.normalised(found.level_masses))
