"""Single copulas."""

from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
from scipy import stats
from sklearn.mixture import GaussianMixture

import copulakit as ck

from .. import inputs
from ..common import seconds, sized
from .base import Comparison, Side, peer_module


def log_density(family: str, dim: int) -> Comparison:
    """The peer is the fastest of those that have this copula."""
    copula = getattr(ck.copulas, family).from_tau(0.3, dim)
    theta, u, name = copula.theta, copula.rvs(sized(10**6), random_state=0), f"{family}Copula"
    statsmodels = peer_module("statsmodels.distributions.copula.api")
    peers = {
        "statsmodels": getattr(statsmodels, name)(theta, k_dim=dim).logpdf,
        "copulae": partial(getattr(peer_module("copulae"), name)(theta, dim).pdf, log=True),
    }
    if dim == 2:
        vines = peer_module("pyvinecopulib")
        pair = vines.Bicop(
            family=getattr(vines.BicopFamily, family.lower()), parameters=np.array([[theta]])
        )
        peers["pyvinecopulib"] = lambda points: np.log(pair.pdf(points))
    best = min(
        peers, key=lambda key: min(seconds(partial(peers[key], u[:200_000])) for _ in range(3))
    )
    return Comparison(
        Side(family, lambda _: copula.logpdf(u), np.mean),
        Side(best, lambda _: peers[best](u), np.mean),
        "mean log-density",
        rounds=15,
    )


def memory_floor() -> Comparison:
    """No log-density can take much less time than reading the points and writing a result."""
    copula = ck.copulas.Frank.from_tau(0.3)
    u = copula.rvs(sized(10**6), random_state=0)
    return Comparison(
        Side("Frank", lambda _: copula.logpdf(u), np.mean),
        Side("u[:, 0] + u[:, 1]", lambda _: u[:, 0] + u[:, 1]),
        "mean log-density",
        rounds=15,
    )


def goodness_of_fit(family: str) -> Comparison:
    """No Python peer has this test, so it stands beside a simpler one with as many resamples."""
    returns = np.loadtxt(
        inputs.data_file("data/finance/rdj_returns.csv"),
        skiprows=1,
        usecols=(1, 2, 3),
        delimiter=",",
    )
    u, count = ck.pseudo_observations(returns), sized(999, small=2)

    def of_independence(seed: int) -> Any:
        def tau(x: np.ndarray) -> float:
            return stats.kendalltau(x, u[:, 1]).statistic

        return stats.permutation_test(
            [u[:, 0]], tau, permutation_type="pairings", n_resamples=count, rng=seed
        )

    def ours(seed: int) -> Any:
        return ck.copulas.goodness_of_fit(family, u, n_resamples=count, random_state=seed)

    return Comparison(
        Side("goodness_of_fit", ours, lambda test: test.pvalue),
        Side("a permutation test of tau", of_independence),
        "p-value",
        rounds=1,
    )


def student_fit() -> Comparison:
    u = ck.copulas.StudentT.from_tau(0.2, 4).rvs(sized(10**5), random_state=0)
    ours, peer = (
        Side(f"{kind.__name__}.fit", lambda _, kind=kind: kind.fit(u), attrgetter("log_likelihood"))
        for kind in (ck.copulas.StudentT, ck.copulas.Gaussian)
    )
    return Comparison(ours, peer, "log-likelihood", rounds=7)


def student_cdf() -> Comparison:
    """scipy's is a quasi-Monte Carlo estimate."""
    corr = np.array([[1, 0.6, -0.2], [0.6, 1, 0.3], [-0.2, 0.3, 1]])
    copula = ck.copulas.StudentT(corr, 4.5)
    u, law = copula.rvs(sized(200, small=3), random_state=0), stats.multivariate_t(None, corr, 4.5)
    return Comparison(
        Side("StudentT", lambda _: copula.cdf(u), np.mean),
        Side("scipy", lambda seed: law.cdf(stats.t.ppf(u, 4.5), random_state=seed), np.mean),
        "mean CDF",
    )


def mixture_log_density(df: float | None) -> Comparison:
    """The peer's mixture has as many components, and no margins to invert."""
    copula = ck.copulas.random_mixture(10, 3, df=df, random_state=0)
    u = copula.rvs(sized(10**6), random_state=0)
    peer = GaussianMixture(10, random_state=0).fit(u[:600])
    return Comparison(
        Side("logpdf", lambda _: copula.logpdf(u), np.mean),
        Side("GaussianMixture.score_samples", lambda _: peer.score_samples(u)),
        "mean log-density",
        rounds=7,
    )


JOBS = {
    **{
        f"logpdf {family}, {dim} columns": partial(log_density, family, dim)
        for dim in (2, 4)
        for family in ("Clayton", "Frank", "Gumbel")
    },
    "logpdf Frank, beside a sum": memory_floor,
    **{
        f"goodness of fit, {name}": partial(goodness_of_fit, name)
        for name in ("gumbel", "student_t")
    },
    "logpdf of a Gaussian mixture": partial(mixture_log_density, None),
    "logpdf of a Student mixture": partial(mixture_log_density, 4),
    "student fit": student_fit,
    "student cdf": student_cdf,
}
