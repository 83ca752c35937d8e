"""What `make bench` runs: one case of each main job, on inputs that need no data folder."""

from . import estimators, kernels
from .common import Job, Jobs

_CORE = {
    estimators.Segment: ["china, gmcm"],
    estimators.TiedScenes: ["simulated"],
    estimators.TiedTables: ["simulated"],
    estimators.Regions: ["china"],
    estimators.Tables: [
        "GMCM, 1,000,000 x 3",
        "TransformedMixture, 1,000 x 2",
        "CopulaMixture, 10,000 x 3",
    ],
    estimators.IDR: ["lbfgs"],
    estimators.CoClust: ["300 x 50, 3 clusters"],
    estimators.FitCopula: ["Frank"],
    kernels.Kernels: ["gradient, normal"],
}


class Core(Jobs):
    cases = {f"{kind.__name__}: {case}": (kind, case) for kind in _CORE for case in _CORE[kind]}
    scales, threads, repeat = [1], [2], (2, 5, 2.0)

    def prepare(self, case: str, scale: int) -> Job:
        kind, own = self.cases[case]
        return kind().prepare(own, scale)
