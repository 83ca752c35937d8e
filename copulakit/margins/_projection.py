"""Projects many columns onto the few directions that hold most of what they say."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from copulakit._support.blocks import row_blocks
from copulakit._support.missing import has_missing
from copulakit._support.typing import Array, Floats
from copulakit.margins._coding import Together
from copulakit.margins._domain import Domain, nearest_rows
from copulakit.margins._empirical import EmpiricalMargin

# As shares of a standardised column's variance.
_RIDGE, _LEAST_VARIANCE = 1e-6, 1e-9
# If no direction varies this much more than its noise, neighbouring pixels have nothing in common.
_LEAST_SIGNAL = 2.0


@dataclass(frozen=True, eq=False)
class Projection:
    center: Floats
    unit: Floats
    axes: Floats  # (d, r), from standardised columns to uncorrelated scores of variance 1
    loadings: Floats  # (r, d), the way back
    domains: list[Domain] | None = None  # of the original columns

    @classmethod
    def _of(cls, center: Floats, unit: Floats, correlation: Floats, axes: Floats) -> "Projection":
        variances = np.einsum("ij,ij->j", axes, correlation @ axes)
        is_real = variances > _LEAST_VARIANCE * (axes**2).sum(axis=0)
        axes = axes[:, is_real] / np.sqrt(variances[is_real])
        axes *= np.sign(np.take_along_axis(axes, np.abs(axes).argmax(axis=0)[None], 0))
        return cls(center, unit, np.ascontiguousarray(axes), axes.T @ correlation)

    @classmethod
    def principal(
        cls, margins: Sequence[EmpiricalMargin], together: Together, count: int
    ) -> "Projection":
        """Take the principal components of the standardised columns, from the pairs seen."""
        center = np.array([m.values @ (m.counts / m.counts.sum()) for m in margins])
        unit = np.array(
            [
                np.abs(m.values - c) @ (m.counts / m.counts.sum())
                for m, c in zip(margins, center, strict=True)
            ]
        )
        unit[unit == 0] = 1
        covariance = together(lambda X: np.nan_to_num((X - center) / unit))
        covariance /= np.maximum(together(lambda X: ~np.isnan(X)), 1e-300)
        spreads = np.sqrt(np.where(covariance.diagonal() > 0, covariance.diagonal(), 1))
        correlation = covariance / np.outer(spreads, spreads)
        found = cls._of(center, unit * spreads, correlation, _leading(correlation, None, count)[1])
        return replace(found, domains=[*map(Domain.of, margins)])

    @classmethod
    def least_noisy(cls, pixels: Floats, neighbours: Floats, count: int) -> "Projection | None":
        """The minimum noise fraction transform (Green et al. 1988), from pairs of neighbours."""
        if len(pixels) < 2 * pixels.shape[1]:
            return None
        center = pixels.mean(axis=0)
        reaches = (np.abs(one - center).max(axis=0) for one in (pixels, neighbours))
        largest = np.maximum(np.maximum(*reaches), 1e-300)
        unit = largest * np.maximum(((pixels - center) / largest).std(axis=0), _RIDGE)
        z, steps = (pixels - center) / unit, (pixels - neighbours) / unit
        correlation = z.T @ z / len(z)
        noise = steps.T @ steps / (2 * len(z)) + _RIDGE * np.eye(len(unit))
        ratios, axes = _leading(correlation, noise, count)
        # Chance alone gives ratios up to about this.
        chance = ((1 + (len(unit) / len(z)) ** 0.5) / (1 - (len(unit) / len(z)) ** 0.5)) ** 0.5
        return (
            cls._of(center, unit, correlation, axes) if ratios[0] > _LEAST_SIGNAL * chance else None
        )

    @classmethod
    def of_pixels(cls, pixels: Floats, neighbours: Floats, count: int) -> "Projection":
        """Take the least noisy directions if some must go, and else the principal ones.

        Each band must vary among the pixels. Both may have gaps.
        """
        is_whole = ~np.isnan(pixels + neighbours).any(axis=1)
        if pixels.shape[1] > count and (
            found := cls.least_noisy(pixels[is_whole], neighbours[is_whole], count)
        ):
            return found
        size = np.nanmax(np.abs(pixels), axis=0)
        center, unit = (size * one(pixels / size, axis=0) for one in (np.nanmean, np.nanstd))
        z = np.nan_to_num((pixels - center) / unit)
        correlation = z.T @ z / len(z)
        return cls._of(center, unit, correlation, _leading(correlation, None, count)[1])

    @property
    def dim(self) -> int:
        return self.axes.shape[1]

    def _expected_scores(self, z: Floats) -> Floats:
        """Predict scores from the columns that are seen, as in factor analysis."""
        noise = np.maximum(1 - (self.loadings**2).sum(axis=0), _RIDGE)
        products = (self.loadings.T[:, :, None] * self.loadings.T[:, None]).reshape(len(noise), -1)
        information = ((~np.isnan(z) / noise) @ products).reshape(-1, self.dim, self.dim)
        evidence = (np.nan_to_num(z) / noise) @ self.loadings.T
        return np.linalg.solve(information + np.eye(self.dim), evidence[..., None])[..., 0]

    def __call__(self, X: Array) -> Floats:
        """A row with no value gives NaN."""
        scores = np.empty((len(X), self.dim))
        for block in row_blocks(*X.shape):
            z = (X[block] - self.center) / self.unit
            if has_missing(z):
                rows = np.flatnonzero(np.isnan(z).any(axis=1) & ~np.isnan(z).all(axis=1))
                z[rows] = np.where(
                    np.isnan(z[rows]), self._expected_scores(z[rows]) @ self.loadings, z[rows]
                )
            # BLAS could round a row differently in another block.
            np.einsum("ij,kj->ik", z, np.ascontiguousarray(self.axes.T), out=scores[block])
        return scores

    def restored(self, scores: Floats) -> Floats:
        return self.center + self.unit * (scores @ self.loadings)

    def _possible(self, rows: Floats) -> Floats:
        return rows if self.domains is None else nearest_rows(self.domains, rows)

    def observed(self, scores: Floats) -> Floats:
        """Restore rows, with values that their columns can take."""
        return self._possible(self.restored(scores))

    def drawn(self, scores: Floats, rng: np.random.Generator) -> Floats:
        """Restore rows, and add the variance that the axes leave out without moving the scores."""
        left_out = np.maximum(1 - (self.loadings**2).sum(axis=0), 0)
        kept_by_removal = np.maximum(1 - (self.axes * self.loadings.T).sum(axis=1), _RIDGE)
        noise = rng.normal(size=(len(scores), len(self.unit))) * np.sqrt(left_out / kept_by_removal)
        noise -= noise @ self.axes @ self.loadings
        return self._possible(self.restored(scores) + self.unit * noise)

    def filled(self, X: Array) -> Floats:
        return np.where(np.isnan(X), self.observed(np.nan_to_num(self(X))), X)


def _leading(matrix: Floats, metric: Floats | None, count: int) -> tuple[Floats, Floats]:
    values, vectors = scipy.linalg.eigh(
        matrix, metric, subset_by_index=(max(len(matrix) - count, 0), len(matrix) - 1)
    )
    return values[::-1], vectors[:, ::-1]
