"""Every estimator, with default settings unless the case names one."""

import json
from functools import partial
from operator import attrgetter

import numpy as np
from sklearn.metrics import adjusted_rand_score

import copulakit as ck

from . import inputs, painted
from .common import Job, Jobs, sized


class Segment(Jobs):
    """Photos of 1.44 megapixels into 10 segments. Quality is `lower_bound_`."""

    cases = [
        f"{photo}, {model}" for photo in ("china", "coast", "canyon") for model in ("gmcm", "smcm")
    ]

    def prepare(self, case: str, scale: int) -> Job:
        photo, model = case.split(", ")
        run = partial(ck.segment, inputs.photo(photo, scale), 10, model=model, random_state=0)
        return Job(run, attrgetter("model.lower_bound_"))


class TiedScenes(Jobs):
    """8-bit bands with few levels, into 10 segments. Quality is `lower_bound_`."""

    cases = ["simulated", *inputs.SCENES]

    def prepare(self, case: str, scale: int) -> Job:
        bands = inputs.scene(case) if scale == 1 else inputs.tiled_scene(case, scale)
        return Job(partial(ck.segment, bands, 10, random_state=0), attrgetter("model.lower_bound_"))


class TiedTables(Jobs):
    """`TransformedMixture` on ratings and counts, with the true number of clusters."""

    cases, scales = inputs.TIED_TABLES, [1]

    def prepare(self, case: str, scale: int) -> Job:
        X, truth = inputs.tied_table(case)
        model = ck.TransformedMixture(sized(truth.max() + 1, small=2), random_state=0)
        return Job(partial(model.fit, X), attrgetter("lower_bound_"))


class Label(Jobs):
    """Applying a model to a photo. Quality is the share of neighbours in the same segment."""

    cases = ["smooth=0", "smooth=1"]

    def prepare(self, case: str, scale: int) -> Job:
        pixels, smooth = inputs.photo("china", scale), float(case.removeprefix("smooth="))
        model = ck.segment(pixels[::8, ::8], 10, model=ck.GMCM(n_init=1), random_state=0).model
        run = partial(ck.segment, pixels, model=model, smooth=smooth)
        return Job(run, lambda result: np.mean(np.diff(result.labels) == 0))


class Classify(Jobs):
    """Mosaics of four textures, with a million pixels or voxels. Quality is the accuracy."""

    cases = {"grey": (2, 1), "colour": (2, 3), "volume": (3, 1)}

    def prepare(self, case: str, scale: int) -> Job:
        dim, n_bands = self.cases[case]
        own = painted.mosaic(
            (round(sized(10**6, scale, small=20_000) ** (1 / dim)),) * dim, n_bands
        )
        run = partial(ck.classify, own.image, own.strokes, channel_axis=-1, random_state=0)
        return Job(run, lambda result: own.accuracy(result.labels))


class Regions(Jobs):
    """Photos of 1.44 megapixels. Quality is the share of their variance that the regions keep."""

    cases = ["china", "coast", "canyon"]

    def prepare(self, case: str, scale: int) -> Job:
        pixels = inputs.photo(case, scale)
        quality = partial(inputs.explained_variance, pixels)
        return Job(lambda: ck.find_regions(pixels, random_state=0).labels, quality)


class Tables(Jobs):
    """Three skewed clusters. Quality is the ARI."""

    cases = {
        "GMCM, 1,000 x 2": (ck.GMCM, 1000, 2),
        "GMCM, 1,000,000 x 3": (ck.GMCM, 10**6, 3),
        "GMCM, 5,000 x 30": (ck.GMCM, 5000, 30),
        "GMCM, 5,000 x 100, diag": (partial(ck.GMCM, covariance_type="diag"), 5000, 100),
        "GMCM, pem, 100,000 x 3": (partial(ck.GMCM, solver="pem"), 10**5, 3),
        "SMCM, 1,000,000 x 3": (ck.SMCM, 10**6, 3),
        "TransformedMixture, 1,000 x 2": (ck.TransformedMixture, 1000, 2),
        "TransformedMixture, 1,000,000 x 3": (ck.TransformedMixture, 10**6, 3),
        "MergedMixture, 1,000,000 x 3": (ck.MergedMixture, 10**6, 3),
        "CopulaMixture, 10,000 x 3": (partial(ck.CopulaMixture, margins="gamma"), 10**4, 3),
    }

    def prepare(self, case: str, scale: int) -> Job:
        estimator, n_rows, dim = self.cases[case]
        X, truth = inputs.three_clusters(sized(n_rows, scale), sized(dim, small=6))
        run = partial(estimator(3, random_state=0).fit_predict, X)
        return Job(run, partial(adjusted_rand_score, truth))


