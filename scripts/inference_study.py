"""How often the tests reject, and how often the intervals cover, on simulated truth.

    python scripts/inference_study.py [fit] [bootstrap] [coclust] [--share 0.1]

Each test has 19 resamples and rejects at p <= 0.05, which is an exact 5% level for that number.
A 95% interval has 39 resamples, the fewest that give one.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import copulakit as ck
from copulakit import copulas
from studies import header, row

N_RESAMPLES, N_BOOTSTRAPS = 19, 39
Rates = Iterator[tuple[str, int, Callable[[int], Any]]]


def _rejects(truth: Any, family: str, n_rows: int, levels: int | None, seed: int) -> bool:
    rng = np.random.default_rng(seed)
    u = truth.rvs(n_rows, rng)
    u = u if levels is None else np.floor(u * levels) / levels
    return (
        copulas.goodness_of_fit(family, u, n_resamples=N_RESAMPLES, random_state=rng).pvalue <= 0.05
    )


def fit() -> Rates:
    clayton, frank = copulas.Clayton.from_tau(0.5), copulas.Frank.from_tau(0.5)
    cases = {
        "Clayton, 300 rows": (clayton, "clayton", 300, None),
        "Gumbel, 150 rows in 3 columns": (copulas.Gumbel(1.5, 3), "gumbel", 150, None),
        "Gaussian, 150 rows in 3 columns": (copulas.Gaussian(0.5, 3), "gaussian", 150, None),
        "Clayton, 150 rows of 5 levels": (clayton, "clayton", 150, 5),
        "Gaussian, 150 rows of 5 levels": (copulas.Gaussian(0.5), "gaussian", 150, 5),
        "Clayton tested as Frank, 300 rows": (clayton, "frank", 300, None),
        "Frank tested as Clayton, 300 rows": (frank, "clayton", 300, None),
    }
    for name, case in cases.items():
        yield name, 200 if "tested" in name else 1000, partial(_rejects, *case)


def _mixture_coverage(seed: int) -> list[float]:
    """Two skewed clusters, whose weights, correlations and medians are known."""
    rng, weights, corr = np.random.default_rng(seed), np.array([0.7, 0.3]), np.array([0.5, -0.3])
    means, matrices = np.array([[0, 0], [3.5, 3]]), [[[1, r], [r, 1]] for r in corr]
    labels = rng.choice(2, 500, p=weights)
    X = np.exp(
        means[labels]
        + (np.linalg.cholesky(matrices)[labels] @ rng.normal(size=(500, 2, 1)))[..., 0]
    )
    table = ck.bootstrap(ck.GMCM(2, random_state=seed), X, N_BOOTSTRAPS, seed).table
    truth = np.c_[weights, np.exp(means), corr]
    low, high = (table[end].to_numpy().reshape(truth.shape) for end in ("low", "high"))
    covers = (low <= truth) & (truth <= high)
    return [covers[0, 0], covers[:, 3].mean(), covers[:, 1:3].mean()]


def _idr_coverage(seed: int) -> list[float]:
    truth = {
        ("noise", "weight"): 0.6,
        ("signal", "mu"): 2.5,
        ("signal", "sigma"): 1.0,
        ("signal", "rho"): 0.8,
    }
    X = copulas.reproducibility_mixture(*truth.values()).rvs(1000, seed)
    table = ck.bootstrap(ck.IDR(random_state=seed), X, N_BOOTSTRAPS, seed).table
    return [table["low"][key] <= value <= table["high"][key] for key, value in truth.items()]


def bootstrap() -> Rates:
    yield "GMCM, 500 rows: weight, correlations, medians", 200, _mixture_coverage
    yield "IDR, 1,000 rows: weight, mu, sigma, rho", 200, _idr_coverage


def _noise_rejections(seed: int) -> list[bool]:
    warnings.filterwarnings("ignore", "no two rows are more alike")  # true of noise
    X = np.random.default_rng(seed).normal(size=(9, 20))
    model = ck.CoClust(range(2, 4), n_initial=2).fit(X)
    return [
        model.permutation_test(X, N_RESAMPLES, seed + 10**6).pvalue <= 0.05,
        model.p_value_ <= 0.05,
    ]


def coclust() -> Rates:
    yield "CoClust on 9 x 20 noise: permutation test, Wald's test", 1000, _noise_rejections


STUDIES = {"fit": fit, "bootstrap": bootstrap, "coclust": coclust}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"of {', '.join(STUDIES)} (default: all)")
    parser.add_argument("--share", type=float, default=1, help="of the usual number of samples")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    header("Case", "Samples", "Share")
    for study in arguments.studies or STUDIES:
        for name, usual, outcome in STUDIES[study]():
            count = max(1, round(usual * arguments.share))
            found = Parallel(n_jobs=-1)(map(delayed(outcome), range(count)))
            shares = np.atleast_1d(np.mean(found, axis=0))
            row(name, f"{count:,}", ", ".join(f"{x:.1%}" for x in shares))


if __name__ == "__main__":
    main()
