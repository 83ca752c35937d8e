"""The kernels of latent mixtures, with 10 components."""

import numpy as np
from scipy import special, stats

from copulakit import _kernels, copulas
from copulakit.margins._levels import Levels, LevelTable
from copulakit.mixture._family import Family
from copulakit.mixture._objective import Objective

from ..common import Job
from .registry import gap, kernel, uniforms

# columns, degrees of freedom
KINDS = {"normal": (3, None), "student": (3, 4.0), "7 columns": (7, None)}
FAMILIES = ("normal", "student")
_LEVELS = 4096


class Model:
    """A mixture for the kernels, and its formulas by SciPy."""

    def __init__(self, kind: str) -> None:
        self.dim, self.df = KINDS[kind]
        self.copula = copulas.random_mixture(10, self.dim, df=self.df, random_state=0)
        self.kernel = self.copula._latent
        self._standard = stats.t(self.df) if self.df else stats.norm()

    def latent(self, n: int) -> np.ndarray:
        """Return rows near the components, held by column."""
        rng = np.random.default_rng(0)
        which = rng.integers(0, 10, n)
        offsets = self.kernel.spreads[which] * rng.uniform(-2, 2, (n, self.dim))
        return np.ascontiguousarray((self.kernel.means[which] + offsets).T)

    def _margin(self, j: int) -> zip:
        k = self.kernel
        return zip(k.weights, k.means[:, j], k.spreads[:, j], strict=True)

    def cdf(self, j: int, z: np.ndarray) -> np.ndarray:
        return sum(w * self._standard.cdf((z - m) / s) for w, m, s in self._margin(j))

    def log_margin(self, j: int, z: np.ndarray) -> np.ndarray:
        return np.log(sum(w * self._standard.pdf((z - m) / s) / s for w, m, s in self._margin(j)))

    def log_components(self, z: np.ndarray) -> np.ndarray:
        k, logs = self.kernel, np.empty((10, z.shape[1]))
        for i, scale in enumerate(k.factors @ k.factors.mT if z.size else ()):
            mean, df = k.means[i], self.df
            law = (
                stats.multivariate_t(mean, scale, df)
                if df
                else stats.multivariate_normal(mean, scale)
            )
            logs[i] = np.log(k.weights[i]) + law.logpdf(z.T)
        return logs

    def log_joint(self, z: np.ndarray) -> np.ndarray:
        return np.logaddexp.reduce(self.log_components(z))

    def levels(self, n: int) -> np.ndarray:
        """Return rows of indices into all columns' levels, end to end."""
        own = np.random.default_rng(0).integers(0, _LEVELS, (self.dim, n), dtype=np.int32)
        return own + _LEVELS * np.arange(self.dim, dtype=np.int32)[:, None]

    def cells(self, spread: float) -> np.ndarray:
        centers = np.sort(self.latent(_LEVELS)).ravel()
        return np.column_stack([centers, np.full(len(centers), spread)])

    def knots(self, n: int) -> _kernels.Knots:
        u = np.tile(np.arange(1, n + 1) / (n + 1), self.dim)
        return _kernels.Knots(n * np.arange(self.dim + 1), u, False)

    def likelihood(self, n: int) -> Objective:
        size = min(n + 1, _LEVELS)
        column = Levels(np.ones(size), np.arange(1, size + 1) / (size + 1))
        rows = np.random.default_rng(0).integers(0, size, (self.dim, n), dtype=np.int32)
        return Objective.of(LevelTable.merging([column] * self.dim, rows, None), interval=True)

    def no_step(self) -> np.ndarray:
        return np.zeros(10 * Family(10, self.dim).step_size)


@kernel(FAMILIES)
def marginal_cdf(kind: str, n: int) -> Job:
    z = (m := Model(kind)).latent(n)[0]
    return Job(lambda: m.kernel.cdf(0, z), lambda found: gap(found, m.cdf(0, z)))


@kernel(FAMILIES)
def marginal_log_density(kind: str, n: int) -> Job:
    z = (m := Model(kind)).latent(n)[0]
    return Job(lambda: m.kernel.log_density(0, z), lambda found: gap(found, m.log_margin(0, z)))


@kernel(FAMILIES)
def marginal_quantile(kind: str, n: int) -> Job:
    m, u = Model(kind), uniforms(n)
    return Job(lambda: m.kernel.quantile(0, u), lambda found: gap(m.cdf(0, found), u))


