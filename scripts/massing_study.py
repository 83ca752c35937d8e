"""The Monte Carlo study of Massing (2021): ``python scripts/massing_study.py [REPLICATIONS]``.

Each replication draws a mixture copula with `random_mixture`, and 1,000 rows with normal margins.
The paper does not say how it draws its parameters, so its figures compare only roughly.
"""

import sys
import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy import special
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

import copulakit as ck
from studies import header, row


def replicate(seed: int, df: float | None) -> dict[str, float]:
    """Return each method's ARI on one sample."""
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
    }
    return {name: adjusted_rand_score(labels, cluster(X)) for name, cluster in methods.items()}


def main(n_replications: int) -> None:
    studies = [
        Parallel(n_jobs=-1)(delayed(replicate)(seed, df) for seed in range(n_replications))
        for df in (None, 4)
    ]
    header("Method", "Normal clusters", "Student clusters")
    for name in studies[0][0]:
        row(name, *(f"{np.mean([one[name] for one in study]):.3f}" for study in studies))
    row("The paper's GMCM", 0.803, 0.708)
    row("The paper's SMCM", 0.786, 0.749)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
