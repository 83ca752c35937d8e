"""Varied starting points. Without warps they see ranks only, and so ignore the columns' scales."""

from collections.abc import Callable, Iterator, Sequence
from itertools import cycle

import numpy as np
import scipy

from copulakit._kernels import Mixture
from copulakit._support.typing import Floats, Indices
from copulakit.margins._filling import filled_ranks
from copulakit.margins._kinds import Margins
from copulakit.margins._levels import LevelTable
from copulakit.margins._normal import normal_scores
from copulakit.margins._warp_space import WarpSpace
from copulakit.mixture._family import Family
from copulakit.mixture._kmeans import kmeans_labels, nearest, nearest_and_distances

Partition = Callable[[Floats, int, np.random.Generator], Indices]

N_KINDS = 7

_LEAST_ROWS = 600
_ROWS_PER_COMPONENT = 100
_LLOYD_STEPS = 6
_LEAST_AXES = 4
_LEAST_VARIANCE = 1e-3
_COMPACT_IMAGINARY_ROWS = 30
_FAR_OUT = 100  # in standard units
_TURNS_PER_KNOWN_START = 3


def _kmeans(points: Floats, n_groups: int, rng: np.random.Generator) -> Indices:
    return kmeans_labels(points, n_groups, _LLOYD_STEPS, int(rng.integers(2**32)))


def _random_groups(points: Floats, n_groups: int, rng: np.random.Generator) -> Indices:
    """Equal components, which part ways by correlation."""
    return rng.permutation(len(points)) % n_groups


def _shells(points: Floats, n_groups: int, rng: np.random.Generator) -> Indices:
    """Components around one centre, which differ by spread."""
    center = 0.3 * points[rng.integers(len(points))]
    order = np.argsort(((points - center) ** 2).sum(axis=1))
    return np.argsort(order) * n_groups // len(points)


def _nearest_seed(points: Floats, n_groups: int, rng: np.random.Generator) -> Indices:
    """Components of more uneven size than k-means makes."""
    return nearest(points, rng.choice(points, n_groups, replace=False))


def _whitened(scores: Floats, n_groups: int) -> Floats:
    """Keep the leading principal axes only: the groups' means span no more than these."""
    leading = slice(-max(n_groups, _LEAST_AXES), None)
    if len(scores) < scores.shape[1]:  # the rows' products are then the smaller matrix
        centered = scores - scores.mean(axis=0)
        return np.linalg.eigh(centered @ centered.T)[1][:, leading] * len(scores) ** 0.5
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(scores.T)))
    return scores @ (axes[:, leading] / np.sqrt(variances[leading] + _LEAST_VARIANCE))


def _mixture_of_groups(
    family: Family, scores: Floats, codes: Indices, labels: Indices, warp: Floats | None = None
) -> Mixture | None:
    members = (np.arange(family.n_components)[:, None] == labels).astype(np.float64)
    sizes = members.sum(axis=1)
    means = members @ scores / np.maximum(sizes, 1)[:, None]
    residuals = scores - means[labels]
    # A few imaginary rows with the pooled variances keep small groups regular.
    pooled = (residuals**2).mean(axis=0) + _LEAST_VARIANCE
    if family.is_compact:
        count = _COMPACT_IMAGINARY_ROWS
        variances = (members @ residuals**2 + count * pooled) / (sizes + count)[:, None]
        return family.mixture(sizes + 1, means, variances)
    by_group = residuals[np.argsort(labels, kind="stable")]
    groups = np.split(by_group, np.cumsum(sizes[:-1], dtype=int))
    scatter = np.array([group.T @ group for group in groups])
    scales = (scatter + family.dim * np.diag(pooled)) / (sizes + family.dim)[:, None, None]
    chances = family.levels.of_groups(codes, labels, len(sizes)) if family.levels else None
    return family.mixture(sizes + 1, means, scales, None, warp, chances)


def _even_rows(table: LevelTable, family: Family, phase: float) -> Indices:
    """Return equally weighted rows that stand for the table."""
    n_rows = max(_LEAST_ROWS, family.n_components * max(_ROWS_PER_COMPONENT, 5 * family.dim))
    n_rows = min(n_rows, max(len(table), round(table.total)))
    steps = (np.arange(n_rows) + phase) * (table.total / n_rows)
    return np.searchsorted(np.cumsum(table.weights[:-1]), steps)


def regrouped(mixture: Mixture, table: LevelTable, family: Family) -> Mixture:
    """Return a start that keeps only how the mixture groups the rows."""
    rows = _even_rows(table, family, 0.5)
    ranks, codes = filled_ranks(table.ranks(rows)), table.codes[:, rows]
    latent = np.array([mixture.quantile(j, column.copy()) for j, column in enumerate(ranks.T)])
    labels = mixture.labels(latent)
    return _mixture_of_groups(family, normal_scores(ranks), codes, labels) or mixture


def _standardised(latent: Floats) -> Floats:
    return (latent - latent.mean(axis=0)) / np.maximum(latent.std(axis=0), 1e-300)


def of_one_cluster(table: LevelTable, family: Family, space: WarpSpace) -> Mixture | None:
    """Start from no warp, but for the columns whose outliers would swamp their variance."""
    ranks = filled_ranks(table.ranks(_even_rows(table, family, 0.5)))
    standard, warp = space.at_ranks(ranks), space.linear
    warp[:, -1] -= np.abs(space.cuts).max(axis=1) > _FAR_OUT
    labels = np.zeros(len(standard), np.intp)
    return _mixture_of_groups(family, space.latent(warp, standard), table.codes, labels, warp)