@kernel(FAMILIES, tolerance=1e-9)
def mixture_copula(kind: str, n: int) -> Job:
    z = (m := Model(kind)).latent(n)
    u = np.column_stack([m.kernel.cdf(j, column) for j, column in enumerate(z)])

    def error(found: np.ndarray) -> float:
        return gap(found, m.log_joint(z) - sum(map(m.log_margin, range(m.dim), z)))

    return Job(lambda: m.copula.logpdf(u), error)


@kernel(KINDS)
def posterior(kind: str, n: int) -> Job:
    z = (m := Model(kind)).latent(n)
    return Job(
        lambda: m.kernel.posterior(z),
        lambda found: gap(found.T, special.softmax(m.log_components(z), axis=0)),
    )


@kernel()
def labels(n: int) -> Job:
    z = (m := Model("normal")).latent(n)
    return Job(lambda: m.kernel.labels(z), lambda found: gap(found, m.log_components(z).argmax(0)))


@kernel(FAMILIES)
def box_labels(kind: str, n: int) -> Job:
    m, radius = Model(kind), 0.01
    levels, sides = m.levels(n), m.cells(radius)

    def error(found: np.ndarray) -> float:
        corners = sides[levels, 0] + radius * np.sign(uniforms(*levels.shape) - 0.5)
        return gap(found[found >= 0], m.log_components(corners).argmax(axis=0)[found >= 0])

    return Job(lambda: m.kernel.box_labels(levels, sides), error)


@kernel(FAMILIES, usual=_LEVELS)
def latent_cells(kind: str, n: int) -> Job:
    knots = (m := Model(kind)).knots(n + 1)
    return Job(
        lambda: knots.latent_cells(m.kernel)[0],
        lambda found: gap(np.hstack([*map(m.cdf, range(3), found.reshape(3, -1))]), knots.u),
    )


@kernel(KINDS)
def row_sums(kind: str, n: int) -> Job:
    m, weights = Model(kind), uniforms(n)
    cells = m.cells(0)
    rows = _kernels.Rows(m.levels(n), weights, len(cells))

    def run() -> np.ndarray:
        value, moments, _ = rows.sums(m.kernel, cells, slopes=True)
        return np.append(moments[:, 0], value)

    def error(found: np.ndarray) -> float:
        logs = m.log_components(cells[rows.levels, 0])
        joint = np.logaddexp.reduce(logs)
        return gap(found, np.vstack([np.exp(logs - joint), joint]) @ weights)

    return Job(run, error)


@kernel(FAMILIES, usual=_LEVELS)
def margin_terms(kind: str, n: int) -> Job:
    knots = (m := Model(kind)).knots(n + 1)
    (z, cells), counts = knots.latent_cells(m.kernel), uniforms(len(knots.u))
    return Job(
        lambda: knots.margin_terms(m.kernel, counts, z, cells)[0],
        lambda found: gap(
            found, -counts @ np.hstack([*map(m.log_margin, range(3), z.reshape(3, -1))])
        ),
    )


@kernel(KINDS, tolerance=1e-5)
def gradient(kind: str, n: int) -> Job:
    likelihood, step = (m := Model(kind)).likelihood(n + 1), m.no_step()

    def error(found: np.ndarray) -> float:
        direction = uniforms(len(step)) - 0.5
        up, down = (likelihood.value(m.kernel.stepped(h * direction, True)) for h in (1e-6, -1e-6))
        return gap(found @ direction, (up - down) / 2e-6)

    return Job(lambda: likelihood.value_and_gradient(m.kernel, step, m.kernel)[1], error)


@kernel(KINDS, usual=5000, tolerance=1e-8)
def row_scores(kind: str, n: int) -> Job:
    likelihood = (m := Model(kind)).likelihood(n + 1)

    def error(found: np.ndarray) -> float:
        whole = likelihood.value_and_gradient(m.kernel, m.no_step(), m.kernel)[1]
        return gap(found @ np.sqrt(likelihood.rows.weights), whole)

    return Job(lambda: likelihood.rows.scores(m.kernel, likelihood.knots), error)


