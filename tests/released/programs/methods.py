"""Fits copulas, and runs each of the other methods once. Written for 7c695ec."""

import numpy as np

import copulakit as ck
from copulakit import copulas

u = ck.pseudo_observations(np.log(copulas.Clayton(3).rvs(2000, 0)), "max")
fit = copulas.Clayton.fit(u)
assert abs(fit.copula.theta - 3) < 0.3
assert copulas.select_family(u).table.iloc[0]["family"] == "clayton"
assert np.isclose(fit.copula.logpdf(u).sum(), fit.log_likelihood)

scores, is_signal = copulas.reproducibility_mixture(0.7, 3, 1, 0.8).sample(4000, 0)
rates = ck.IDR(fixed={"sigma": 1}).fit(scores)
assert abs(rates.noise_weight_ - 0.7) < 0.05
assert is_signal[rates.reproducible(0.05)].mean() > 0.9

rows = copulas.Frank(12, 3).rvs(120, 0).T.reshape(9, -1)
assert ck.CoClust(range(2, 4), n_initial=3, copula="frank").fit(rows).n_clusters_ == 3

rng = np.random.default_rng(0)
X = rng.normal(size=(400, 2)) + np.repeat([[0, 0], [8, 0]], 200, axis=0)
assert np.bincount(ck.CopulaMixture(2, random_state=0).fit_predict(X)).tolist() == [200, 200]
units = rng.normal(size=(100, 40)) + np.repeat([0, 3], 50)[:, None]
classes = ck.DistributionClustering(2, random_state=0).fit({"depth": units}).labels_
assert np.bincount(classes).tolist() == [50, 50]
