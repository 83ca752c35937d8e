"""Spreads a few strokes to the edges of what they mark, by a random walk on small regions.

A walker crosses a border the more easily the earlier its sides merge. It stops on a stroke, or now
and then on its way, at the class whose regions look most like the one that it is in.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from copulakit._kernels import LabelMap
from copulakit._support.blas import single_threaded_blas
from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Array, Floats, Indices
from copulakit.image._regions.constants import MARKER_CONSTANTS as C
from copulakit.image._regions.hierarchy import Graph, Hierarchy

_MOST_REGIONS = 100_000
_MOST_EXEMPLARS = 1000  # regions with which all the others are compared
_ROUNDS = 2  # the second also learns the looks of the regions that the first has won
_MOST_CONDUCTANCE = 1e4  # times the median, which keeps the equations well conditioned
_LEAST_CONTRAST = 0.1


@dataclass(frozen=True, eq=False)
class _Nodes:
    owners: Indices  # of the pieces
    sizes: Floats
    looks: Array  # the square root of the mean posterior
    marks: Floats  # (nodes, classes), in pixels

    @classmethod
    def of(
        cls, pieces: LabelMap, graph: Graph, hierarchy: Hierarchy, codes: Indices, size: int
    ) -> "_Nodes":
        is_marked = (codes >= 0) & (pieces.labels >= 0)
        cells = pieces.labels[is_marked].astype(np.intp) * size + codes[is_marked]
        marks = np.bincount(cells, minlength=pieces.n_labels * size).reshape(-1, size)
        wanted = min(C.n_regions * max(pieces.labels.size / graph.whole, 1), _MOST_REGIONS)
        owners = hierarchy.regions(int(np.clip(wanted, hierarchy.fewest, pieces.n_labels)))
        # A region with strokes of several classes stays in its pieces.
        is_disputed = np.count_nonzero(_sums(owners, marks), axis=1) > 1
        apart = np.where(is_disputed[owners], len(is_disputed) + np.arange(len(owners)), owners)
        owners = np.unique(apart, return_inverse=True)[1]
        sums = _sums(owners, graph.regions)
        looks = np.sqrt(sums[:, 1:] / sums[:, :1]).astype(np.float32)
        return cls(owners, sums[:, 0], looks, _sums(owners, marks))

    def likeness(self, weights: Floats) -> Floats:
        """Return a kernel density of each class at each node, from the other nodes' `weights`."""
        exemplars, own = _exemplars(weights)
        found, sharpness = np.empty(weights.shape), np.float32(2 * C.likeness_gain**2)
        for block in row_blocks(len(found), 8 * len(exemplars)):
            # Looks have length 1, so their squared distance is 2 (1 - their product).
            kernel = 1 / (1 + sharpness * (1 - self.looks[block] @ self.looks[exemplars].T))
            kernel *= kernel
            kernel *= kernel
            inside = np.flatnonzero((exemplars >= block.start) & (exemplars < block.stop))
            kernel[exemplars[inside] - block.start, inside] = 0
            found[block] = kernel @ own
        return found


def _exemplars(weights: Floats) -> tuple[Indices, Array]:
    """Return some nodes, and weights with which they stand for all. Each class gets its share."""
    totals = (weights / np.maximum(weights.sum(axis=0), 1e-300)).sum(axis=1)
    if len(exemplars := np.flatnonzero(totals)) <= _MOST_EXEMPLARS:
        return exemplars, weights[exemplars].astype(np.float32)
    step = totals.sum() / _MOST_EXEMPLARS
    drawn = np.searchsorted(totals.cumsum(), step * (np.arange(_MOST_EXEMPLARS) + 0.5))
    exemplars, counts = np.unique(drawn, return_counts=True)
    gains = counts * step / totals[exemplars]
    return exemplars, (weights[exemplars] * gains[:, None]).astype(np.float32)


def _sums(owners: Indices, values: Array) -> Floats:
    at = np.arange(len(owners))
    return sparse.csr_array((np.ones(len(at)), (owners, at))) @ values


