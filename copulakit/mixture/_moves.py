"""Split and merge moves, which take a component from where it is spare to where it may help.

Both keep the mixture's mean and covariance, so the latent values hardly change.
"""

import numpy as np
import scipy

from copulakit._kernels import Mixture
from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Floats, Indices
from copulakit.mixture._family import Family, scale_matrices
from copulakit.mixture._objective import Evaluation, Objective
from copulakit.mixture._rare import Group

# Halves of a split lie this many standard deviations from the whole's mean.
_SPLIT_DISTANCE = 0.75
# A split about one centre makes the halves' variances this much smaller and larger.
_SPLIT_SPREAD = 0.6
_SHARE_SPLIT_BY_LOCATION = 0.75
_CHEAPEST_MERGES = 3
_UNDOING_ODDS = 0.1  # of splitting the pair that was just merged


class _Components:
    """A mixture's parameters, open to change."""

    def __init__(self, mixture: Mixture) -> None:
        self.weights, self.means = mixture.weights.copy(), mixture.means.copy()
        self.scales, self._is_compact = scale_matrices(mixture), mixture.is_compact
        self.df, self._warp = None if mixture.df is None else mixture.df.copy(), mixture.warp
        self.chances = None if mixture.chances is None else mixture.chances.copy()

    def merged(self, a: Indices, b: Indices) -> tuple[Floats, Floats, Floats]:
        """Return the weight, mean and scale matrix of each pair taken as one component."""
        weight = self.weights[a] + self.weights[b]
        share = (self.weights[b] / weight)[..., None]
        gap = self.means[b] - self.means[a]
        if self._is_compact:
            within = self.scales[a] + share * (self.scales[b] - self.scales[a])
            return weight, self.means[a] + share * gap, within + share * (1 - share) * gap**2
        between = (share * gap)[..., None] * ((1 - share) * gap)[..., None, :]
        within = self.scales[a] + share[..., None] * (self.scales[b] - self.scales[a])
        return weight, self.means[a] + share * gap, within + between

    def merged_chances(self, a: Indices, b: Indices) -> Floats:
        assert self.chances is not None
        share = (self.weights[b] / (self.weights[a] + self.weights[b]))[..., None]
        return self.chances[a] + share * (self.chances[b] - self.chances[a])

    def merge(self, kept: Indices, spare: Indices) -> None:
        if self.chances is not None:
            self.chances[kept] = self.merged_chances(kept, spare)
        self.weights[kept], self.means[kept], self.scales[kept] = self.merged(kept, spare)
        self.weights[spare] = 0

    def split(self, whole: int, spare: int, direction: Floats | None) -> None:
        """Share `whole` with the place `spare`: by spread, or along a direction.

        The direction is in whitened principal axes, the longest first.
        """
        mean, scale = self.means[whole].copy(), self.scales[whole].copy()
        halves = [whole, spare]
        self.weights[halves] = self.weights[whole] / 2
        for values in (self.df, self.chances):
            if values is not None:
                values[spare] = values[whole]
        if direction is None:
            self.means[spare] = mean
            self.scales[halves] = (1 - _SPLIT_SPREAD) * scale, (1 + _SPLIT_SPREAD) * scale
            return
        if self._is_compact:
            shift = np.sqrt(scale) * _SPLIT_DISTANCE * direction / np.linalg.norm(direction)
            self.means[halves], self.scales[halves] = (mean - shift, mean + shift), scale - shift**2
            return
        variances, axes = np.linalg.eigh(scale)
        reach = np.sqrt(np.maximum(variances, 0))[::-1] * _SPLIT_DISTANCE
        shift = axes[:, ::-1] @ (reach * direction) / np.linalg.norm(direction)
        self.means[halves] = mean - shift, mean + shift
        self.scales[halves] = scale - np.outer(shift, shift)

    def part_levels(self, halves: list[int], family: Family, rng: np.random.Generator) -> None:
        """Give the halves of a split opposite leanings in every category."""
        if family.levels and self.chances is not None:
            steps = np.outer([-1, 1], rng.normal(0, _SPLIT_DISTANCE, self.chances.shape[1]))
            self.chances[halves] = family.levels.stepped(self.chances[halves], steps)

    def log_determinants(self, scales: Floats) -> Floats:
        return np.log(scales).sum(axis=-1) if self._is_compact else np.linalg.slogdet(scales)[1]

    def mixture(self, family: Family) -> Mixture | None:
        return family.mixture(
            self.weights, self.means, self.scales, self.df, self._warp, self.chances
        )


