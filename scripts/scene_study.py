"""Scenes and volumes: ``python scripts/scene_study.py PINES.npz MNI_FOLDER [FIGURES]``.

PINES.npz holds Indian Pines as `image` and `label`. MNI_FOLDER is nilearn's datasets/data, with the
MNI152 templates. With FIGURES, a folder, the manual's two figures are drawn there.
"""

import sys
import time
import warnings
from pathlib import Path

import nibabel
import numpy as np
from sklearn.cluster import KMeans
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import adjusted_rand_score

import copulakit as ck

_LABELLED_PIXELS, _NOISE = 20, 0.08


def pines(cube: np.ndarray, truth: np.ndarray, seed: int) -> dict[str, float]:
    rows, is_known = cube.reshape(truth.size, -1), truth > 0
    started = time.perf_counter()
    plain = ck.segment(cube, 16, random_state=seed)
    between = time.perf_counter()
    peer = KMeans(16, random_state=seed).fit_predict(rows).reshape(truth.shape)
    found = {"Time over k-means'": (between - started) / (time.perf_counter() - between)}
    smooth = ck.segment(cube, model=plain.model, smooth=1).labels
    for name, labels in {"k-means": peer, "segment": plain.labels, "smooth=1": smooth}.items():
        found[f"ARI, {name}"] = adjusted_rand_score(truth[is_known], labels[is_known])

    marks, rng = np.zeros_like(truth), np.random.default_rng(seed)
    for k in range(1, 17):
        marks.flat[rng.permutation(np.flatnonzero(truth == k))[:_LABELLED_PIXELS]] = k
    forest = RandomForestClassifier(random_state=seed).fit(cube[marks > 0], marks[marks > 0])
    taught = ck.segment(cube, scribbles=marks, random_state=seed)
    for name, labels in {
        "random forest": forest.predict(rows).reshape(truth.shape),
        "scribbles": taught.labels,
        "scribbles, smooth=1": ck.segment(cube, model=taught.model, smooth=1).labels,
    }.items():
        found[f"Accuracy, {name}"] = (labels == truth)[is_known & (marks == 0)].mean()
    return found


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


def main(pines_file: str, mni_folder: str, figures: str | None = None) -> None:
    warnings.simplefilter("ignore")
    scene = np.load(pines_file)
    runs = [pines(scene["image"], scene["label"], seed) for seed in range(3)]
    for name in runs[0]:
        print(f"{name}: {np.mean([run[name] for run in runs]):.3f}")

    volume, inside, tissues = brain(Path(mni_folder))
    values = volume[inside]
    peer = KMeans(3, random_state=0).fit_predict(values[:, None])
    print("Dice for grey and white matter, k-means:", *dice(peer, values, tissues[inside]))
    for smooth in (0, 1):
        result = ck.segment(
            volume, 3, channel_axis=None, mask=inside, smooth=smooth, random_state=0
        )
        print(f"smooth={smooth}:", *dice(result.labels[inside], values, tissues[inside]))
    if figures:
        ck.plot.segmentation(result, volume * inside).savefig(Path(figures, "volume.png"), dpi=70)
        result = ck.segment(scene["image"], 16, smooth=0.3, colors="distinct", random_state=0)
        ck.plot.segmentation(result, scene["image"]).savefig(Path(figures, "scene.png"), dpi=70)


if __name__ == "__main__":
    main(*sys.argv[1:])
