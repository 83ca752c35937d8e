"""The Rosenblatt transform of a mixture of normal or Student components, on the latent scale."""

import numpy as np
import scipy

from copulakit._kernels import Mixture
from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Floats, Indices
from copulakit.copulas._inversion import root_between
from copulakit.copulas._student import DF_RANGE, StudentMargin

_FARTHEST = 1e120  # heavy tails reach past this at the cube's faces, and squares must not overflow


class _NextColumn:
    """One column's distribution given those before it, which is a mixture of the same kind.

    Arrays have a line for each component, and the rows along their last axis.
    """

    def __init__(self, mixture: Mixture, n_rows: int) -> None:
        self._mixture, self._n_seen = mixture, 0
        self._residuals = np.empty((mixture.n_components, mixture.dim, n_rows))  # whitened
        self._distances = np.zeros((mixture.n_components, n_rows))
        self._log_weights = np.log(mixture.weights)[:, None] + self._distances
        self._prepare()

    def _prepare(self) -> None:
        mixture, j = self._mixture, self._n_seen
        shift = (mixture.factors[:, j, None, :j] @ self._residuals[:, :j])[:, 0]
        self._centres = mixture.means[:, j, None] + shift
        self._spreads = mixture.factors[:, j, j, None] * np.ones_like(shift)
        self._weights = scipy.special.softmax(self._log_weights, axis=0)
        self._shapes = None
        if mixture.df is not None:
            self._spreads *= np.sqrt(
                (mixture.df[:, None] + self._distances) / (mixture.df + j)[:, None]
            )
            self._shapes = [StudentMargin(min(df + j, DF_RANGE[1])) for df in mixture.df]

    def cdf(self, z: Floats, rows: Indices | slice = slice(None)) -> Floats:
        scores = (z - self._centres[:, rows]) / self._spreads[:, rows]
        if self._shapes is None:
            shares = scipy.special.ndtr(scores)
        else:
            shares = np.array([one.cdf(own) for one, own in zip(self._shapes, scores, strict=True)])
        return (self._weights[:, rows] * shares).sum(axis=0)

    def quantile(self, p: Floats) -> Floats:
        shapes = self._shapes
        scores = (
            scipy.special.ndtri(p) if shapes is None else np.array([s.quantile(p) for s in shapes])
        )
        own = self._centres + self._spreads * scores
        if len(own) == 1:
            return own[0]
        # The root lies between the components' own, which heavy tails can put very far apart.
        middle, unit = (self._weights * self._centres).sum(axis=0), self._spreads.min(axis=0)
        low, high = np.arcsinh((np.array([own.min(axis=0), own.max(axis=0)]) - middle) / unit)

        def excess(x: Floats, rows: Indices) -> Floats:
            return self.cdf(middle[rows] + unit[rows] * np.sinh(x), rows) / p[rows] - 1

        return middle + unit * np.sinh(root_between(excess, low, high, 1e-13))

    def observe(self, z: Floats) -> None:
        mixture, j = self._mixture, self._n_seen
        scores = (z - self._centres) / self._spreads
        if self._shapes is None:
            self._log_weights -= scores**2 / 2
        else:
            self._log_weights += [
                s.kernel.log_density(0, x) for s, x in zip(self._shapes, scores, strict=True)
            ]
        self._log_weights -= np.log(self._spreads)
        self._residuals[:, j] = (z - self._centres) / mixture.factors[:, j, j, None]
        self._distances += self._residuals[:, j] ** 2
        self._n_seen += 1
        if self._n_seen < mixture.dim:
            self._prepare()


def latent_rosenblatt(mixture: Mixture, values: Floats, inverts: bool) -> Floats:
    """Map latent rows to probabilities, or back."""
    result = np.empty(values.shape)
    for block in row_blocks(len(values), mixture.n_components * mixture.dim):
        following = _NextColumn(mixture, len(values[block]))
        for j, given in enumerate(np.ascontiguousarray(values[block].T)):
            z = (following.quantile(given) if inverts else given).clip(-_FARTHEST, _FARTHEST)
            result[block, j] = z if inverts else following.cdf(z)
            following.observe(z)
    return result
