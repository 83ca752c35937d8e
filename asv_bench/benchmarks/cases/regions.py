"""The kernels that find regions. The length is about the number of pixels."""

from itertools import product

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from copulakit._kernels import LabelColours, LabelMap, Raster, merge_costs, merge_regions

from ..common import Job
from .registry import gap, kernel, uniforms

USUAL, SINGLE = 3 * 10**6, 1e-6
SPACE = 1, 2, 3
WEIGHTS, FLOORS = np.array([0.6, -0.3, -0.5, 0.9, 1.5]), np.array([0, 0, 0.3, 0.03, 0.1])


def grid(n: int) -> tuple[int, ...]:
    """Some lengths give volumes, and some several frames."""
    frames, depth = min(n, 1 + (n % 5 == 2)), 1 + 2 * (n % 4 < 2)
    width = max(1, round((n / depth) ** 0.5) + n % 3 - 1)
    return frames, depth, max(1, n // (max(frames, 1) * depth * width)), width


def coarser(shape: tuple[int, ...]) -> tuple[int, ...]:
    return shape[0], *(-(-2 * length // 3) for length in shape[1:])


def at_centres(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    pairs = zip(shape, values.shape, strict=False)
    return values[np.ix_(*((2 * np.arange(n) + 1) * m // max(2 * n, 1) for n, m in pairs))]


def floats(*shape: int) -> np.ndarray:
    return uniforms(*shape).astype(np.float32)


def patches(shape: tuple[int, ...], count: int = 5) -> np.ndarray:
    labels = (uniforms(*coarser(coarser(shape))) * (count + 1)).astype(np.int32) - 1
    return at_centres(labels, shape)


def faces(shape: tuple[int, ...]) -> np.ndarray:
    """Return for each face its two pixels and its axis."""
    index = np.arange(np.prod(shape)).reshape(shape)
    sides = [(np.delete(index, -1, a).ravel(), np.delete(index, 0, a).ravel(), a) for a in SPACE]
    return np.hstack([np.broadcast_arrays(*side) for side in sides])


def components(a: np.ndarray, b: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
    """Number the connected pixels in order of first appearance."""
    links = sparse.coo_array((np.ones(len(a)), (a, b)), shape=(is_kept.size,) * 2)
    found = np.full(is_kept.shape, -1)
    sets = connected_components(links, directed=False)[1][is_kept.ravel()]
    found[is_kept] = np.unique(sets, return_inverse=True)[1]
    return found


@kernel(["uint8", "uint16", "float32", "float64"], USUAL, SINGLE)
def shrink(dtype: str, n: int) -> Job:
    shape, cells = grid(n), coarser(grid(n))
    values, is_counted = (250 * uniforms(*shape, 2)).astype(dtype), uniforms(*shape) > 0.3

    def error(found: np.ndarray) -> float:
        sums = np.concatenate([values, np.ones((*shape, 1))], axis=-1) * is_counted[..., None]
        for axis in SPACE:
            edges = np.arange(cells[axis] + 1) * shape[axis] / cells[axis]
            shares = np.diff((edges[:, None] - np.arange(shape[axis])).clip(0, 1), axis=0)
            sums = np.moveaxis(np.tensordot(shares, sums, (1, axis)), 0, axis)
        is_seen = sums[..., -1] > 1e-9
        assert np.isnan(found[~is_seen]).all()
        return gap(found[is_seen], sums[is_seen][:, :2] / sums[is_seen][:, 2:])

    return Job(lambda: Raster(values, is_counted).shrunk(cells), error)


@kernel("zyx", USUAL, SINGLE, rough=True)
def blur(name: str, n: int) -> Job:
    values, axis, taps = floats(*grid(n), 5), 1 + "zyx".index(name), floats(7) / 7
    window = np.append(taps[:0:-1], taps)

    def error(found: np.ndarray) -> float:
        padding = [(6, 6) if a == axis else (0, 0) for a in range(5)]
        padded = np.pad(values, padding, "symmetric")
        return gap(found, np.lib.stride_tricks.sliding_window_view(padded, 13, axis) @ window)

    return Job(lambda: Raster(values).blurred(axis, taps), error)


@kernel(usual=USUAL, tolerance=SINGLE)
def gradient_norm(n: int) -> Job:
    values, gains = floats(*grid(n), 3), (0.5, 1, 2)

    def error(found: np.ndarray) -> float:
        slopes = (
            ndimage.correlate1d(values, [-g / 2, 0, g / 2], a)
            for a, g in zip(SPACE, gains, strict=True)
        )
        return gap(found, np.sqrt(sum(slope**2 for slope in slopes).sum(axis=-1)))

    return Job(lambda: Raster(values).gradient_norm(gains), error)


@kernel(usual=USUAL)
def watershed(n: int) -> Job:
    heights = floats(*grid(n), 1).round(1)
    is_counted = patches(grid(n)) >= 0

    def error(found: np.ndarray) -> float:
        order = np.argsort(heights.ravel(), kind="stable")
        ranks = np.where(is_counted.ravel(), np.argsort(order), heights.size).reshape(grid(n))
        cross = ndimage.generate_binary_structure(3, 1)[None]
        lowest = ndimage.minimum_filter(ranks, footprint=cross)[is_counted]
        return gap(found, components(np.flatnonzero(is_counted), order[lowest], is_counted))

    return Job(lambda: Raster(heights, is_counted).watershed().labels, error)


@kernel(usual=USUAL)
def snap_labels(n: int) -> Job:
    shape, means, gains = grid(n), uniforms(5, 2), np.array([1.0, 3.0])
    coarse, values, variances = patches(coarser(shape)), uniforms(*shape, 2), 0.3 * uniforms(5)
    is_counted, colours = at_centres(coarse, shape) >= 0, LabelColours(means, gains, variances)

    def error(found: np.ndarray) -> float:
        votes = (coarse[..., None] == np.arange(5)).astype(float)
        for axis in SPACE:
            centres = (np.arange(shape[axis]) + 0.5) * coarse.shape[axis] / shape[axis]
            tents = (1.5 - abs(centres[:, None] - np.arange(coarse.shape[axis]) - 0.5)).clip(0)
            votes = np.moveaxis(np.tensordot(tents, votes, (1, axis)), 0, axis)
        votes = votes[is_counted]
        misfits = (values[is_counted][:, None] - means) ** 2 @ gains / 2
        pooled = votes @ variances / votes.sum(axis=1)
        expected = np.full(shape, -1)
        expected[is_counted] = (votes * np.exp(-misfits / (2 * pooled[:, None]))).argmax(axis=1)
        return gap(found, expected)

    return Job(
        lambda: LabelMap(coarse, 5).snapped(colours, Raster(values, is_counted)).labels, error
    )


@kernel(usual=USUAL)
def connected_pieces(n: int) -> Job:
    labels, means = patches(grid(n)), uniforms(5, 1)
    colours, (a, b, _) = LabelColours(means, np.ones(1), np.ones(5)), faces(grid(n))

    def error(found: np.ndarray) -> float:
        is_same = labels.ravel()[a] == labels.ravel()[b]
        pieces = components(a[is_same], b[is_same], labels >= 0).ravel()
        sizes = np.append(np.bincount(pieces[pieces >= 0]), 0)[pieces]
        small, large = np.append(a, b), np.append(b, a)
        is_offer = (sizes[small] > 0) & (sizes[small] < np.minimum(sizes[large], 5))
        gaps = abs(np.diff(means[labels.ravel()[[small, large]], 0], axis=0))[0]
        nearest = np.full(labels.size, np.inf)
        np.minimum.at(nearest, pieces[small[is_offer]], gaps[is_offer])
        # Of hosts with the same label, any will do.
        is_best = is_offer & (gaps == nearest[pieces[small]])
        is_taken = is_best & (found.ravel()[small] == found.ravel()[large])
        assert set(pieces[small[is_taken]]) == set(pieces[small[is_offer]])
        joined = np.append(a[is_same], small[is_taken]), np.append(b[is_same], large[is_taken])
        return gap(found, components(*joined, labels >= 0))

    return Job(lambda: LabelMap(labels, 5).pieces(colours, 5).labels, error)


@kernel(usual=USUAL)
def label_moments(n: int) -> Job:
    count = 1 + n // 20
    labels, cells = patches(grid(n), count), uniforms(*coarser(grid(n)), 2)
    cells[cells < 0.2] = np.nan

    def error(found: np.ndarray) -> float:
        values, owners = at_centres(cells, grid(n))[labels >= 0], labels[labels >= 0]
        sums = np.zeros((3, count, 2))
        for power in range(3):
            np.add.at(sums[power], owners, np.nan_to_num(values) ** power * ~np.isnan(values))
        counts, means, variances = found
        assert (np.isnan(means) == (counts == 0)).all()
        return gap(np.nan_to_num([counts, counts * means, counts * (variances + means**2)]), sums)

    return Job(lambda: LabelMap(labels, count).moments(Raster(cells)), error)


@kernel(usual=USUAL)
def border_sums(n: int) -> Job:
    count, areas = 1 + n // 20, np.array([0.5, 1, 2])
    labels, cells = patches(grid(n), count), floats(*coarser(grid(n)), 1)

    def error(found: np.ndarray) -> float:
        a, b, axes = faces(grid(n))
        ends, values = np.sort(labels.ravel()[[a, b]].T), at_centres(cells, grid(n)).ravel()
        means = values[[a, b]].mean(axis=0, dtype=float)
        is_border = (ends[:, 0] >= 0) & (ends[:, 0] < ends[:, 1])
        pairs, groups = np.unique(ends[is_border], axis=0, return_inverse=True)
        sums = [np.bincount(groups.ravel(), (areas[axes - 1] * x)[is_border]) for x in (1, means)]
        return gap(found[np.lexsort(found.T[1::-1])], np.column_stack([pairs, *sums]))

    return Job(lambda: np.hstack(LabelMap(labels, count).borders(Raster(cells), areas)), error)


def pixel_graph(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Every pixel is a region, with three bins."""
    rng, ends = np.random.default_rng(n), np.ascontiguousarray(faces(grid(n))[:2].T, np.int32)
    sizes = rng.integers(1, 9, (np.prod(grid(n)), 1))
    regions = np.hstack([sizes, sizes * rng.dirichlet([1, 1, 1], len(sizes))])
    return regions, ends, rng.uniform(1, 3, (len(ends), 2))


def costs_by_formula(a: np.ndarray, b: np.ndarray, borders: np.ndarray) -> np.ndarray:
    p, q = a / a[:, :1], b / b[:, :1]
    terms = [
        1 / (1 / a[:, 0] + 1 / b[:, 0]),
        borders[:, 0],
        borders[:, 0] / a[:, 0] + borders[:, 0] / b[:, 0],
        ((p[:, 1:] ** 0.5 - q[:, 1:] ** 0.5) ** 2).sum(axis=1) / 2,
        borders[:, 1] / borders[:, 0],
    ]
    return np.log(np.column_stack(terms) + FLOORS) @ WEIGHTS


@kernel(tolerance=1e-5)
def costs_of_merges(n: int) -> Job:
    regions, ends, borders = pixel_graph(n)
    return Job(
        lambda: merge_costs(regions, ends, borders, WEIGHTS, FLOORS),
        lambda found: gap(found, costs_by_formula(*regions[ends.T], borders)),
    )


def regions_after(into: np.ndarray, steps: np.ndarray, n_steps: int) -> np.ndarray:
    joined = np.flatnonzero(steps < n_steps)
    return components(joined, into[joined], np.ones(len(into), bool))


@kernel(usual=10**5, tolerance=1e-5)
def merging(n: int) -> Job:
    """At some steps, the merge must be the cheapest that the graph then offers."""
    regions, ends, borders = pixel_graph(n)

    def error(found: np.ndarray) -> float:
        (into, steps) = found[: 2 * len(regions)].reshape(2, -1).astype(int)
        costs = found[2 * len(regions) :]
        assert len(costs) == len(regions) - grid(n)[0]
        errors = [0.0]
        for step in np.unique(np.linspace(0, len(costs) - 1, min(len(costs), 12)).astype(int)):
            owners = regions_after(into, steps, step)
            pairs = np.sort(owners[ends])
            is_border = pairs[:, 0] < pairs[:, 1]
            pairs, groups = np.unique(pairs[is_border], axis=0, return_inverse=True)
            totals = np.column_stack([np.bincount(owners, x) for x in regions.T])
            sums = np.column_stack([np.bincount(groups.ravel(), x) for x in borders[is_border].T])
            offers, mover = costs_by_formula(*totals[pairs.T], sums), np.argmax(steps == step)
            is_chosen = (pairs == np.sort(owners[[mover, into[mover]]])).all(axis=1)
            errors.append(gap(np.append(offers[is_chosen], costs[step]), np.full(2, offers.min())))
        return max(errors)

    return Job(
        lambda: np.hstack(merge_regions(regions, ends, borders, WEIGHTS, FLOORS, 0)[:3]), error
    )


@kernel(usual=USUAL)
def contour_map(n: int) -> Job:
    labels = patches(grid(n))
    into = np.int32([1, 3, 3, 3, 4])
    steps = np.int32([0, 2, 1, 2**31 - 1, 2**31 - 1])
    heights = np.float32([0.1, 0.2, 0.4, 1])

    def error(found: np.ndarray) -> float:
        (a, b, _), expected = faces(grid(n)), np.zeros(labels.size)
        is_seen = np.minimum(labels.ravel()[a], labels.ravel()[b]) >= 0
        for step, side in product(range(4), (a, b)):
            cut = regions_after(into, steps, step)[labels.ravel()]
            expected[side[is_seen & (cut[a] != cut[b])]] = heights[step]
        return gap(found.ravel(), expected)

    return Job(lambda: LabelMap(labels, 5).contours(into, steps, heights), error)