def at_even_quantiles(family: Family, margins: Margins) -> Mixture:
    """Start narrow components along one column, no two of them on the same level."""
    assert margins.space is not None
    (spans,), count = margins.space.spans, family.n_components
    steps = ((np.arange(count) + 0.5) * len(spans.means) / count).astype(np.intp)
    centers = spans.means[steps]
    width = np.diff(centers).min() / 4 if count > 1 else np.ptp(spans.means)
    parts = np.full(count, 1 / count), centers[:, None], np.full((count, 1, 1), width)
    return Mixture(*parts, None, margins.space.linear)


def _known_rows(table: LevelTable) -> tuple[Indices, Indices]:
    """Return some known rows of each class, and their components."""
    known = np.empty(0, np.intp) if table.known is None else table.known
    by_class = [np.flatnonzero(known == k) for k in range(known.max(initial=-1) + 1)]
    some = (one[:: 1 + len(one) // _ROWS_PER_COMPONENT] for one in by_class)
    rows = np.concatenate([known[:0], *some])
    return rows, known[rows]


def _matched(labels: Indices, known: Indices, n_groups: int) -> Indices:
    """Renumber the groups to agree with the known rows, which come last."""
    agreement = np.zeros((n_groups, n_groups))
    np.add.at(agreement, (labels[-len(known) :], known), 1 / np.bincount(known)[known])
    renumbered = scipy.optimize.linear_sum_assignment(-agreement)[1]
    return np.append(renumbered[labels[: -len(known)]], known)


def _from_known(points: Floats, known: Indices, n_groups: int, rng: np.random.Generator) -> Indices:
    """Group the known rows alone, and give any further groups the rows farthest from them."""
    n_known, own = known.max() + 1, points[-len(known) :]
    labels = np.append(np.full(len(points) - len(known), -1), known)
    if n_groups > n_known:
        share = rng.uniform(0.3, 1) * (n_groups - n_known) / n_groups
        farthest = np.argsort(-nearest_and_distances(points[: -len(known)], own)[1])
        farthest = farthest[: max(n_groups, round(share * len(farthest)))]
        labels[farthest] = n_known + _kmeans(points[farthest], n_groups - n_known, rng)
    return labels


def _kinds(
    ranks: Floats, n_groups: int, margins: Margins, latent: Floats
) -> list[tuple[Partition, Floats]]:
    """The kinds of start that most often win come first."""
    if margins.sees_ranks_only or (space := margins.space) is None:
        white = _whitened(latent, n_groups)
        return [
            (_kmeans, latent),
            (_kmeans, white),
            (_kmeans, ranks),
            (_shells, white),
            (_random_groups, latent),
            (_kmeans, white),
            (_nearest_seed, ranks),
        ]
    standard, units = space.at_ranks(ranks), np.array([one.unit for one in space.spans])
    own = _standardised(latent)
    white = _whitened(own, n_groups)
    return [
        (_kmeans, own),
        (_kmeans, standard * (units / units.max())),
        (_kmeans, white),
        (_kmeans, _standardised(standard)),
        (_kmeans, ranks),
        (_shells, white),
        (_random_groups, own),
    ]


def _with_levels(
    kinds: list[tuple[Partition, Floats]], indicators: Floats, n_groups: int
) -> list[tuple[Partition, Floats]]:
    """Either kind of column may hold the clusters, or both. The first kind has standard columns."""
    numbers = kinds[0][1]
    both, standard = (np.hstack([numbers, one]) for one in (indicators, _standardised(indicators)))
    heavier = np.hstack([numbers, 2 * indicators])
    views = both, indicators, _whitened(heavier, n_groups), standard, heavier
    return [
        *((_kmeans, view) for view in views),
        (_random_groups, both),
        (_kmeans, numbers if numbers.any() else both),
    ]


def starts(
    table: LevelTable,
    family: Family,
    rng: np.random.Generator,
    margins: Margins,
    warps: Sequence[Floats],
) -> Iterator[Mixture]:
    """Yield starts while they are regular. They take turns with the `warps`."""
    n_groups, (known_rows, known) = family.n_components, _known_rows(table)
    rows = _even_rows(table, family, rng.random())
    ranks = filled_ranks(np.vstack([filled_ranks(table.ranks(rows)), table.ranks(known_rows)]))
    codes = table.codes[:, np.append(rows, known_rows)]
    views = margins.first_latent(ranks, warps)
    kinds, n_failures = _kinds(ranks, n_groups, margins, views[0][1]), 0
    if family.levels:
        kinds = _with_levels(kinds, family.levels.indicators(codes), n_groups)
    for turn, ((partition, points), (warp, latent)) in enumerate(zip(cycle(kinds), cycle(views))):
        if len(known) and turn % _TURNS_PER_KNOWN_START == 0:
            labels = _from_known(kinds[0][1], known, n_groups, rng)
        else:
            labels = partition(points, n_groups, rng)
            labels = _matched(labels, known, n_groups) if len(known) else labels
        used = labels >= 0
        mixture = _mixture_of_groups(family, latent[used], codes[:, used], labels[used], warp)
        n_failures = 0 if mixture else n_failures + 1
        if mixture:
            yield mixture
        elif n_failures > N_KINDS:
            return
