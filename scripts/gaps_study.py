"""Clustering with 30% of the values missing: ``python scripts/gaps_study.py``."""

import sys
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from sklearn.metrics import adjusted_rand_score

import copulakit as ck
from studies import CHECKS, header, row

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from box_oracle import true_posterior, with_gaps


def clustering_scores(seed: int) -> tuple[float, float]:
    truth = ck.copulas.random_mixture(2 + seed % 3, 3 + seed % 4, random_state=seed)
    u, labels = truth.sample(2000, seed)
    u = with_gaps(u, 0.3, seed + 1)
    found = ck.GMCM(truth.n_components, random_state=seed).fit_predict(u / (1 - u))
    best = true_posterior(truth, u).argmax(axis=1)
    return adjusted_rand_score(labels, found), adjusted_rand_score(labels, best)


def main() -> None:
    run = Parallel(n_jobs=-1)
    found, best = np.transpose(run(delayed(clustering_scores)(seed) for seed in range(36)))
    header(*CHECKS)
    row(
        "ARI of `GMCM` with 30% of the values missing",
        f"{found.mean():.3f}; the true parameters get {best.mean():.3f}",
    )


if __name__ == "__main__":
    main()
