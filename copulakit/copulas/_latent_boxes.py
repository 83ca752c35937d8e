"""Rows of which a latent mixture is known to lie in a box."""

from dataclasses import dataclass

import numpy as np
import scipy

from copulakit._kernels import ENDLESS, MISSING, Boxes, Mixture
from copulakit._kernels._mixed_rows import MixedRows, Offsets, for_points
from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Array, Floats, Indices

# Enough to forget the start at correlations up to about 0.95.
_GIBBS_SWEEPS = 40
# Rough terms lack a correction that seldom moves their ratio by a tenth.
_MANY_ROWS, _CLOSE = 4096, 0.8


def draw_labels(posterior: Floats, rng: np.random.Generator) -> Indices:
    return (posterior.cumsum(axis=1)[:, :-1] <= rng.random((len(posterior), 1))).sum(axis=1)


def _truncated_normal(lower: Floats, upper: Floats, rng: np.random.Generator) -> Floats:
    sign = np.where(lower > -upper, -1, 1)  # the lower tail has the digits
    low, high = np.sort([sign * lower, sign * upper], axis=0)
    log_low = scipy.special.log_ndtr(low)
    log_high = scipy.special.log_ndtr(high)
    u = 1 - rng.random(len(low))
    drawn = scipy.special.ndtri_exp(log_high + np.log(u + (1 - u) * np.exp(log_low - log_high)))
    return sign * np.clip(drawn, low, np.minimum(high, np.maximum(low, 0) + 10))


