"""Seven classes of atmospheric profiles, by the paper's settings."""

import numpy as np
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

import copulakit as ck

from .common import DATA, ratio_of_times


class Atmosphere:
    """Larger sizes repeat the 10,512 profiles, with a little noise so that they stay distinct."""

    params = [1, 10, 100]
    param_names = ["copies"]
    timeout = 900
    number, repeat, rounds, warmup_time = 1, (1, 5, 10.0), 1, 0

    def setup(self, copies: int) -> None:
        path, rng = DATA / "data" / "atmosphere" / "gfs_20110115T12.npz", np.random.default_rng(0)
        if not path.exists():
            raise NotImplementedError(f"{path} is absent")  # asv's way to skip
        with np.load(path) as grid:
            self.latitudes = np.tile(grid["lat"].repeat(len(grid["lon"])), copies)
            fields = [grid[name][..., grid["level"] >= 150] for name in ("temperature", "humidity")]
        self.X = [np.tile(field.reshape(-1, field.shape[2]), (copies, 1)) for field in fields]
        for values in self.X if copies > 1 else ():
            values *= 1 + 1e-4 * rng.standard_normal(values.shape, dtype=np.float32)
        thresholds = [[225, 265], [0.00003, 0.006]]
        self.model = ck.DistributionClustering(
            7, thresholds=thresholds, coupling="two-stage", init=self.latitudes
        )

    def time_fit(self, copies: int) -> None:
        self.model.fit(self.X)


class BesideAGaussianMixture:
    def setup(self) -> None:
        self.data = Atmosphere()
        self.data.setup(1)
        self.readings = self.data.model.fit(self.data.X).readings(self.data.X)

    def track_time_over_the_peer(self) -> float:
        return ratio_of_times(
            lambda _: self.data.time_fit(1),
            lambda seed: GaussianMixture(7, random_state=seed).fit(self.readings),
        )

    def track_ari_to_the_peer(self) -> float:
        peer = GaussianMixture(7, random_state=0).fit_predict(self.readings)
        return adjusted_rand_score(peer, self.data.model.labels_)

    def track_likelihood(self) -> float:
        return self.data.model.lower_bound_
