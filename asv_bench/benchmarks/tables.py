"""Default fits to simulated tables, beside scikit-learn's Gaussian mixture."""

import numpy as np
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

import copulakit as ck

from .common import ratio_of_times

# rows, columns, covariance type
TABLES = {
    "1,000 x 2": (1000, 2, "full"),
    "1,000,000 x 3": (10**6, 3, "full"),
    "5,000 x 30": (5000, 30, "full"),
    "5,000 x 100": (5000, 100, "full"),
    "5,000 x 100, diag": (5000, 100, "diag"),
}


class Fit:
    """Three normal clusters, 8 standard deviations apart, seen through exp()."""

    params = list(TABLES)
    param_names = ["table"]
    timeout = 300

    def setup(self, table: str) -> None:
        n_rows, dim, kind = TABLES[table]
        rng = np.random.default_rng(0)
        self.truth = rng.integers(0, 3, n_rows)
        centers = rng.permuted(np.tile([[-1.0], [0.0], [1.0]], dim), axis=0) * 8 / np.sqrt(2 * dim)
        self.X = np.exp(centers[self.truth] + rng.normal(size=(n_rows, dim)))
        self.ours = ck.GMCM(3, covariance_type=kind, random_state=0)
        self.peer = GaussianMixture(3, covariance_type=kind, random_state=0)

    def time_fit(self, table: str) -> None:
        self.ours.fit(self.X)

    def peakmem_fit(self, table: str) -> None:
        self.ours.fit(self.X)

    def track_time_over_gaussian_mixture(self, table: str) -> float:
        return ratio_of_times(lambda _: self.ours.fit(self.X), lambda _: self.peer.fit(self.X))

    def track_ari(self, table: str) -> float:
        return adjusted_rand_score(self.truth, self.ours.fit_predict(self.X))

    def track_ari_of_gaussian_mixture(self, table: str) -> float:
        return adjusted_rand_score(self.truth, self.peer.fit_predict(self.X))
