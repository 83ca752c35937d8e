"""The Monte Carlo study of Massing (2021): ``python scripts/massing_study.py [REPLICATIONS]``.

Each replication draws a mixture copula with `random_mixture`, and 1,000 rows with normal margins.
"""

import sys
import time
import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy import special
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_mutual_info_score, adjusted_rand_score
from sklearn.mixture import GaussianMixture

import copulakit as ck


def replicate(seed: int, df: float | None) -> dict[str, list[float]]:
    """Return each method's ARI, AMI and seconds on one sample."""
    warnings.simplefilter("ignore", ConvergenceWarning)
    rng = np.random.default_rng(seed)
    truth = ck.copulas.random_mixture(3, 2, df=df, random_state=rng)
    u, labels = truth.sample(1000, rng)
    X = special.ndtri(u)
    methods = {
        "TransformedMixture": ck.TransformedMixture(3, random_state=seed).fit_predict,
        "GMCM": ck.GMCM(3, random_state=seed).fit_predict,
        "SMCM": ck.SMCM(3, random_state=seed).fit_predict,
        "k-means, 10 starts": KMeans(3, n_init=10, random_state=seed).fit_predict,
        "Gaussian mixture, 10 starts": GaussianMixture(3, n_init=10, random_state=seed).fit_predict,
        "True parameters, at the ranks": lambda X: truth.predict_proba(
            ck.pseudo_observations(X)
        ).argmax(1),
        "True parameters and margins": lambda _: truth.predict_proba(u).argmax(1),
    }
    results = {}
    for name, cluster in methods.items():
        started = time.perf_counter()
        found = cluster(X)
        seconds = time.perf_counter() - started
        scores = adjusted_rand_score(labels, found), adjusted_mutual_info_score(labels, found)
        results[name] = [*scores, seconds]
    return results


def main(n_replications: int) -> None:
    studies = [
        Parallel(n_jobs=-1)(delayed(replicate)(seed, df) for seed in range(n_replications))
        for df in (None, 4)
    ]
    print("| Method | Normal: ARI | AMI | Student: ARI | AMI | Seconds a fit |")
    print("| --- " * 6 + "|")
    for name in studies[0][0]:
        normal, student = (np.mean([row[name] for row in study], axis=0) for study in studies)
        scores = " | ".join(f"{score:.3f}" for score in [*normal[:2], *student[:2]])
        print(f"| {name} | {scores} | {(normal[2] + student[2]) / 2:.2f} |")
    errors = [np.std([row["GMCM"][0] for row in study]) / n_replications**0.5 for study in studies]
    print(f"\nStandard error of GMCM's mean ARI: {max(errors):.3f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
