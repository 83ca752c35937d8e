"""Reading and clustering tables."""

import subprocess
import sys
import tempfile
import warnings
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

import copulakit as ck

from .. import inputs, tables
from ..commands import run_command
from ..common import sized
from .base import Comparison, Side, peer_module

_LOWER_BOUND = attrgetter("lower_bound_")
_COPULA_MIXTURES = {
    "default": {},
    "gamma": {"margins": "gamma"},
    "beta": {"margins": "beta"},
    "auto": {"copula": "auto"},
}
_BIC_SCRIPT = """
import pandas as pd
from sklearn.mixture import GaussianMixture

X = pd.read_csv({path!r}).drop(columns="label")
fits = [GaussianMixture(k).fit(X) for k in range(1, {most} + 1)]
labels = min(fits, key=lambda fit: fit.bic(X)).predict(X)
pd.plotting.scatter_matrix(X, c=labels)[0, 0].figure.savefig("peer.png")
X.assign(label=labels).to_csv("peer.csv")
"""


def csv_reading(kind: str) -> Comparison:
    path, last = tables.csv_file(kind)
    share = partial(tables.exact_share, expected=last)
    return Comparison(
        Side("tables", lambda _: tables.read_csv(path), lambda t: share(t.columns[9].numbers)),
        Side("pandas.read_csv", lambda _: pd.read_csv(path), lambda t: share(t["x9"].to_numpy())),
        "share of exact numbers",
        rounds=7,
    )


def _clusterer(kind: type, X: np.ndarray, truth: np.ndarray, **settings: Any) -> Side:
    def run(seed: int) -> np.ndarray:
        return kind(int(truth.max()) + 1, random_state=seed, **settings).fit_predict(X)

    return Side(kind.__name__, run, partial(adjusted_rand_score, truth))


def table(n_rows: int, dim: int, **settings: Any) -> Comparison:
    data = inputs.three_clusters(sized(n_rows), sized(dim, small=6))
    return Comparison(
        *(_clusterer(k, *data, **settings) for k in (ck.GMCM, GaussianMixture)), "ARI"
    )


def very_wide() -> Comparison:
    rng, dim = np.random.default_rng(0), sized(2000, small=6)
    truth = rng.integers(0, 2, 500)
    X = np.exp(rng.normal(size=(500, dim)) + truth[:, None] * rng.normal(0, 15 / dim**0.5, dim))
    sides = (_clusterer(k, X, truth, covariance_type="diag") for k in (ck.GMCM, GaussianMixture))
    return Comparison(*sides, "ARI")


def transformed(margins: str, n_rows: int, dim: int) -> Comparison:
    data = inputs.three_clusters(sized(n_rows), sized(dim, small=6))
    ours = _clusterer(ck.TransformedMixture, *data, margins=margins)
    return Comparison(ours, _clusterer(ck.GMCM, *data), "ARI", rounds=5)


def many_rows() -> Comparison:
    data = inputs.five_clusters(sized(10**7))
    return Comparison(
        *(_clusterer(kind, *data) for kind in (ck.GMCM, GaussianMixture)), "ARI", rounds=1
    )


def gaps() -> Comparison:
    """The peer is our own fit of the complete table."""
    truth = ck.copulas.random_mixture(4, 5, random_state=1)
    u, labels = truth.sample(sized(10**6), random_state=0)
    whole = u / (1 - u)
    holed = np.where(np.random.default_rng(1).random(u.shape) < 0.1, np.nan, whole)
    ours, peer = (_clusterer(ck.GMCM, X, labels) for X in (holed, whole))
    return Comparison(ours, peer._replace(name="GMCM, complete"), "ARI")


