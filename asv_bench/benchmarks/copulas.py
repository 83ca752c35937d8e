"""Parametric copulas. The ratios need the peers: ``pip install ".[peers]"``."""

import timeit
from collections.abc import Callable
from functools import partial

import numpy as np

from copulakit import copulas

from .common import ratio_of_times, seconds


def _peers(family: str, theta: float, dim: int) -> list[Callable[[np.ndarray], np.ndarray]]:
    """Return the log-density of every peer that has this copula."""
    try:
        import copulae
        import pyvinecopulib
        from statsmodels.distributions.copula import api as statsmodels
    except ImportError:
        raise NotImplementedError("the peers are not installed") from None  # asv's way to skip

    peers = [
        getattr(statsmodels, f"{family}Copula")(theta, k_dim=dim).logpdf,
        partial(getattr(copulae, f"{family}Copula")(theta, dim).pdf, log=True),
    ]
    if dim == 2:
        kind = getattr(pyvinecopulib.BicopFamily, family.lower())
        pair = pyvinecopulib.Bicop(family=kind, parameters=np.array([[theta]]))
        peers.append(lambda u: np.log(pair.pdf(u)))
    return peers


class _MillionPoints:
    param_names = ["family", "dim"]
    timeout = 600

    def setup(self, family: str, dim: int) -> None:
        self.copula = getattr(copulas, family).from_tau(0.3, dim)
        self.u = self.copula.rvs(10**6, random_state=0)


class BesidePeers(_MillionPoints):
    params = [["Clayton", "Frank", "Gumbel"], [2, 4]]

    def setup(self, family: str, dim: int) -> None:
        super().setup(family, dim)
        some = self.u[:50_000]
        peers = _peers(family, self.copula.theta, dim)
        self.peer = min(peers, key=lambda f: min(seconds(partial(f, some)) for _ in range(3)))

    def track_speedup_over_the_fastest_peer(self, family: str, dim: int) -> float:
        return ratio_of_times(lambda _: self.peer(self.u), lambda _: self.copula.logpdf(self.u), 15)

    def track_largest_difference(self, family: str, dim: int) -> float:
        return float(np.abs(self.peer(self.u) - self.copula.logpdf(self.u)).max())


class ParametricCopula(_MillionPoints):
    params = [
        ["Clayton", "Frank", "Gumbel", "Joe", "AliMikhailHaq", "Gaussian", "StudentT"],
        [2, 4],
    ]

    def time_logpdf(self, family: str, dim: int) -> None:
        self.copula.logpdf(self.u)

    def peakmem_logpdf(self, family: str, dim: int) -> None:
        self.copula.logpdf(self.u)

    def time_fit_to_a_tenth(self, family: str, dim: int) -> None:
        type(self.copula).fit(self.u[: 10**5])

    def track_microseconds_for_20_rows(self, family: str, dim: int) -> float:
        call = partial(self.copula.logpdf, self.u[:20])
        return float(np.median(timeit.repeat(call, number=1000, repeat=9))) * 1e3
