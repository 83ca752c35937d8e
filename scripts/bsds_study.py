"""Compares segmentations with people's: ``python scripts/bsds_study.py FOLDER``.

FOLDER holds BSDS500 images (NAME.jpg) with their ground truth (NAME.mat). Scores are averaged
over each image's human segmentations, then over the images, then over three seeds.
"""

import sys
from pathlib import Path

import faiss
import numpy as np
from joblib import Parallel, delayed
from PIL import Image
from scipy.io import loadmat
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score, mutual_info_score
from sklearn.mixture import GaussianMixture

import copulakit as ck

N_SEGMENTS = 10
SEEDS = range(3)


def variation_of_information(a: np.ndarray, b: np.ndarray) -> float:
    nats = mutual_info_score(a, a) + mutual_info_score(b, b) - 2 * mutual_info_score(a, b)
    return nats / np.log(2)


def scores_of(path: Path, seed: int) -> dict[str, np.ndarray]:
    image = np.asarray(Image.open(path))
    rows = image.reshape(-1, 3).astype(float)
    peers = {"k-means": KMeans, "Gaussian mixture": GaussianMixture}
    found = {
        name: peer(N_SEGMENTS, random_state=seed).fit_predict(rows) for name, peer in peers.items()
    }
    faiss_kmeans = faiss.Kmeans(3, N_SEGMENTS, seed=seed)
    faiss_kmeans.train(rows.astype(np.float32))
    found["Faiss' k-means"] = faiss_kmeans.assign(rows.astype(np.float32))[1]
    for name, strengths in [("gmcm", [0, 1, 2]), ("smcm", [0, 1]), ("auto", [0, 1])]:
        model = ck.segment(image, N_SEGMENTS, model=name, random_state=seed).model
        for smooth in strengths:
            labels = ck.segment(image, model=model, smooth=smooth).labels
            found[f"{type(model).__name__}, smooth={smooth}"] = labels.ravel()

    people = loadmat(path.with_suffix(".mat"))["groundTruth"][0]
    truths = [person["Segmentation"][0, 0].ravel() for person in people]
    metrics = adjusted_rand_score, variation_of_information
    return {
        name: np.mean([[metric(truth, labels) for metric in metrics] for truth in truths], axis=0)
        for name, labels in found.items()
    }


def main(folder: Path) -> None:
    paths = sorted(folder.glob("*.jpg"))
    runs = [Parallel(n_jobs=-1)(delayed(scores_of)(path, seed) for path in paths) for seed in SEEDS]
    print(
        "| Method | ARI | Range over seeds | VI, bits | Range over seeds |\n" + "| --- " * 5 + "|"
    )
    for name in runs[0][0]:
        ari, vi = np.mean([[scores[name] for scores in run] for run in runs], axis=1).T
        print(
            f"| {name} | {ari.mean():.3f} | {ari.min():.3f} to {ari.max():.3f} "
            f"| {vi.mean():.2f} | {vi.min():.2f} to {vi.max():.2f} |"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
