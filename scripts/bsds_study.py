"""Compares segmentations with people's: ``python scripts/bsds_study.py [FOLDER]``.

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
from studies import data_file, header, row

N_SEGMENTS = 10
SEEDS = range(3)


def variation_of_information(a: np.ndarray, b: np.ndarray) -> float:
    nats = mutual_info_score(a, a) + mutual_info_score(b, b) - 2 * mutual_info_score(a, b)
    return nats / np.log(2)


def painted_decibels(rows: np.ndarray, labels: np.ndarray) -> float:
    """Return the peak signal-to-noise ratio of the photo, painted in its segments' means."""
    error = sum(
        ((own := rows[labels == k]) - own.mean(axis=0)).var() * len(own) for k in set(labels)
    )
    return 10 * np.log10(255**2 * len(rows) / error)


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
    for name, strengths in [("gmcm", [0, 1]), ("smcm", [0]), ("auto", [0])]:
        model = ck.segment(image, N_SEGMENTS, model=name, random_state=seed).model
        for smooth in strengths:
            labels = ck.segment(image, model=model, smooth=smooth).labels
            found[f"`segment`, {name}" + ", `smooth=1`" * smooth] = labels.ravel()

    people = loadmat(path.with_suffix(".mat"))["groundTruth"][0]
    truths = [person["Segmentation"][0, 0].ravel() for person in people]
    metrics = adjusted_rand_score, variation_of_information
    return {
        name: np.r_[
            np.mean([[metric(truth, labels) for metric in metrics] for truth in truths], axis=0),
            painted_decibels(rows, labels),
        ]
        for name, labels in found.items()
    }


def main(folder: Path) -> None:
    paths = sorted(folder.glob("*.jpg"))
    runs = [Parallel(n_jobs=-1)(delayed(scores_of)(path, seed) for path in paths) for seed in SEEDS]
    header("Method", "ARI", "VI", "PSNR, dB")
    for name in runs[0][0]:
        ari, vi, decibels = np.mean([scores[name] for run in runs for scores in run], axis=0)
        row(name, f"{ari:.3f}", f"{vi:.2f}", f"{decibels:.1f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else data_file("data/bsds"))
