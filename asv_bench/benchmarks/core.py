"""What `make bench` runs: one case of each main job, on inputs that need no data folder."""

from . import estimators, kernels
from .common import Job, Jobs

_CORE = {
    estimators.Segment: ["china, gmcm", "china, smcm"],
    estimators.TiedScenes: ["simulated"],
    estimators.TiedTables: ["simulated"],
    estimators.Label: ["smooth=1"],
    estimators.Classify: ["colour"],
    estimators.Regions: ["china"],
    estimators.Tables: [
        "GMCM, 1,000,000 x 3",
        "GMCM, 5,000 x 30",
        "TransformedMixture, 1,000 x 2",
        "TransformedMixture, 1,000,000 x 3",
        "CopulaMixture, 10,000 x 3",
    ],
    estimators.IDR: ["lbfgs"],
    estimators.CoClust: ["300 x 50, 3 clusters"],
    estimators.Distributions: ["two-stage, simulated"],
    estimators.FitCopula: ["Frank", "StudentT"],
    kernels.Kernels: ["gradient, normal"],
}


class Core(Jobs):
    cases = {f"{kind.__name__}: {case}": (kind, case) for kind in _CORE for case in _CORE[kind]}
    scales, threads = [1], [2]

    def prepare(self, case: str, scale: int) -> Job:
        kind, own = self.cases[case]
        return kind().prepare(own, scale)