def cheapest_merges(mixture: Mixture) -> Indices:
    """Rank the pairs by a bound on the likelihood that merging them loses."""
    parts = _Components(mixture)
    own_cost = parts.weights * parts.log_determinants(parts.scales)
    pairs, costs = np.argwhere(np.tri(len(own_cost), k=-1)), []
    n_chances = 0 if parts.chances is None else parts.chances.size
    for block in row_blocks(len(pairs), parts.scales[0].size + n_chances):
        a, b = pairs[block].T
        weights, _, scales = parts.merged(a, b)
        costs.append(weights * parts.log_determinants(scales) - own_cost[a] - own_cost[b])
        if parts.chances is not None:
            merged = parts.merged_chances(a, b)
            for own in (a, b):
                lost = scipy.special.rel_entr(parts.chances[own], merged).sum(axis=1)
                costs[-1] += 2 * parts.weights[own] * lost
    return pairs[np.argsort(np.concatenate(costs))[:_CHEAPEST_MERGES]]


def random_move(
    mixture: Mixture, pairs: Indices, family: Family, rng: np.random.Generator
) -> Mixture | None:
    """Merge one of the `pairs`, most often the first, and split a component drawn by its size."""
    parts = _Components(mixture)
    kept, spare = pairs[min(rng.geometric(0.5), len(pairs)) - 1]
    parts.merge(kept, spare)
    odds = parts.weights
    if mixture.warp is not None:  # with the gaps in view, a component that spans one is large
        log_volumes = parts.log_determinants(parts.scales) / family.dim
        odds = (odds * np.exp(log_volumes - log_volumes.max())) ** 2
        odds[kept] *= family.n_components == 2 or _UNDOING_ODDS
    whole = rng.choice(family.n_components, p=odds / odds.sum())
    by_location = rng.random() < _SHARE_SPLIT_BY_LOCATION
    parts.split(whole, spare, rng.normal(size=family.dim) if by_location else None)
    parts.part_levels([whole, spare], family, rng)
    return parts.mixture(family)


def overlapping_pairs(posterior: Floats, weights: Floats, n_known: int = 0) -> Indices:
    """Return the pairs that share most rows. The second of each is no known class."""
    shared = (posterior.T * weights) @ posterior
    sizes = np.sqrt(shared.diagonal()) + 1e-150
    is_free = np.arange(len(sizes)) >= n_known
    first, second = np.nonzero(np.triu(np.ones_like(shared), 1) * is_free)
    order = np.argsort(-shared[first, second] / sizes[first] / sizes[second], kind="stable")
    return np.column_stack([first, second])[order[:_CHEAPEST_MERGES]]


def merged_pair(mixture: Mixture, pair: Indices, family: Family) -> Mixture | None:
    """Both of the pair become copies of their union, so the second is spare."""
    parts, (kept, spare) = _Components(mixture), pair
    parts.merge(kept, spare)
    for values in (parts.weights, parts.means, parts.scales, parts.df, parts.chances):
        if values is not None:
            values[spare] = values[kept]
    parts.weights[pair] /= 2
    return parts.mixture(family)


def respent(merged: Mixture, pair: Indices, group: Group, family: Family) -> Mixture | None:
    """Move the spare component of `merged_pair` to a rare group."""
    parts, (kept, spare) = _Components(merged), pair
    parts.weights[kept] *= 2
    parts.weights[spare], parts.means[spare] = group.weight, group.mean
    parts.scales[spare] = group.variances if merged.is_compact else np.diag(group.variances)
    return parts.mixture(family)


def reseeded(
    mixture: Mixture, found: Evaluation, family: Family, objective: Objective
) -> Mixture | None:
    """Replace each empty component with half of the heaviest one; None if none is empty."""
    masses = found.masses
    is_empty = masses < objective.empty_mass
    if not is_empty.any():
        return None
    parts = _Components(mixture)
    parts.weights = np.where(is_empty, 0, masses)
    for turn, spare in enumerate(np.flatnonzero(is_empty)):
        direction = np.eye(1, family.dim, turn % family.dim)[0]
        parts.split(whole := int(parts.weights.argmax()), int(spare), direction)
        parts.part_levels([whole, int(spare)], family, np.random.default_rng(turn))
    return parts.mixture(family)