def _boxes(m: Model, n: int) -> tuple[_kernels.Boxes, np.ndarray, np.ndarray]:
    """Return rows whose first value is wide or missing, their cells, and their terms by SciPy."""
    levels, cells, weights = m.levels(n), m.cells(0), uniforms(n)
    is_wide, z = np.arange(len(cells)) < _LEVELS, cells[levels, 0]
    levels[0, ::3] = _kernels.MISSING
    # A side this short has the density at its middle, times its width.
    cells[is_wide] = cells[is_wide, :1] + [-1e-6, 1e-6]
    logs = m.log_components(z) + np.log(2e-6)
    for i, scale in enumerate(m.kernel.factors @ m.kernel.factors.mT if n else ()):
        parts = m.kernel.means[i, 1:], scale[1:, 1:]
        law = stats.multivariate_t(*parts, m.df) if m.df else stats.multivariate_normal(*parts)
        logs[i, ::3] = np.log(m.kernel.weights[i]) + law.logpdf(z[1:, ::3].T)
    return _kernels.Boxes(levels, weights, is_wide), cells, logs


# A Student component's scale is a quadrature, which is coarse far from the component.
_BOX_TOLERANCE = 0.02


@kernel(KINDS, usual=10**5, tolerance=_BOX_TOLERANCE)
def box_posterior(kind: str, n: int) -> Job:
    boxes, cells, logs = _boxes(m := Model(kind), n)
    return Job(
        lambda: boxes.posterior(m.kernel, cells, True)[1],
        lambda found: float(np.abs(found.T - special.softmax(logs, axis=0)).sum() / max(n, 20)),
    )


@kernel(KINDS, usual=10**5, tolerance=_BOX_TOLERANCE)
def box_sums(kind: str, n: int) -> Job:
    boxes, cells, logs = _boxes(m := Model(kind), n)
    return Job(
        lambda: boxes.sums(m.kernel, cells, slopes=True)[0],
        lambda found: gap(found, np.logaddexp.reduce(logs) @ boxes.weights),
    )


@kernel(("normal", "student", "26 columns"), usual=5000, tolerance=1e-8)
def box_scores(kind: str, n: int) -> Job:
    """Every value is one of four wide levels, or is missing."""
    dim, df = KINDS.get(kind, (26, None))
    mixture = copulas.random_mixture(2, dim, df=df, separation=1, random_state=0)._latent
    column = Levels(np.full(4, 100.0), np.arange(1, 5) / 5, np.arange(4))
    rows = np.random.default_rng(0).integers(0, 5, (dim, 1 + n // (dim // 3)), dtype=np.int32)
    likelihood = Objective.of(LevelTable.merging([column] * dim, rows, None), interval=True)

    def error(found: np.ndarray) -> float:
        whole = likelihood.value_and_gradient(mixture, np.zeros(len(found)), mixture)[1]
        return gap(found @ np.sqrt(likelihood.rows.weights), whole)

    return Job(lambda: likelihood.rows.scores(mixture, likelihood.knots), error)


@kernel(usual=10**5, tolerance=1e-6)
def warps(n: int) -> Job:
    """The gradient of the sum of n cells' centres and log-slopes, by one coefficient."""
    rng, counts = np.random.default_rng(0), np.full(n + 1, 1 / (n + 1))
    pieces = np.sort(rng.integers(0, 128, n + 1, dtype=np.int32))
    arrays = uniforms(1, 128) / 64, uniforms(1, 128, 1), pieces, uniforms(n + 1, 2)
    maps, slopes = _kernels.Warps(*arrays, np.zeros(n + 1, bool)), np.c_[counts, 0 * counts]

    def terms(coefficient: float) -> tuple[float, float]:
        lines = maps.lines(np.array([[coefficient]]))
        value = counts @ maps.cells(lines)[:, 0] + maps.value(lines, counts)
        return value, maps.gradient(lines, counts, slopes)[0, 0]

    return Job(
        lambda: terms(0.3)[1],
        lambda found: gap(found, (terms(0.3001)[0] - terms(0.2999)[0]) / 2e-4),
    )


@kernel(usual=40)
def priors(n: int) -> Job:
    """The length is the number of columns, up to 60."""
    mixture = copulas.random_mixture(10, 2 + min(n, 58), random_state=0)._latent
    volumes = np.exp(2 * np.log(mixture.factors.diagonal(0, 1, 2)).mean(axis=1))
    exact = 5 * np.linalg.slogdet(np.tensordot(volumes / 10, mixture.precision, 1))[1]
    return Job(lambda: mixture.prior(0, 1, 0, True)[0], lambda found: gap(found, exact))
