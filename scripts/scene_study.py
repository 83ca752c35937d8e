"""A scene and a volume: ``python scripts/scene_study.py [FIGURES]``.

The MNI152 templates are those that the package nilearn holds, so install it first. With FIGURES, a
folder, the manual's two figures are drawn there.
"""

import sys
import warnings
from importlib.metadata import distribution
from pathlib import Path

import nibabel
import numpy as np
from sklearn.cluster import KMeans
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import adjusted_rand_score

import copulakit as ck
from studies import data_file, header, row

_LABELLED_PIXELS, _NOISE = 20, 0.08
_TEMPLATES = "nilearn/datasets/data"


def pines(cube: np.ndarray, truth: np.ndarray, seed: int) -> list[list[float]]:
    """Return the ARI and the accuracy of `segment`, of it with smoothing, and of a peer."""
    rows, is_known = cube.reshape(truth.size, -1), truth > 0
    plain = ck.segment(cube, 16, random_state=seed)
    peer = KMeans(16, random_state=seed).fit_predict(rows).reshape(truth.shape)
    found = plain.labels, ck.segment(cube, model=plain.model, smooth=1).labels, peer
    aris = [adjusted_rand_score(truth[is_known], labels[is_known]) for labels in found]

    marks, rng = np.zeros_like(truth), np.random.default_rng(seed)
    for k in range(1, 17):
        marks.flat[rng.permutation(np.flatnonzero(truth == k))[:_LABELLED_PIXELS]] = k
    forest = RandomForestClassifier(random_state=seed).fit(cube[marks > 0], marks[marks > 0])
    taught = ck.segment(cube, scribbles=marks, random_state=seed)
    smooth = ck.segment(cube, model=taught.model, smooth=1).labels
    found = taught.labels, smooth, forest.predict(rows).reshape(truth.shape)
    return [aris, [(labels == truth)[is_known & (marks == 0)].mean() for labels in found]]


def brain(folder: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the noisy T1 volume, the brain's mask, and each voxel's likeliest tissue."""
    t1, grey, white = (
        nibabel.load(next(folder.glob(f"mni_icbm152_{name}_*"))).get_fdata().T[:, ::-1]
        for name in ("t1", "gm", "wm")
    )
    tissues = np.argmax([grey.max() - grey - white, grey, white], axis=0)
    noise = np.random.default_rng(0).normal(0, _NOISE * t1[tissues == 2].mean(), t1.shape)
    return (t1 + noise).astype(np.float32), t1 > 0, tissues


def dice(labels: np.ndarray, values: np.ndarray, tissues: np.ndarray) -> list[float]:
    """Segments are matched to fluid, grey matter and white matter by their brightness."""
    found = np.argsort(np.argsort([values[labels == k].mean() for k in range(3)]))[labels]
    pairs = ((found == k, tissues == k) for k in (1, 2))
    return [round(2 * (a & b).sum() / (a.sum() + b.sum()), 3) for a, b in pairs]


def main(figures: str | None = None) -> None:
    warnings.simplefilter("ignore")
    scene = np.load(data_file("data/scenes/indian_pines.npz"))
    aris, accuracies = np.mean([pines(scene["image"], scene["label"], s) for s in range(3)], axis=0)
    volume, inside, tissues = brain(Path(distribution("nilearn").locate_file(_TEMPLATES)))
    values, overlaps = volume[inside], []
    for smooth in (0, 1):
        result = ck.segment(
            volume, 3, channel_axis=None, mask=inside, smooth=smooth, random_state=0
        )
        overlaps.append(dice(result.labels[inside], values, tissues[inside]))
    peer = KMeans(3, random_state=0).fit_predict(values[:, None])
    grey, white = np.transpose([*overlaps, dice(peer, values, tissues[inside])])
    header("Measure", "`segment`", "With `smooth=1`", "Peer")
    for name, scores, other in (
        ("Indian Pines: ARI of 16 segments", aris, "k-means"),
        ("Accuracy from 20 scribbled pixels a class", accuracies, "Random forest"),
        ("Brain: Dice overlap of grey matter", grey, "k-means"),
        ("Of white matter", white, "k-means"),
    ):
        row(name, f"{scores[0]:.2f}", f"{scores[1]:.2f}", f"{other}: {scores[2]:.2f}")
    if figures:
        ck.plot.segmentation(result, volume * inside).savefig(Path(figures, "volume.png"), dpi=70)
        result = ck.segment(scene["image"], 16, smooth=0.3, colors="distinct", random_state=0)
        ck.plot.segmentation(result, scene["image"]).savefig(Path(figures, "scene.png"), dpi=70)


if __name__ == "__main__":
    main(*sys.argv[1:])
