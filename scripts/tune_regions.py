"""Chooses the constants of `find_regions`: ``python scripts/tune_regions.py FOLDER [--scales]``.

FOLDER holds BSDS500 training photos with their ground truth. The weights are a logistic regression
of whether people keep two neighbours apart, on the pairs that merging itself meets (as in
Nunez-Iglesias et al. 2013). Simulated fields and discs count for a tenth, since no photo is as
clean as a map or a micrograph can be. --scales also tries each other constant lower and higher.
"""

import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy import sparse, special
from sklearn.linear_model import LogisticRegression

from copulakit._kernels import merge_costs
from copulakit.image._inputs import as_picture
from copulakit.image._reading import Reading
from copulakit.image._regions.constants import CONSTANTS, Constants, Terms
from copulakit.image._regions.cues import Classifier, copula_classifier
from copulakit.image._regions.hierarchy import Graph
from copulakit.image._regions.pipeline import graph_of
from copulakit.image._regions.source import Source
from region_scores import Example, merit, overlaps, read_example, scores, simulated_example

N_SIMULATED, SIMULATED_SHARE = 30, 0.1
# Each trial of weights starts from this many regions, since the earlier merges hardly matter.
N_STARTING = 500
SAMPLED_CUTS = 300, 200, 120, 70, 45, 30, 20, 14, 10, 7, 5, 3
THRESHOLDS = np.linspace(-1, 1, 21)
SCALES = "n_components", "chroma_gain", "colour_scale", "texture_scale", "near_scale", "far_scale"


class Case(NamedTuple):
    graph: Graph
    counts: sparse.csr_array  # of each region's pixels in each true segment
    n_truths: int

    def contracted(self, regions: np.ndarray) -> "Case":
        def adder(groups: np.ndarray) -> sparse.csr_array:
            return sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))

        graph, ends = self.graph, np.sort(regions[self.graph.ends], axis=1).astype(np.int64)
        is_kept = ends[:, 0] < ends[:, 1]
        keys, groups = np.unique(ends[is_kept] @ [len(regions), 1], return_inverse=True)
        smaller = replace(
            graph,
            regions=adder(regions) @ graph.regions,
            ends=np.column_stack(np.divmod(keys, len(regions))).astype(np.int32),
            borders=adder(groups) @ graph.borders[is_kept],
        )
        return Case(smaller, adder(regions) @ self.counts, self.n_truths)

    def scores(self, constants: Constants, levels: np.ndarray) -> np.ndarray:
        hierarchy, counts = self.graph.merged(constants), self.counts.toarray()
        sizes = [hierarchy.n_regions_at(level) for level in levels]
        found = {
            n: scores((np.arange(n)[:, None] == hierarchy.regions(n)) @ counts, self.n_truths)
            for n in set(sizes)
        }
        return np.array([found[n] for n in sizes])

    def pairs(self, constants: Constants) -> np.ndarray:
        """For each border: its log terms, the share of its split that is true, and its weight."""
        graph, columns = self.graph, []
        for unit in np.eye(len(Terms._fields)):
            weights, floors, shift = graph.pricing(
                constants._replace(weights=Terms(*unit), threshold=0)
            )
            arrays = graph.regions, graph.ends, graph.borders
            columns.append(merge_costs(*arrays, weights, floors) - shift)
        a, b = self.counts.toarray()[graph.ends.T]

        def entropy(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return special.xlogy(a + b, a + b) - special.xlogy(a, a) - special.xlogy(b, b)

        # Merging lowers VI where less than half of the split's entropy is information on the truth.
        split = entropy(a.sum(axis=1), b.sum(axis=1))
        true_share = (1 - entropy(a, b).sum(axis=1) / split).clip(0, 1)
        return np.column_stack([*columns, true_share, split / self.counts.sum()])

    def sampled_pairs(self, constants: Constants) -> np.ndarray:
        hierarchy = self.graph.merged(constants)
        cuts = (self.contracted(hierarchy.regions(n)) for n in SAMPLED_CUTS if n <= hierarchy.most)
        return np.vstack([cut.pairs(constants) for cut in cuts])


def case_of(example: Example, constants: Constants, classifier: Classifier, seed: int) -> Case:
    source = Source.of(as_picture(example.image), Reading())
    pieces, graph = graph_of(source, 1, np.random.default_rng(seed), constants, classifier)
    case = Case(graph, overlaps(pieces.labels, example.truths), len(example.truths))
    return case.contracted(graph.merged(constants).regions(min(N_STARTING, pieces.n_labels)))


def mean_scores(cases: list[Case], constants: Constants, levels: np.ndarray) -> np.ndarray:
    return np.mean([case.scores(constants, levels) for case in cases], axis=0)


def regressed(photos: list[Case], simulated: list[Case], constants: Constants) -> Constants:
    groups = [
        np.vstack([case.sampled_pairs(constants) for case in cases])
        for cases in (photos, simulated)
    ]
    for rows, share in zip(groups, (1 - SIMULATED_SHARE, SIMULATED_SHARE), strict=True):
        rows[:, -1] *= share / rows[:, -1].sum()
    rows = np.vstack(groups)
    terms, truth, weights = rows[:, :-2], rows[:, -2], rows[:, -1]
    # Large weights make the penalty slight; its own argument differs between scikit-learn versions.
    fit = LogisticRegression(solver="newton-cholesky").fit(
        np.vstack([terms, terms]),
        np.repeat([1, 0], len(terms)),
        1e4 * np.append(weights * truth, weights * (1 - truth)),
    )
    return constants._replace(
        weights=Terms(*fit.coef_[0].round(2).tolist()), threshold=-fit.intercept_[0]
    )


def fitted(
    photos: list[Case], simulated: list[Case], constants: Constants
) -> tuple[Constants, float]:
    """Return the constants with new weights and threshold, and their merit on the photos."""
    for _ in range(2):
        constants = regressed(photos, simulated, constants)
    merits = merit(mean_scores(photos, constants, THRESHOLDS))
    smoothed = np.convolve(np.pad(merits, 3, "edge"), np.ones(7) / 7, "valid")
    threshold = constants.threshold + THRESHOLDS[smoothed.argmax()]
    return constants._replace(threshold=round(float(threshold), 2)), smoothed.max()


def tuned(
    paths: list[Path], constants: Constants, classifier: Classifier = copula_classifier
) -> tuple[Constants, float]:
    examples = [*map(read_example, paths), *map(simulated_example, range(N_SIMULATED))]
    cases = Parallel(n_jobs=-1)(
        delayed(case_of)(one, constants, classifier, seed) for seed, one in enumerate(examples)
    )
    return fitted(cases[: len(paths)], cases[len(paths) :], constants)


def main(folder: Path, tries_scales: bool) -> None:
    paths = sorted(folder.glob("*.jpg"))
    best, best_merit = tuned(paths, CONSTANTS)
    print(f"merit {best_merit:.4f}: {best}", flush=True)
    for name in SCALES if tries_scales else ():
        value = getattr(best, name)
        for other in (type(value)(value * factor) for factor in (2 / 3, 3 / 2)):
            other_merit = tuned(paths, best._replace(**{name: other}))[1]
            print(f"merit {other_merit:.4f} with {name}={other:g}", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), "--scales" in sys.argv[2:])
