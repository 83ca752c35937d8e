"""Spreads a few strokes to the edges of what they mark, by a random walk on small regions.

A walker crosses a border the more easily the earlier its sides merge. It stops on a stroke, or now
and then on its way, at the class whose regions look most like the one that it is in.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from copulakit._kernels import LabelMap, Raster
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
    looks: Array  # the square root of the mean posterior, then the colour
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
        colours = graph.regions[:, :1] * pieces.moments(Raster(graph.colours))[1]
        sums = _sums(owners, np.hstack([graph.regions, colours]))
        posterior, colours = np.split(
            sums[:, 1:] / sums[:, :1], [graph.regions.shape[1] - 1], axis=1
        )
        looks = np.hstack([C.posterior_gain * np.sqrt(posterior), colours / C.colour_unit])
        return cls(owners, sums[:, 0], looks.astype(np.float32), _sums(owners, marks))

    def likeness(self, weights: Floats) -> Floats:
        """Return a kernel density of each class at each node, from the other nodes' `weights`."""
        totals = (weights / np.maximum(weights.sum(axis=0), 1e-300)).sum(axis=1)
        exemplars = np.flatnonzero(totals)
        if len(exemplars) > _MOST_EXEMPLARS:  # they are drawn at equal steps of their weight
            steps = (np.arange(_MOST_EXEMPLARS) + 0.5) * totals.sum() / _MOST_EXEMPLARS
            exemplars, counts = np.unique(
                np.searchsorted(totals.cumsum(), steps), return_counts=True
            )
            gains = counts * totals.sum() / _MOST_EXEMPLARS / totals[exemplars]
        else:
            gains = np.ones(len(exemplars))
        own, squares = (
            (weights[exemplars] * gains[:, None]).astype(np.float32),
            (self.looks**2).sum(axis=1),
        )
        found = np.empty(weights.shape)
        for block in row_blocks(len(found), 8 * len(exemplars)):
            kernel = self.looks[block] @ (-2 * self.looks[exemplars].T)
            kernel += squares[exemplars]
            kernel += 1 + squares[block, None]
            np.reciprocal(np.maximum(kernel, 1, out=kernel), out=kernel)
            kernel *= kernel
            kernel *= kernel
            inside = np.flatnonzero((exemplars >= block.start) & (exemplars < block.stop))
            kernel[exemplars[inside] - block.start, inside] = 0
            found[block] = kernel @ own
        return found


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
    unlikeness = np.linalg.norm(
        (nodes.looks[first] - nodes.looks[second])[:, : graph.regions.shape[1] - 1], axis=1
    )
    logs = (
        np.log(length)
        + C.hierarchy_weight * np.log(n_left)
        - C.hellinger_weight * unlikeness / C.posterior_gain / np.sqrt(2)
        - C.contrast_weight * np.log(contrast / length + _LEAST_CONTRAST)
    )
    conductances = np.exp((logs - np.median(logs)).clip(-30, np.log(_MOST_CONDUCTANCE)))
    links = sparse.coo_array((conductances, (first, second)), (count, count))
    links = links + links.T
    return (sparse.diags_array(links.sum(axis=1)) - links).tocsc()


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
        *_, second, best = np.log(np.sort(np.c_[likeness.min(axis=1), likeness])).T
        stops = (
            C.stop
            * nodes.sizes
            / nodes.sizes.mean()
            * (1 + np.minimum(best - second, C.most_log_odds))
        )
        matrix = (laplacian + sparse.diags_array(holds + stops)).tocsc()
        solver = splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        suggested = np.sqrt(likeness) / np.sqrt(likeness).sum(axis=1, keepdims=True)
        classes = solver.solve(holds[:, None] * shown + stops[:, None] * suggested).argmax(axis=1)
        won = nodes.sizes[:, None] * (classes[:, None] == np.arange(size))
        weights = C.share_won * size * won / won.sum() + (1 - C.share_won) * strokes
    labels = np.append(classes[nodes.owners], -1).astype(np.int32)[pieces.labels]
    return np.where((codes >= 0) & (labels >= 0), codes, labels)
