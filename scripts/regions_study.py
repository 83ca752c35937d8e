"""Compares regions with people's: ``python scripts/regions_study.py [TRAINING TEST]``.

Both folders hold BSDS500 photos with their ground truth. Every method is tuned on the first, for
the same merit, and scored on the second. It needs scikit-image, and takes about 20 minutes.
"""

import sys
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from skimage import color, filters, graph, segmentation
from sklearn.cluster import KMeans

import copulakit as ck
from copulakit.image._regions.constants import CONSTANTS
from copulakit.image._regions.cues import Classifier
from region_scores import Example, merit, overlaps, read_example, scores, scores_of
from studies import data_file, header, row
from tune_regions import Case, case_of, mean_scores, tuned

SEEDS = range(3)
FELZENSZWALB = list(product([250, 450, 800], [0.6, 1.1], [1500, 3500, 7000]))
FELZENSZWALB += product([450, 700], [0.8, 1.1], [500, 1000])
SLIC_GRAPHS = list(product([200], [10, 25], ["colour", "gradient", "Ward"]))
SLIC_LIMITS = {
    "colour": np.arange(12, 40, 3),
    "gradient": np.arange(1.5, 6, 0.5),
    "Ward": np.geomspace(4, 80, 10),
}


def felzenszwalb_scores(example: Example, settings: list[tuple]) -> list[np.ndarray]:
    return [
        scores_of(segmentation.felzenszwalb(example.image, *one), example.truths)
        for one in settings
    ]


def merged_slic_scores(
    example: Example, count: int, compactness: int, cost: str
) -> list[np.ndarray]:
    """Merge by the distance of mean colours, by the border's mean gradient, or by Ward's cost."""
    labels = segmentation.slic(example.image, count, compactness, start_label=0)
    lab, counts = color.rgb2lab(example.image), overlaps(labels, example.truths).toarray()
    rag = graph.rag_boundary(
        labels, np.linalg.norm([filters.sobel(x) for x in np.moveaxis(lab, 2, 0)], axis=0), 1
    )
    totals = np.column_stack(
        [np.bincount(labels.ravel(), x) for x in [None, *lab.reshape(-1, 3).T]]
    )

    def priced(a: int, b: int, border: dict) -> dict:
        (n, m), gap = totals[[a, b], 0], totals[a, 1:] / totals[a, 0] - totals[b, 1:] / totals[b, 0]
        by_cost = {"colour": np.linalg.norm(gap), "gradient": border["sum"] / border["count"]}
        return border | {"weight": by_cost.get(cost, gap @ gap * n * m / (n + m) / labels.size)}

    def joined_border(rag: graph.RAG, source: int, target: int, other: int) -> dict:
        parts = [rag[one][other] for one in (source, target) if other in rag[one]]
        return priced(
            target, other, {key: sum(part[key] for part in parts) for key in ("sum", "count")}
        )

    def join(rag: graph.RAG, source: int, target: int) -> None:
        totals[target] += totals[source]

    for a, b, border in rag.edges(data=True):
        border.update(priced(a, b, border | {"sum": border["weight"] * border["count"]}))
    found = []
    for limit in SLIC_LIMITS[cost]:  # each goes on from the last
        regions = graph.merge_hierarchical(
            np.arange(len(totals)), rag, limit, False, True, join, joined_border
        )
        found.append(scores((np.unique(regions)[:, None] == regions) @ counts, len(example.truths)))
    return found


def mean_over(examples: list[Example], function: Callable) -> np.ndarray:
    return np.mean(Parallel(n_jobs=-1)(map(delayed(function), examples)), axis=0)


def felzenszwalb_row(training: list[Example], test: list[Example]) -> tuple[str, np.ndarray]:
    merits = merit(mean_over(training, partial(felzenszwalb_scores, settings=FELZENSZWALB)))
    best = FELZENSZWALB[merits.argmax()]
    return f"`felzenszwalb{best}`", mean_over(test, partial(felzenszwalb_scores, settings=[best]))[
        0
    ]


def slic_row(training: list[Example], test: list[Example]) -> tuple[str, np.ndarray]:
    def scored(examples: list[Example], settings: tuple) -> np.ndarray:
        return mean_over(examples, lambda example: merged_slic_scores(example, *settings))

    merits = {settings: merit(scored(training, settings)) for settings in SLIC_GRAPHS}
    best = max(merits, key=lambda settings: merits[settings].max())
    at = merits[best].argmax()
    return f"SLIC, merged by {best[2]} cost", scored(test, best)[at]


def kmeans_classifier(sample: np.ndarray, count: int, rng: np.random.Generator) -> Callable:
    fit = KMeans(count, random_state=rng.integers(2**31)).fit(sample)
    return lambda rows: np.eye(count)[fit.predict(rows.astype(np.float64))]


def no_classifier(sample: np.ndarray, count: int, rng: np.random.Generator) -> Callable:
    return lambda rows: np.ones((len(rows), 1))


def variant_scores(paths: list[Path], test: list[Example], classifier: Classifier) -> np.ndarray:
    """The weights and the threshold are fitted again."""
    start = CONSTANTS._replace(n_components=1) if classifier is no_classifier else CONSTANTS
    constants = tuned(paths, start, classifier)[0]
    cases: list[Case] = Parallel(n_jobs=-1)(
        delayed(case_of)(one, constants, classifier, seed) for seed, one in product(SEEDS, test)
    )
    return mean_scores(cases, constants, np.zeros(1))[0]


def default_scores(example: Example) -> list[np.ndarray]:
    found = (ck.find_regions(example.image, random_state=seed).labels for seed in SEEDS)
    return [scores_of(labels, example.truths) for labels in found]


def show(name: str, found: np.ndarray) -> None:
    row(name, f"{found[0]:.3f}", f"{found[1]:.2f}", f"{found[2]:.3f}")


def main(training_folder: Path, test_folder: Path) -> None:
    paths = sorted(training_folder.glob("*.jpg"))
    training, test = (
        [*map(read_example, some)] for some in (paths, sorted(test_folder.glob("*.jpg")))
    )
    header("Method", "Covering", "VI", "Rand index")
    show("`find_regions`", mean_over(test, default_scores).mean(axis=0))
    show("With k-means for the mixture", variant_scores(paths, test, kmeans_classifier))
    show("With no mixture", variant_scores(paths, test, no_classifier))
    show(*felzenszwalb_row(training, test))
    show(*slic_row(training, test))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3] or map(data_file, ("data/bsds_train", "data/bsds"))))
