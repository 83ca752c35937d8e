"""How often BIC finds the true number of components: ``python scripts/bic_study.py``.

Each of 100 samples has 1,000 rows from 2, 3 or 4 equally heavy normal components in 2 or 3
columns, with means at least 6 pooled standard deviations apart. BIC chooses from 1 to 6.
"""

import numpy as np
from joblib import Parallel, delayed

import copulakit as ck
from studies import CHECKS, header, row


def surplus_of_components(seed: int, dim: int) -> int:
    rng, n_components = np.random.default_rng(seed), 2 + seed % 3
    weights = np.full(n_components, 1 / n_components)
    truth = ck.copulas.random_mixture(
        n_components, dim, weights=weights, separation=6, random_state=rng
    )
    selection = ck.select_components(ck.GMCM(random_state=seed), truth.rvs(1000, rng), range(1, 7))
    return selection.best_estimator.n_components - n_components


if __name__ == "__main__":
    right = (
        Parallel(n_jobs=-1)(delayed(surplus_of_components)(s, dim) for s in range(100)).count(0)
        for dim in (2, 3)
    )
    header(*CHECKS)
    row(
        "BIC finds 2 to 4 well-separated clusters, in 2 and in 3 columns",
        "{} and {} of 100".format(*right),
    )