def _scales(df: Floats | None, q: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Draw the factor on a component's spreads, given `count` columns at squared distance q."""
    if df is None:
        return np.ones(len(q))
    return np.sqrt(df + q) / np.sqrt(np.maximum(rng.chisquare(df + count, len(q)), 1e-300))


@dataclass(frozen=True, eq=False)
class LatentBoxes:
    """Both arrays are (d, n). They are equal at a point, and both infinite for a missing value."""

    lower: Floats
    upper: Floats
    offsets: Offsets | None = None

    @property
    def is_missing(self) -> Array:
        return (self.lower == -np.inf) & (self.upper == np.inf)

    def for_kernels(self) -> tuple[Indices, Floats, Array]:
        """Return the levels, the cells and which are wide, with a cell for every value."""
        levels = np.arange(self.lower.size, dtype=np.int32).reshape(self.lower.shape)
        levels[self.is_missing] = MISSING
        lower, upper = self.lower.ravel(), self.upper.ravel()
        cells = np.column_stack([lower, np.where(lower < upper, upper, 0)])
        return levels, cells.clip(-ENDLESS, ENDLESS), lower < upper

    def posterior(self, mixture: Mixture, is_rough: bool = False) -> tuple[Floats, Floats]:
        """Return each row's log-probability, a density in its points, and its posterior."""
        levels, cells, is_wide = self.for_kernels()
        rows = MixedRows(levels, np.ones(levels.shape[1]), is_wide, is_rough, self.offsets)
        return rows.posterior(mixture, cells)

    def labels(self, mixture: Mixture) -> Indices:
        """Among many rows, only the close calls get their exact posterior."""
        if self.lower.shape[1] < _MANY_ROWS:
            return self.posterior(mixture)[1].argmax(axis=1)
        posterior = self.posterior(mixture, is_rough=True)[1]
        labels, rows = posterior.argmax(axis=1), np.arange(len(posterior))
        rivals = posterior > _CLOSE * posterior[rows, labels][:, None]
        rivals[rows, labels] = False
        if (is_close := rivals.any(axis=1)).any():
            offsets = self.offsets and self.offsets.of_rows(is_close)
            close = LatentBoxes(self.lower[:, is_close], self.upper[:, is_close], offsets)
            labels[is_close] = close.posterior(mixture)[1].argmax(axis=1)
        return labels

    def places(self, mixture: Mixture) -> tuple[Floats, Floats]:
        """Return the posterior, and each value's centre and scale by component (n, K, d, 2)."""
        levels, cells, is_wide = self.for_kernels()
        codes, table = for_points(self.offsets, mixture) or (None, None)
        boxes = Boxes(levels, np.ones(levels.shape[1]), is_wide, False, codes)
        return boxes.posterior(mixture, cells, True, table)[1:]

    def draw(self, mixture: Mixture, rng: np.random.Generator) -> tuple[Floats, Indices]:
        """Return a point in each box, and its component."""
        labels, latent = draw_labels(self.posterior(mixture)[1], rng), self.lower.T.copy()
        kinds = np.where(self.is_missing, 1, np.where(self.lower < self.upper, 0, 2)).T
        sizes = np.column_stack([labels, (kinds == 0).sum(axis=1), (kinds < 2).sum(axis=1)])
        groups, group_of = np.unique(sizes, axis=0, return_inverse=True)
        for number, (k, n_wide, n_open) in enumerate(groups):
            members = np.flatnonzero(group_of.ravel() == number)
            for block in row_blocks(len(members), n_open**2) if n_open else ():
                rows = members[block]
                columns = np.argsort(kinds[rows], axis=1, kind="stable")[:, :n_open]
                latent[rows[:, None], columns] = self._draw(mixture, k, rows, columns, n_wide, rng)
        return np.ascontiguousarray(latent.T), labels

    def _draw(
        self,
        mixture: Mixture,
        k: int,
        rows: Indices,
        columns: Indices,
        n_wide: int,
        rng: np.random.Generator,
    ) -> Floats:
        """Draw the open columns, which are listed with the wide ones first."""
        precision, df = mixture.precision[k], None if mixture.df is None else mixture.df[k]
        own, n_thin = (np.arange(len(rows))[:, None], columns), mixture.dim - columns.shape[1]
        offsets = self.lower.T[rows] - mixture.means[k]
        offsets[own] = 0
        covariance = np.linalg.inv(precision[columns[:, :, None], columns[:, None, :]])
        offsets[own] = -np.einsum("nij,nj->ni", covariance, (offsets @ precision)[own])
        q = ((offsets @ mixture.whitening[k].T) ** 2).sum(axis=1)
        center, factor = mixture.means[k][columns] + offsets[own], np.linalg.cholesky(covariance)
        lower, upper = (edge.T[rows][own] - center for edge in (self.lower, self.upper))

        # The wide columns start from one sequential draw, which Gibbs sampling then corrects.
        white, scale = np.zeros(columns.shape), _scales(df, q, n_thin, rng)
        for j in range(n_wide):
            mean, spread = (factor[:, j] * white).sum(axis=1), factor[:, j, j] * scale
            white[:, j] = scale * _truncated_normal(
                (lower[:, j] - mean) / spread, (upper[:, j] - mean) / spread, rng
            )
        whitening = np.linalg.inv(factor[:, :n_wide, :n_wide])
        z = np.einsum("nij,nj->ni", factor, white)[:, :n_wide]
        precision = np.einsum("nji,njk->nik", whitening, whitening)
        for _ in range(_GIBBS_SWEEPS if n_wide > (df is None) else 0):
            for j in range(n_wide):
                mean = z[:, j] - (precision[:, j] * z).sum(axis=1) / precision[:, j, j]
                spread = scale / np.sqrt(precision[:, j, j])
                z[:, j] = mean + spread * _truncated_normal(
                    (lower[:, j] - mean) / spread, (upper[:, j] - mean) / spread, rng
                )
            white[:, :n_wide] = np.einsum("nij,nj->ni", whitening, z)
            scale = _scales(df, q + (white**2).sum(axis=1), n_thin + n_wide, rng)
        white[:, n_wide:] = scale[:, None] * rng.standard_normal(white[:, n_wide:].shape)
        return center + np.einsum("nij,nj->ni", factor, white)
