"""Which mixtures a fit may choose from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.typing import Floats, Indices

COVARIANCE_TYPES = ("full", "proportional", "tied", "diag")

# Past these limits a component has collapsed: its matrix could not be factored again, or the
# ranks inside it could not be told apart.
_LEAST_CONDITIONING = 1e-11
_MOST_SPREAD_RATIO = 1e9

_SHAPE_ROUNDS = 3

STARTING_DF = 15.0
NEARLY_NORMAL_DF = 500.0


def is_regular(mixture: Mixture, margin: float = 1.0) -> bool:
    """Say whether no component has come within a factor `margin` of collapse."""
    narrowest, widest = mixture.spreads.min(), mixture.spreads.max()
    return bool(
        mixture.conditioning >= margin * _LEAST_CONDITIONING
        and margin * widest <= _MOST_SPREAD_RATIO * narrowest
    )


def is_near_collapse(mixture: Mixture) -> bool:
    """A solver that runs into the limits above stops just short of them."""
    return not is_regular(mixture, margin=100)


def _proportional(weights: Floats, scales: Floats) -> Floats:
    """Find the likeliest common shape and volumes, each in turn (Celeux and Govaert 1995)."""
    volumes = np.ones(len(weights))
    for _ in range(_SHAPE_ROUNDS):
        shape = np.tensordot(weights / volumes, scales, 1)
        volumes = np.tensordot(scales, np.linalg.inv(shape), 2) / len(shape)
    return volumes[:, None, None] * shape


@dataclass(frozen=True, eq=False)
class Family:
    n_components: int
    dim: int
    covariance_type: str = "full"
    student: bool = False
    fixed_df: Floats | None = None

    @property
    def moves_df(self) -> bool:
        return self.student and self.fixed_df is None

    @property
    def shares_shape(self) -> bool:
        return self.covariance_type in ("tied", "proportional")

    @property
    def step_size(self) -> int:
        """The length of one component's step: CK_STEP_COUNT in copulakit.h."""
        return 2 + self.dim + self.dim * (self.dim + 1) // 2

    @property
    def n_parameters(self) -> int:
        """The number of identifiable parameters: ranks hide each column's location and scale."""
        return int(self.free_parameters()[1].max()) - 2 * self.dim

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
        elif self.covariance_type == "diag":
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
        scales = mixture.factors @ mixture.factors.mT
        return self.mixture(mixture.weights, mixture.means, scales, mixture.df, mixture.warp)

    def mixture(
        self,
        masses: Floats,
        means: Floats,
        scales: Floats,
        df: Floats | None = None,
        warp: Floats | None = None,
    ) -> Mixture | None:
        """Return the member of the family nearest to these components, if that is regular."""
        weights = masses / masses.sum()
        if self.covariance_type == "tied":
            scales = np.tensordot(weights, scales, 1)[None].repeat(len(weights), axis=0)
        elif self.covariance_type == "diag":
            scales = scales * np.eye(self.dim)
        if not self.moves_df:
            df = self.fixed_df
        elif df is None:
            df = np.full(len(weights), STARTING_DF)
        try:
            if self.covariance_type == "proportional":
                scales = _proportional(weights, scales)
            factors = np.linalg.cholesky(scales)
            mixture = Mixture(weights, np.ascontiguousarray(means), factors, df, warp)
        except (ValueError, np.linalg.LinAlgError):
            return None
        return mixture if is_regular(mixture) else None
