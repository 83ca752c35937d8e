"""CoClust on the published examples, and on large tables with a known truth."""

import json

import numpy as np
from scipy import stats

import copulakit as ck

from .common import DATA, ratio_of_times


class PublishedRuns:
    params = ["skew_normal_60x21", "wines_12x27_frank", "wines_12x27_clayton", "wines_12x27_gumbel"]
    param_names = ["run"]

    def setup(self, name: str) -> None:
        path = DATA / "reference" / "coclust.json"
        if not path.exists():
            raise NotImplementedError(f"{path} is absent")  # asv's way to skip
        self.run = run = json.loads(path.read_text())[name]
        self.model = ck.CoClust(
            run["n_clusters_tried"], n_initial=run["n_initial"], copula=run["copula"]
        )
        self.X = np.array(run["X"])
        self.model.fit(self.X)

    def time_fit(self, name: str) -> None:
        self.model.fit(self.X)

    def track_log_likelihood_less_rs(self, name: str) -> float:
        return self.model.log_likelihood_ - self.run["log_likelihood"]


class LargeTables:
    params = [[(3000, 50, 3), (600, 30, 12)]]
    param_names = ["rows, columns, clusters"]
    timeout = 600
    number, repeat, rounds, warmup_time = 1, 1, 1, 0

    def setup(self, shape: tuple[int, int, int]) -> None:
        n, p, K = shape
        draws = ck.copulas.Frank(8, K).rvs(n // K * p, random_state=0) + 0.7 * np.arange(K)
        self.X, self.truth = draws.T.reshape(n, p), np.arange(n).reshape(K, -1).T
        self.model = ck.CoClust(K)

    def time_fit(self, shape: tuple[int, int, int]) -> None:
        self.model.fit(self.X)

    def peakmem_fit(self, shape: tuple[int, int, int]) -> None:
        self.model.fit(self.X)

    def track_group_sensitivity(self, shape: tuple[int, int, int]) -> float:
        return ck.coclust_scores(self.model.fit(self.X), self.truth).group_sensitivity

    def track_time_over_scipys_spearman_matrix(self, shape: tuple[int, int, int]) -> float:
        return ratio_of_times(
            lambda _: self.model.fit(self.X), lambda _: stats.spearmanr(self.X, axis=1), 1
        )