def ratings(n_rows: int, dim: int) -> Comparison:
    truth = ck.copulas.random_mixture(4, sized(dim, small=4), random_state=1)
    u, labels = truth.sample(sized(n_rows), random_state=0)
    return Comparison(
        *(_clusterer(k, 5 * u // 1, labels) for k in (ck.GMCM, GaussianMixture)), "ARI"
    )


def tied(name: str) -> Comparison:
    """The peer runs on one thread, which suits it best on such tables, and takes gaps for 0."""
    X, truth = inputs.tied_table(name)
    truth = truth % sized(truth.max() + 1, small=2)
    peer = _clusterer(GaussianMixture, np.nan_to_num(X), truth, n_init=10)
    on_one_thread = peer._replace(run=threadpool_limits.wrap(1)(peer.run))
    return Comparison(_clusterer(ck.TransformedMixture, X, truth), on_one_thread, "ARI")


def beside_copulae() -> Comparison:
    """One function rates both fits. The peer starts from k-means, so the columns are not skewed."""
    copulae, X = peer_module("copulae"), np.log(inputs.three_clusters(sized(10_000), 2)[0])
    u = ck.pseudo_observations(X)

    def fit_peer(seed: int) -> Any:
        np.random.seed(seed)  # noqa: NPY002  (its only way to be seeded)
        with warnings.catch_warnings(action="ignore"):
            found = (
                copulae.GaussianMixtureCopula(3, 2)
                .fit(X, verbose=0, max_iter=sized(3000, small=2))
                .params
            )
        return ck.copulas.GaussianMixture(found.prob, found.means, found.covs)

    def likelihood(copula: Any) -> float:
        return copula.logpdf(u).mean()

    return Comparison(
        Side("GMCM", lambda seed: ck.GMCM(3, random_state=seed).fit(X).copula_, likelihood),
        Side("copulae", fit_peer, likelihood),
        "log-likelihood",
    )


def bands(dim: int) -> Comparison:
    """Evenly spaced bands of Indian Pines."""
    cube = inputs.indian_pines()
    X = cube.reshape(-1, 200)[: sized(21_025), np.linspace(0, 199, sized(dim, small=5), dtype=int)]
    return Comparison(
        Side("GMCM", lambda seed: ck.GMCM(10, random_state=seed).fit(X), _LOWER_BOUND),
        Side("GaussianMixture", lambda seed: GaussianMixture(10, random_state=seed).fit(X)),
        "lower_bound_",
        rounds=5,
    )


def copula_mixture(name: str, **settings: Any) -> Comparison:
    """Both run on one thread. For beta margins, each column is first mapped into (0, 1)."""
    frame = pd.read_csv(inputs.data_file(f"data/measured/{name}.csv.gz"))
    count, X = sized(frame.pop("label").nunique(), small=2), frame.to_numpy(float)
    if settings.get("margins") == "beta" and X.max() > 1:
        X = 0.01 + 0.98 * (X - X.min(axis=0)) / np.ptp(X, axis=0)

    def fit(kind: type, options: dict[str, Any], seed: int) -> Any:
        with threadpool_limits(1):
            return kind(count, random_state=seed, **options).fit(X)

    ours = partial(fit, ck.CopulaMixture, settings | {"n_init": sized(12, small=2)})
    peer = partial(fit, GaussianMixture, {"n_init": 10})
    return Comparison(
        Side("CopulaMixture", ours, _LOWER_BOUND),
        Side("GaussianMixture, 10 starts", peer, _LOWER_BOUND),
        "lower_bound_",
        rounds=5,
    )


def cluster_command() -> Comparison:
    path, folder = inputs.data_file("data/measured/penguins.csv.gz"), tempfile.TemporaryDirectory()
    options = ["-k", f"1-{sized(8, small=2)}", "--exclude", "label", "--plot", "plot.png"]
    script = _BIC_SCRIPT.format(path=str(path), most=sized(8, small=2))

    def ours(seed: int) -> dict[str, Any]:
        return run_command(
            folder.name, "cluster", str(path), *options, "-o", "out.csv", f"--seed={seed}"
        )

    return Comparison(
        Side("copulakit cluster", ours, lambda summary: summary["lower_bound"]),
        Side(
            "a script with GaussianMixture",
            lambda _: subprocess.run([sys.executable, "-c", script], cwd=folder.name, check=True),
        ),
        "lower_bound_",
    )


JOBS = {
    **{f"csv 1,000,000 x 10, {kind}": partial(csv_reading, kind) for kind in tables.KINDS},
    "table 10,000,000 x 3": many_rows,
    "table 1,000 x 2": partial(table, 1000, 2),
    "table 5,000 x 30": partial(table, 5000, 30),
    "table 5,000 x 100": partial(table, 5000, 100),
    "table 5,000 x 100, diag": partial(table, 5000, 100, covariance_type="diag"),
    "table 1,000,000 x 5, 10% missing": gaps,
    "table 5,000 x 5, ratings": partial(ratings, 5000, 5),
    "table 2,000 x 25, ratings": partial(ratings, 2000, 25),
    **{f"tied {name}": partial(tied, name) for name in inputs.TIED_TABLES},
    "table 10,000 x 2": beside_copulae,
    **{
        f"margins {margins}, {n_rows:,} x {dim}": partial(transformed, margins, n_rows, dim)
        for n_rows, dim in ((1000, 2), (5000, 30), (10**6, 3))
        for margins in ("auto", "smooth")
    },
    "table 500 x 2,000, diag": very_wide,
    **{f"bands 21,025 x {dim}": partial(bands, dim) for dim in (8, 16, 32)},
    **{
        f"copula mixture {name}, {label}": partial(copula_mixture, name, **settings)
        for name in ("ecoli", "wdbc")
        for label, settings in _COPULA_MIXTURES.items()
    },
    "command penguins": cluster_command,
}
