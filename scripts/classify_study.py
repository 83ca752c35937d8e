"""`classify` beside a random forest, on many kinds of image: ``python scripts/classify_study.py``.

It finds its data as the benchmarks do. The first five kinds have the strokes that come with them,
and the others have strokes that are drawn at random inside the classes.
"""

import warnings
from collections.abc import Iterator

import numpy as np
from PIL import Image
from scipy.io import loadmat
from skimage import feature

import copulakit as ck
from studies import data_file, header, row

# isort: split
from benchmarks import painted

_STROKES = {"nuclei": (8, 20), "textures": (6, 80), "slovenia": (5, 7), "indian_pines": (3, 8)}
_LEAST_SEGMENT, _MOST_SEGMENTS = 3000, 5


def photos(folder: str, step: int) -> Iterator[painted.Painted]:
    """The classes are the largest segments of the person who drew the fewest."""
    for seed, path in enumerate(sorted(data_file(f"data/{folder}").glob("*.jpg"))[::step]):
        people = loadmat(path.with_suffix(".mat"))["groundTruth"][0]
        drawn = min((person["Segmentation"][0, 0] for person in people), key=np.max)
        sizes = np.bincount(drawn.ravel())
        kept = [k for k in np.argsort(-sizes)[:_MOST_SEGMENTS] if sizes[k] > _LEAST_SEGMENT]
        truth = np.where(np.isin(drawn, kept), drawn, 0)
        if kept[1:]:
            yield painted.Painted(
                np.asarray(Image.open(path)), truth, painted.strokes_in(truth, 5, 50, seed)
            )


def kinds() -> Iterator[tuple[str, list[painted.Painted]]]:
    for name in painted.SCENES:
        yield (
            name,
            [painted.scene(name, seed) for seed in range(3 if name == "indian_pines" else 1)],
        )
    for name, sizes in _STROKES.items():
        own = painted.scene(name)
        draws = (painted.strokes_in(own.truth, *sizes, seed) for seed in range(10, 13))
        yield f"{name}, other strokes", [own._replace(strokes=one) for one in draws]
    yield "nuclei in uneven light", [painted.nuclei(1 / 3)[0]]
    yield "simulated mosaics", [painted.mosaic((320, 320), 1, seed) for seed in range(3)]
    yield "cut-outs, sparse strokes", painted.cutouts("sparse")
    yield "BSDS500 validation photos (unseen)", list(photos("bsds", 1))


def scores_of(own: painted.Painted) -> list[float]:
    found = (
        ck.classify(own.image, own.strokes, random_state=0).labels,
        ck.segment(own.image, scribbles=own.strokes, random_state=0).labels,
        painted.forest_labels(own, 0, feature),
    )
    return [*map(own.accuracy, found)]


def main() -> None:
    warnings.simplefilter("ignore")
    header("Images", "`classify`", "`segment(scribbles=)`", "Random forest")
    rows = []
    for name, images in kinds():
        rows.append(np.mean([*map(scores_of, images)], axis=0))
        row(name, *(f"{x:.3f}" for x in rows[-1]))
    row("Mean of the first five", *(f"{x:.3f}" for x in np.mean(rows[:5], axis=0)))


if __name__ == "__main__":
    main()
