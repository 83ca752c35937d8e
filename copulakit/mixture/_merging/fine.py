"""Fine mixtures of a sample of standardised latent rows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.typing import Array, Floats, Indices
from copulakit.margins._categories import Categories
from copulakit.mixture._classes.growth import Starts
from copulakit.mixture._classes.moments import LatentRows, Moments, Shrinkage

_STEPS = 20
# A share of the pooled variances. It makes neighbours along a thin curve overlap.
_RIDGE, _SLIGHT_RIDGE = 0.07, 1e-4
_LEAST_VARIANCE, _LEAST_ROWS = 1e-6, 0.5
_BLURRED_STEP, _BLURRED_LEVELS = 1.0, 0.5  # a variance in squared steps, and a pooled share
_ROWS_PER_COLUMN = 3  # that a component needs


@dataclass(frozen=True, eq=False)
class Sample:
    Z: Floats
    weights: Floats
    categories: Categories
    steps: Floats  # between each column's neighbouring values
    is_blurred: bool = False
    ridge: float = _RIDGE

    @classmethod
    def of(cls, Z: Floats, weights: Floats, categories: Categories) -> "Sample":
        gaps = (np.diff(np.unique(z[~np.isnan(z)])) for z in categories.numbers(Z).T)
        steps = np.array([np.median(own) if len(own) else 1.0 for own in gaps])
        return cls(Z, weights, categories, steps)

    def __len__(self) -> int:
        return len(self.Z)

    def some(self, which: Array) -> "Sample":
        return replace(self, Z=self.Z[which], weights=self.weights[which])

    def blurred(self) -> "Sample":
        """Its components reach over to other levels, so that a tie or a category is no gap."""
        return replace(self, is_blurred=True)

    def for_ellipses(self) -> "Sample":
        """A few large components would lose their thinness to the ridge."""
        return replace(self, ridge=_SLIGHT_RIDGE)

    @property
    def most_components(self) -> int:
        return len(self) // (_ROWS_PER_COLUMN * max(2, len(self.steps)))

    @cached_property
    def rows(self) -> LatentRows:
        return LatentRows(self.Z, self.weights, self.categories)

    @cached_property
    def starts(self) -> Starts:
        return Starts(self.Z, self.weights, self.categories)

    def _maximised(self, moments: Moments) -> Mixture:
        kept = np.flatnonzero(moments.masses >= min(_LEAST_ROWS, moments.masses.max()))
        least = self.steps**2 * (_BLURRED_STEP if self.is_blurred else 1 / 12) + _LEAST_VARIANCE
        shrinkage = Shrinkage(
            0.0, self.ridge, least / self.ridge, _BLURRED_LEVELS * self.is_blurred
        )
        return moments.of(kept).mixture(shrinkage, df=None)

    def improved(self, mixture: Mixture) -> Mixture:
        for _ in range(_STEPS):
            mixture = self._maximised(self.rows.moments(mixture)[1])
        return mixture

    def mixture(self, size: int, seed: int) -> Mixture:
        return self.improved(self.starts.of_size(size, seed))

    def n_parameters(self, mixture: Mixture) -> int:
        levels = sum(self.categories.sizes) - len(self.categories)
        dim = 0 if self.categories and not self.categories.numbers(self.Z).any() else mixture.dim
        return mixture.n_components * (1 + dim + dim * (dim + 1) // 2 + levels)

    def aic(self, mixture: Mixture) -> float:
        return 2 * (self.n_parameters(mixture) - self.rows.moments(mixture)[0])

    def by_cluster(self, labels: Indices, size: int, seed: int) -> tuple[Mixture, Indices]:
        """Fit each cluster alone, with about `size` components in all. Return their owners."""
        parts, count = [], labels.max() + 1
        for k in range(count):
            own = self.some(labels == k)
            wanted = round(size * (len(own) / len(self) + 1 / count) / 2)
            mixture = own.mixture(max(1, min(wanted, own.most_components)), seed)
            parts.append((mixture.weights * own.weights.sum(), mixture))
        weights = np.concatenate([masses for masses, _ in parts])
        means, factors = (
            np.vstack([getattr(one, name) for _, one in parts]) for name in ("means", "factors")
        )
        tables = [one.chances for _, one in parts if one.chances is not None]
        chances = np.vstack(tables) if tables else None
        owners = np.repeat(np.arange(count), [one.n_components for _, one in parts])
        return Mixture(weights / weights.sum(), means, factors, None, None, chances), owners
