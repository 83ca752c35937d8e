"""A job for every estimator, in a module that worker processes can import."""

import numpy as np

import copulakit as ck
from samples import blobs, small_photo

X = blobs(30_000)[0]
HOLED = np.where(np.arange(X.size).reshape(X.shape) % 7, X, np.nan)
FRANK = ck.copulas.Frank(8, 3)
QUICK = {"n_init": 1, "random_state": 0}


def segments(photo):
    return ck.segment(photo, 3, model=ck.GMCM(**QUICK), smooth=0.5).labels


# Each is large enough for its kernels to start threads.
JOBS = {
    "GMCM": lambda: ck.GMCM(3, **QUICK).fit(X).predict_proba(X),
    "SMCM": lambda: ck.SMCM(3, df=5, **QUICK).fit(X).score_samples(X),
    "sorting": lambda: ck.GMCM(1, max_iter=0, **QUICK).fit(np.tile(X, (18, 1))).lower_bound_,
    "MergedMixture": lambda: ck.MergedMixture(3, random_state=0).fit(X[:600]).predict_proba(X),
    "MixtureImputer": lambda: ck.MixtureImputer(4, random_state=0).fit_transform(HOLED),
    "MixtureOutlierDetector": lambda: (
        ck.MixtureOutlierDetector(random_state=0).fit(X).score_samples(X)
    ),
    "segment": lambda: segments(small_photo()),
    "IDR": lambda: (
        ck.IDR(n_init=1).fit(ck.copulas.reproducibility_mixture(0.6, 2, 1, 0.8).rvs(9000, 0)).idr_
    ),
    "CoClust": lambda: ck.CoClust(3).fit(FRANK.rvs(3000, 0).T.reshape(9, -1)).log_likelihood_,
    "CopulaMixture": lambda: (
        ck.CopulaMixture(3, copula="frank", **QUICK).fit(X[:9000]).lower_bound_
    ),
    "DistributionClustering": lambda: (
        ck.DistributionClustering(2, **QUICK)
        .fit([np.sort(X[:, 0]).reshape(-1, 10)[::-1] + X[:, 1].reshape(-1, 10)])
        .labels_
    ),
    "one copula": lambda: FRANK.logpdf(FRANK.rvs(50_000, 0)),
}


def run(name):
    return JOBS[name]()
