"""Builds another package's extension on the shipped .pxd, with the manual's example in it."""

import importlib.util
import re
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import copulakit
from copulakit import copulas
from copulakit.cython_api import Kernel

pytestmark = pytest.mark.xdist_group("cython")

HERE = Path(__file__).parent
MIXTURE = copulas.random_mixture(3, 2, df=4, random_state=0)
COPULAS = [
    copulas.Independence(3),
    copulas.Gumbel(2, 5),
    copulas.Rotated(copulas.Rotated(copulas.Clayton(2), 90), 180),
    copulas.Nested("frank", [5, 2]),
    copulas.Gaussian(0.5, 3),
    copulas.StudentT([[1, -0.3], [-0.3, 1]], 3),
    MIXTURE,
    copulas.Rotated(MIXTURE, 90),
]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder, page = tmp_path_factory.mktemp("client"), HERE.parents[1] / "docs" / "cython.md"
    example = re.search(r"```cython\n(.*?)```", page.read_text("utf-8"), re.DOTALL)[1]
    (folder / "client.pyx").write_text((HERE / "client.pyx").read_text() + example)
    # Cython searches sys.path, on which an editable install does not lie.
    is_editable = Path(copulakit.__file__).parents[1] == HERE.parents[1]
    found_at = ["-I", HERE.parents[1]] if is_editable else []
    subprocess.run(
        [sys.executable, "-m", "cython", "-3", *found_at, "client.pyx"], cwd=folder, check=True
    )
    link = ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else ["-fopenmp"]
    command = ["cc", "-shared", "-fPIC", *link, "-I", sysconfig.get_path("include"), "client.c"]
    subprocess.run([*command, "-o", "client.so"], cwd=folder, check=True)
    spec = importlib.util.spec_from_file_location("client", folder / "client.so")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.mark.parametrize("copula", COPULAS, ids=lambda copula: type(copula).__name__)
def test_log_densities_are_pythons(client, copula):
    u = np.vstack([copula.rvs(5000, 0), np.eye(copula.dim)[:1] / 2])  # the last is on a face
    kernel = Kernel(copula)

    def log_densities(_):
        return client.call("logpdf", kernel, u.ravel(), np.empty(len(u)), copula.dim)

    with ThreadPoolExecutor(3) as pool:
        np.testing.assert_equal([*pool.map(log_densities, range(3))], [copula.logpdf(u)] * 3)
    assert client.log_likelihood(copula, u[:-1]) == pytest.approx(copula.logpdf(u[:-1]).sum())


@pytest.mark.parametrize("name", ["marginal_cdf", "marginal_logpdf", "marginal_quantile"])
def test_margins_are_pythons(client, name):
    x = np.linspace(0, 1, 999)
    found = client.call(name, Kernel(MIXTURE), x, np.empty_like(x), 1)
    np.testing.assert_array_equal(found, getattr(MIXTURE, name)(x, column=1))


@pytest.mark.parametrize(
    ("name", "copula", "x", "index", "message"),
    [
        *(("logpdf", copula, 1.5, copula.dim, "must lie in") for copula in COPULAS),
        ("logpdf", MIXTURE, np.nan, 2, "must lie in"),
        ("logpdf", MIXTURE, 0.5, 3, "dim is not"),
        ("logpdf", None, 0.5, 2, "must not be None"),
        ("marginal_cdf", MIXTURE, np.nan, 0, "NaN"),
        ("marginal_cdf", MIXTURE, 0, 2, "column is out of range"),
        ("marginal_cdf", COPULAS[1], 0, 0, "only a GaussianMixture"),
        ("marginal_cdf", COPULAS[-1], 0, 0, "only a GaussianMixture"),
        ("marginal_quantile", MIXTURE, -1, 0, "must lie in"),
    ],
)
def test_mistakes_raise(client, name, copula, x, index, message):
    with pytest.raises(ValueError, match=message):
        client.call(name, copula and Kernel(copula), np.full(5, x, float), np.empty(1), index)


def test_an_estimator_is_not_a_copula():
    with pytest.raises(ValueError, match="a model's copula_"):
        Kernel(copulakit.GMCM())
