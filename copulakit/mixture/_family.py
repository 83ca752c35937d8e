"""Which mixtures a fit may choose from."""

from dataclasses import dataclass

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.typing import Floats, Indices

COVARIANCE_TYPES = ("full", "tied", "diag")

# Past these limits a component has collapsed: its matrix could not be factored again, or the
# ranks inside it could not be told apart.
_LEAST_CONDITIONING = 1e-11
_MOST_SPREAD_RATIO = 1e9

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
        elif self.covariance_type == "diag":
            triangle[:, np.not_equal(*np.tril_indices(self.dim))] = -1
        positions = np.flatnonzero(parameter >= 0)
        return positions, np.unique(parameter.flat[positions], return_inverse=True)[1]

    def mixture(
        self, masses: Floats, means: Floats, scales: Floats, df: Floats | None = None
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
            mixture = Mixture(weights, np.ascontiguousarray(means), np.linalg.cholesky(scales), df)
        except (ValueError, np.linalg.LinAlgError):
            return None
        return mixture if is_regular(mixture) else None
