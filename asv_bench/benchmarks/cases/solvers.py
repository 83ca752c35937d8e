"""The solvers' kernels, and the sums that they rest on."""

import numpy as np
from scipy import spatial, special, stats

from copulakit import _kernels, copulas
from copulakit.mixture._coordinates import Parametrisation
from copulakit.mixture._family import Family
from copulakit.mixture._pem import pseudo_em
from copulakit.mixture._solvers import lbfgs

from ..common import Job
from .mixtures import Model
from .registry import gap, kernel, uniforms

# The narrow forms are for 2 to 4 columns, and a compact mixture holds only diagonals.
SHAPES = ("1 full", "3 full", "4 diagonal", "5 full", "12 full", "9 diagonal", "9 compact")


def _moments(shape: str, n: int, is_single: bool) -> Job:
    (size, form), rng = shape.split(), np.random.default_rng(0)
    dim, weights = int(size), uniforms(n) / (n + 1)
    means, spreads = rng.normal(size=(3, dim)), rng.uniform(0.6, 1.5, (3, dim))
    factors = spreads[:, None] * np.eye(dim)
    factors += np.tril(rng.uniform(-0.2, 0.2, (3, dim, dim)), -1) * (form == "full")
    mixture = _kernels.Mixture(np.ones(3) / 3, means, spreads if form == "compact" else factors)
    levels = rng.integers(0, 500, (dim, n), dtype=np.int32)
    cells = np.column_stack([rng.normal(0, 1.5, 500), np.zeros(500)])
    rows = _kernels.Rows(levels, weights, 500)

    def error(found: np.ndarray) -> float:
        z = cells[levels.T, 0] - means[:, None]
        white = z @ np.linalg.inv(factors).mT
        logs = -0.5 * (white**2).sum(axis=2) - np.log(spreads).sum(axis=1)[:, None]
        pulls = (special.softmax(logs, axis=0) * weights)[..., None] * z
        second, kept = pulls.mT @ z, np.eye(dim, dtype=bool) | (form == "full")
        own = found[:, 3 + dim :]
        own = own if form == "compact" else own.reshape(second.shape)[:, kept]
        return max(gap(found[:, 3 : 3 + dim], pulls.sum(axis=1)), gap(own, second[:, kept]))

    return Job(lambda: rows.sums(mixture, cells, True, True, is_single)[1], error)


@kernel(SHAPES, usual=10**5)
def moments(shape: str, n: int) -> Job:
    return _moments(shape, n, False)


@kernel(SHAPES, usual=10**5, tolerance=2e-5, rough=True)
def single_moments(shape: str, n: int) -> Job:
    return _moments(shape, n, True)


@kernel(("normal", "student"), tolerance=2e-4, rough=True)
def single_gradient(kind: str, n: int) -> Job:
    likelihood, step = (m := Model(kind)).likelihood(n + 1), m.no_step()
    single = likelihood.in_single_precision()
    return Job(
        lambda: single.value_and_gradient(m.kernel, step, m.kernel)[1] / 100,
        lambda found: gap(found, likelihood.value_and_gradient(m.kernel, step, m.kernel)[1] / 100),
    )


@kernel(("normal", "student"), tolerance=1e-4, rough=True)
def level_posterior(kind: str, n: int) -> Job:
    levels, sides = (m := Model(kind)).levels(n), m.cells(0.01)
    return Job(
        lambda: m.kernel.level_posterior(levels, sides),
        lambda found: gap(found, special.softmax(m.log_components(sides[levels, 0]), axis=0)),
    )


@kernel(("normal", "student"))
def tabled_quantiles(kind: str, n: int) -> Job:
    """Three times the length reaches the table in the tests too."""
    m, u = Model(kind), uniforms(3 * n)
    return Job(
        lambda: np.array(m.kernel.quantiles_and_densities(0, u)),
        lambda found: max(gap(m.cdf(0, found[0]), u), gap(found[1], m.log_margin(0, found[0]))),
    )


@kernel(usual=10**5)
def kmeans(n: int) -> Job:
    """Every row ends in the group with the nearest mean."""
    rows, marks = uniforms(n + 3, 2) + 9 * np.eye(3, 2)[np.arange(n + 3) % 3], uniforms(3, 3)
    columns = np.ascontiguousarray(rows.T)

    def error(found: np.ndarray) -> float:
        means = np.array([rows[found == k].mean(axis=0) for k in range(3)])
        labels, squares = _kernels.nearest_centers(columns, means)
        exact = spatial.distance.cdist(rows, means, "sqeuclidean")
        return gap(np.c_[found, labels, squares], np.c_[exact.argmin(1), found, exact.min(1)])

    return Job(lambda: _kernels.kmeans_labels(columns, np.ones(n + 3), marks, 20), error)


@kernel(usual=40, tolerance=1e-5, rough=True)
def best_correlations(n: int) -> Job:
    """The length is the number of columns, up to 40. The gradient vanishes at the maximum."""
    dim = 2 + min(n, 38)
    scatter = stats.wishart(5 * dim, (np.eye(dim) + 1) / (9 * dim)).rvs(random_state=0)

    def error(found: np.ndarray) -> float:
        precision = np.linalg.inv(matrix := found @ found.T)
        slopes = np.tril(precision @ scatter @ precision - precision, -1)
        return max(gap(matrix.diagonal(), np.ones(dim)), np.abs(slopes).max())

    return Job(lambda: _kernels.best_correlations(scatter, np.eye(dim), 1e-15, 40), error)


@kernel(("pseudo-EM", "L-BFGS"), usual=5000, tolerance=1e-9)
def solver_steps(name: str, n: int) -> Job:
    """A few steps gain, and the value that they report is that of their mixture."""
    likelihood, family = Model("normal").likelihood(n + 200), Family(2, 3)
    start = copulas.random_mixture(2, 3, random_state=0)._latent

    def run() -> np.ndarray:
        if name == "L-BFGS":
            found = lbfgs(Parametrisation(likelihood, family), start, 3, 0)
        else:
            found = pseudo_em(likelihood, family, start, 3, 0)
        return np.array([found.value, likelihood.value(found.mixture)])

    return Job(run, lambda found: gap(*found) + (found[0] <= likelihood.value(start)))