def _laplacian(nodes: _Nodes, graph: Graph, hierarchy: Hierarchy) -> sparse.csc_array:
    count, ends = len(nodes.sizes), np.sort(nodes.owners[graph.ends], axis=1)
    kept = np.flatnonzero(ends[:, 0] != ends[:, 1])
    if not len(kept):
        return sparse.csc_array((count, count))
    _, firsts, borders = np.unique(ends[kept] @ [count, 1], return_index=True, return_inverse=True)
    (first, second), sums = ends[kept[firsts]].T, _sums(borders, graph.borders[kept])
    length, _, contrast, *_ = sums.T
    n_left = len(hierarchy.into) - hierarchy.joining_steps(graph.ends[kept[firsts]])
    hellinger = np.linalg.norm(nodes.looks[first] - nodes.looks[second], axis=1) / np.sqrt(2)
    logs = (
        np.log(length)
        + C.hierarchy_weight * np.log(n_left)
        - C.hellinger_weight * hellinger
        - C.contrast_weight * np.log(contrast / length + _LEAST_CONTRAST)
    )
    conductances = np.exp((logs - np.median(logs)).clip(-30, np.log(_MOST_CONDUCTANCE)))
    links = sparse.coo_array((conductances, (first, second)), (count, count))
    links = links + links.T
    return (sparse.diags_array(links.sum(axis=1)) - links).tocsc()


def _without_islands(chances: Floats, nodes: _Nodes, laplacian: sparse.csc_array) -> Indices:
    """Return each node's class. Only the largest, the background, may lie off its strokes."""
    links, classes = laplacian.tocoo(), chances.argmax(axis=1)
    background, parts = np.bincount(classes, nodes.sizes).argmax(), connected_components(links)[1]
    has_strokes = np.bincount(parts, nodes.marks.sum(axis=1))[parts] > 0  # a frame may have none
    every = np.arange(len(classes))
    for _ in range(chances.shape[1]):
        is_inner = classes[links.row] == classes[links.col]
        ends = links.row[is_inner], links.col[is_inner]
        inner = sparse.coo_array((links.data[is_inner], ends), links.shape)
        patches = connected_components(inner)[1]
        is_held = np.bincount(patches, nodes.marks[every, classes])[patches] > 0
        if not (is_island := has_strokes & ~is_held & (classes != background)).any():
            break
        chances[is_island, classes[is_island]] = -1
        classes = chances.argmax(axis=1)
    return classes


def spread(
    pieces: LabelMap, graph: Graph, hierarchy: Hierarchy, codes: Indices, size: int
) -> Indices:
    """Return each pixel's class. `codes` has it on the strokes, and -1 elsewhere."""
    nodes = _Nodes.of(pieces, graph, hierarchy, codes, size)
    laplacian, n_marked = _laplacian(nodes, graph, hierarchy), nodes.marks.sum(axis=1)
    shown = nodes.marks / np.maximum(n_marked, 1)[:, None]
    holds = C.hold * (n_marked > 0) * (1 + laplacian.diagonal())
    strokes = shown * np.sqrt(n_marked)[:, None]
    weights = strokes = strokes / np.maximum(strokes.sum(axis=0), 1e-300)
    for _ in range(_ROUNDS):
        with single_threaded_blas():
            likeness = nodes.likeness(weights) + 1e-30
        *_, second, best = np.log(np.sort(likeness)).T
        sureness = 1 + np.minimum(best - second, C.most_log_odds)
        stops = C.stop * sureness * nodes.sizes / nodes.sizes.mean()
        matrix = (laplacian + sparse.diags_array(holds + stops)).tocsc()
        solver = splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        suggested = np.sqrt(likeness) / np.sqrt(likeness).sum(axis=1, keepdims=True)
        chances = solver.solve(holds[:, None] * shown + stops[:, None] * suggested)
        classes = _without_islands(chances, nodes, laplacian)
        won = nodes.sizes[:, None] * (classes[:, None] == np.arange(size))
        weights = C.share_won * size * won / won.sum() + (1 - C.share_won) * strokes
    labels = np.append(classes[nodes.owners], -1).astype(np.int32)[pieces.labels]
    return np.where((codes >= 0) & (labels >= 0), codes, labels)
