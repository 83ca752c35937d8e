"""1,000 fits from random starts, across models and solvers: ``python scripts/robustness_study.py``.

Exits with an error if any fit raises or gives a value that is not finite.
"""

import sys
import warnings

import numpy as np
from joblib import Parallel, delayed
from sklearn.exceptions import ConvergenceWarning

import copulakit as ck
from studies import CHECKS, header, row

MAX_ITER = {"lbfgs": 200, "pem": 200, "nelder-mead": 300, "annealing": 2}


def fault_of(seed: int) -> str | None:
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", ConvergenceWarning)
    rng = np.random.default_rng(seed)
    n_components, dim = int(rng.integers(1, 6)), int(rng.integers(2, 6))
    truth = ck.copulas.random_mixture(3, dim, df=[None, 1, 4][seed % 3], random_state=rng)
    X = truth.rvs(int(rng.choice([20, 200, 1000])), rng)
    if rng.random() < 0.3:
        X = np.ceil(X * 10)
    solver = list(MAX_ITER)[seed % 4]
    estimator = (ck.GMCM if rng.random() < 0.5 else ck.SMCM)(
        n_components,
        solver=solver,
        likelihood=str(rng.choice(["interval", "point"])),
        covariance_type=str(rng.choice(["full", "full", "tied", "diag"])),
        init=ck.copulas.random_mixture(n_components, dim, random_state=rng),
        n_init=int(rng.choice([1, 1, 3])),
        max_iter=MAX_ITER[solver],
        random_state=seed,
    )
    try:
        estimator.fit(X)
        results = estimator.lower_bound_, estimator.score_samples(X), estimator.predict_proba(X)
    except Exception as error:
        return f"seed {seed}: {error!r}"
    return None if all(np.isfinite(values).all() for values in results) else f"seed {seed}: NaN"


if __name__ == "__main__":
    faults = list(filter(None, Parallel(n_jobs=-1)(map(delayed(fault_of), range(1000)))))
    print(*faults, sep="\n")
    header(*CHECKS)
    row("Fits from random starts that fail, over all solvers", f"{len(faults)} of 1,000")
    sys.exit(bool(faults))