class IDR(Jobs):
    """10^6 rows of scores. Quality is the share of noise among the rows at IDR 0.05."""

    cases = ["lbfgs", "pem"]

    def prepare(self, case: str, scale: int) -> Job:
        X, is_signal = inputs.REPLICATES.sample(sized(10**6, scale), random_state=0)
        run = partial(ck.IDR(solver=case).fit, X)
        return Job(run, lambda model: 1 - is_signal[model.reproducible(0.05)].mean())


class CoClust(Jobs):
    """Quality is the share of the true groups that is found."""

    cases = {"300 x 50, 3 clusters": (300, 50, 3), "60 x 30, 12 clusters": (60, 30, 12)}

    def prepare(self, case: str, scale: int) -> Job:
        n_rows, n_columns, size = self.cases[case]
        X, truth = inputs.dependent_rows(sized(n_rows, scale, small=24), n_columns, size)
        run = partial(ck.CoClust(size).fit, X)
        return Job(run, lambda model: ck.coclust_scores(model, truth).group_sensitivity)


class PublishedCoClust:
    """The runs of the papers, beside R's CoClust. A simulated run stands beside its true groups."""

    _WINES = [f"wines_12x27_{copula}" for copula in ("frank", "clayton", "gumbel")]
    params, param_names = [["simulated", "skew_normal_60x21", *_WINES]], ["run"]

    def setup(self, name: str) -> None:
        if name == "simulated":
            X, groups = inputs.dependent_rows(60, 21, 3)
            u = ck.pseudo_observations(np.column_stack([X[rows].ravel() for rows in groups.T]))
            self.run = {"log_likelihood": ck.copulas.Frank.fit(u).log_likelihood}
            self.fit = partial(ck.CoClust(3).fit, X)
            return
        self.run = run = json.loads(inputs.data_file("reference/coclust.json").read_text())[name]
        model = ck.CoClust(
            run["n_clusters_tried"], n_initial=run["n_initial"], copula=run["copula"]
        )
        self.fit = partial(model.fit, np.array(run["X"]))

    def time_fit(self, name: str) -> None:
        self.fit()

    def track_log_likelihood_less_rs(self, name: str) -> float:
        return self.fit().log_likelihood_ - self.run["log_likelihood"]


class Distributions(Jobs):
    """Seven classes of atmospheric profiles, by the paper's settings. Quality is `lower_bound_`."""

    cases = ["two-stage", "joint", "two-stage, simulated", "joint, simulated"]

    def prepare(self, case: str, scale: int) -> Job:
        case, _, is_simulated = case.partition(", ")
        X, latitudes = (inputs.simulated_atmosphere if is_simulated else inputs.atmosphere)(scale)
        settings = {"thresholds": inputs.ATMOSPHERE_THRESHOLDS, "coupling": case, "init": latitudes}
        model = ck.DistributionClustering(sized(7, small=2), **settings)
        return Job(partial(model.fit, X), attrgetter("lower_bound_"))


class FitCopula(Jobs):
    """10^5 rows in 4 columns. Quality is the error of Kendall's tau."""

    cases = ["Clayton", "Frank", "Gumbel", "Joe", "AliMikhailHaq", "Gaussian", "StudentT"]

    def prepare(self, case: str, scale: int) -> Job:
        family = getattr(ck.copulas, case)
        u = family.from_tau(0.2, 4).rvs(sized(10**5, scale), random_state=0)
        return Job(partial(family.fit, u), lambda fit: abs(np.min(fit.copula.tau) - 0.2))
