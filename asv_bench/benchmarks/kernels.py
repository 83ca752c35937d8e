"""The kernels, on 10^6 distinct rows with 3 columns and 10 components."""

import numpy as np
from sklearn.mixture import GaussianMixture
from threadpoolctl import ThreadpoolController

import copulakit as ck
from copulakit.margins._levels import LevelTable
from copulakit.margins._ranks import RankedRows
from copulakit.mixture._family import Family
from copulakit.mixture._likelihood import Likelihood

from .common import ratio_of_times


class _MillionRows:
    params = ["normal", "student"]
    param_names = ["components"]
    timeout = 300

    def setup(self, components: str) -> None:
        df = 4 if components == "student" else None
        self.copula = ck.copulas.random_mixture(10, 3, df=df, random_state=0)
        self.u = np.random.default_rng(0).random((10**6, 3))


class MixtureLikelihood(_MillionRows):
    def setup(self, components: str) -> None:
        super().setup(components)
        table = LevelTable.of(RankedRows.learn(self.u, None), "average", 4096)
        self.likelihood, self.mixture = Likelihood(table, interval=True), self.copula._latent
        self.step = np.zeros(10 * Family(10, 3).step_size)
        self.gradient()

    def gradient(self, _: int = 0) -> None:
        self.likelihood.value_and_gradient(self.mixture, self.step, self.mixture)

    def time_value(self, components: str) -> None:
        self.likelihood.value(self.mixture)

    def time_value_and_gradient(self, components: str) -> None:
        self.gradient()

    def peakmem_value_and_gradient(self, components: str) -> None:
        self.gradient()

    def track_speedup_on_two_threads(self, components: str) -> float:
        controller = ThreadpoolController()

        def on_threads(n_threads: int) -> None:
            with controller.limit(limits=n_threads, user_api="openmp"):
                for _ in range(5):
                    self.gradient()

        return ratio_of_times(lambda _: on_threads(1), lambda _: on_threads(2), rounds=11)

    def track_time_over_scikit_learns_value(self, components: str) -> float:
        peer = GaussianMixture(10, random_state=0).fit(self.u[:1000])
        return ratio_of_times(self.gradient, lambda _: peer.score(self.u))


class MixtureCopula(_MillionRows):
    def time_marginal_quantile(self, components: str) -> None:
        self.copula.marginal_quantile(self.u[:, 0], column=0)

    def time_logpdf(self, components: str) -> None:
        self.copula.logpdf(self.u)

    def peakmem_logpdf(self, components: str) -> None:
        self.copula.logpdf(self.u)

    def track_quantile_round_trip_error(self, components: str) -> float:
        again = self.copula.marginal_cdf(self.copula.marginal_quantile(self.u))
        return float(np.abs(again / self.u - 1).max())
