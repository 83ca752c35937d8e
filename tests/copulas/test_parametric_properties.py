"""What every parametric copula must do, whatever its family."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import special, stats
from threadpoolctl import threadpool_limits

import copulakit as ck
from copulakit import copulas as c

CORR = [[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]]
ARCHIMEDEAN = [c.Clayton, c.Frank, c.Gumbel, c.Joe, c.AliMikhailHaq]
PAIRS = [
    *(c.Clayton(-0.3), c.Clayton(2), c.Frank(-6), c.Frank(0.05), c.Gumbel(2), c.Joe(3)),
    *(c.AliMikhailHaq(-0.9), c.AliMikhailHaq(0.9), c.GenestGhoudi(3), c.Independence()),
    *(c.Gaussian(-0.7), c.StudentT(0.5, 3), c.Nested("joe", [2])),
    *(c.Rotated(c.Clayton(2), degrees) for degrees in (90, 180, 270)),
    c.Rotated(c.StudentT(-0.4, 2), 90),
    c.Rotated(c.Rotated(c.Gumbel(2), 90), 270),
]
TRIPLES = [
    *(family.from_tau(0.3, 3) for family in ARCHIMEDEAN),
    *(c.Nested.from_tau([0.32, 0.1], family=family) for family in ARCHIMEDEAN),
    *(c.Gaussian(CORR), c.StudentT(CORR, 5), c.Gaussian(-0.3, 3), c.StudentT(0.4, 5, 3)),
    *(c.Rotated(c.Joe(2, 3), 180), c.Rotated(c.Nested("clayton", [2, 1]), 180)),
]
EXTREME = [
    *(family.from_tau(tau, 4) for family in ARCHIMEDEAN[:4] for tau in (1e-8, 0.99)),
    *(c.Nested.from_tau([0.99, 0.6, 0], family=family) for family in ARCHIMEDEAN[:4]),
    *(family(1e6, 12) for family in ARCHIMEDEAN[:4]),
    *(c.Clayton(-1), c.Clayton(-0.8), c.Frank(-1e6), c.GenestGhoudi(1), c.GenestGhoudi(1.2)),
    *(c.GenestGhoudi(1e6), c.AliMikhailHaq(-1), c.AliMikhailHaq(1 - 1e-15), c.StudentT(0.9, 0.1)),
    *(family(1e6) for family in ARCHIMEDEAN[:4]),
]


def every(copulas):
    return pytest.mark.parametrize("copula", copulas, ids=lambda x: repr(x)[:60])


def of_pair(measure, i, j):
    return measure if np.isscalar(measure) else measure[i, j]


@pytest.mark.sweep
@every(PAIRS + TRIPLES + EXTREME)
def test_samples_have_uniform_margins_and_the_stated_correlations(copula):
    u = copula.rvs(12_000, random_state=1)
    assert 0 < u.min() < u.max() < 1
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-4
    taus, rhos = copula.tau, copula.rho
    for i, j in itertools.combinations(range(min(copula.dim, 4)), 2):
        tau, rho = of_pair(taus, i, j), of_pair(rhos, i, j)
        room = 0.025 * np.sqrt(1 - tau**2) + 1e-6
        assert stats.kendalltau(u[:, i], u[:, j]).statistic == pytest.approx(tau, abs=room)
        assert stats.spearmanr(u[:, i], u[:, j]).statistic == pytest.approx(rho, abs=1.5 * room)


@pytest.mark.sweep
@every(PAIRS + TRIPLES)
def test_the_density_integrates_to_one_and_to_the_cdf(copula):
    nodes, weights = special.roots_legendre(400 if copula.dim == 2 else 70)
    shares = special.ndtr(5.5 * nodes)
    weights = 5.5 * weights * stats.norm.pdf(5.5 * nodes)
    for corner in (np.ones(copula.dim), np.array([0.6, 0.35, 0.8][: copula.dim])):
        grid = np.stack(np.meshgrid(*[shares] * copula.dim), axis=-1)
        integral = copula.pdf(grid * corner) * corner.prod()
        for _ in range(copula.dim):
            integral = integral @ weights
        assert integral == pytest.approx(copula.cdf(corner), abs=2e-4)
    below = (copula.rvs(20_000, random_state=0) <= corner).all(axis=1)
    assert below.mean() == pytest.approx(copula.cdf(corner), abs=0.013)


@every(PAIRS + TRIPLES + EXTREME)
def test_faces_and_extremes_give_no_nan(tier, copula):
    values = [0, 5e-324, 1e-200, 1e-12, 0.5, 1 - 1e-16, 1]
    u = np.array(list(itertools.product(values, repeat=2)))[:, [0] + [1] * (copula.dim - 1)]
    u = np.vstack([u, np.random.default_rng(0).choice(values, (30, copula.dim))])
    assert (copula.logpdf(u) < np.inf).all()
    if copula.dim == 2:
        for function in (copula.conditional_cdf, copula.conditional_quantile):
            assert (np.abs(function(u) - 0.5) <= 0.5).all()
    u = u[::9] if hasattr(copula, "corr") and copula.dim > 2 else u
    cdf = copula.cdf(u)
    assert (cdf <= u.min(axis=1)).all()
    assert (cdf >= np.maximum(u.sum(axis=1) - copula.dim + 1, 0) - 1e-14).all()


@every(PAIRS + TRIPLES)
def test_the_formula_itself_has_uniform_margins(copula):
    """Next to a face, where clamping to the Frechet bounds leaves room for an error."""
    u = np.where(np.eye(copula.dim), 0.3, 1 - 1e-4)
    assert (copula.cdf(u) <= 0.3).all()
    np.testing.assert_allclose(copula._cdf(u), 0.3, atol=2.1e-4)


def test_finite_limits_on_the_faces():
    assert c.Clayton(2).pdf([1, 0.5]) == pytest.approx(3 * 0.5**2)
    assert c.Frank(3).pdf([0, 0]) == pytest.approx(3 / -np.expm1(-3))
    assert c.Joe(3).pdf([0, 0.5]) == pytest.approx(3 * 0.5**2)
    assert c.AliMikhailHaq(0.5).pdf([1, 1]) == pytest.approx(1.5)
    assert c.Independence(3).pdf([0, 1, 0.5]) == c.Gumbel(1).pdf([0, 1]) == 1


@pytest.mark.parametrize("family", [*ARCHIMEDEAN, c.Gaussian])
@pytest.mark.parametrize("dim", [2, 5])
def test_independence_is_reached_continuously(family, dim):
    u = np.random.default_rng(0).uniform(0.01, 0.99, (50, dim))
    for tau in (0, 1e-300, 1e-100, 1e-20, 1e-15, 1e-12, 1e-9, 1e-6):
        copula = family.from_tau(tau, dim)
        assert np.abs(copula.logpdf(u)).max() <= 2000 * tau + (1e-12 if tau else 0)
        np.testing.assert_allclose(copula.cdf(u[:3]), u[:3].prod(axis=1), rtol=1e-9 + 200 * tau)


@every(PAIRS)
@pytest.mark.parametrize("given", [0, 1])
def test_conditionals_are_derivatives_and_invert(copula, given):
    u = copula.rvs(40, random_state=3).clip(0.01, 0.99)
    step = 1e-5 * np.eye(2)[given]
    p = copula.conditional_cdf(u, given)
    np.testing.assert_allclose(p, (copula.cdf(u + step) - copula.cdf(u - step)) / 2e-5, atol=2e-5)
    asked = np.where(step > 0, u, p[:, None])
    np.testing.assert_allclose(
        copula.conditional_quantile(asked, given), u[:, 1 - given], atol=1e-9
    )


@pytest.mark.parametrize("family", [*ARCHIMEDEAN[:4], c.GenestGhoudi, c.Gaussian, c.StudentT])
def test_conditional_quantiles_under_extreme_dependence(family):
    for tau in (1e-8, 0.99):
        copula = family.from_tau(tau)
        u = np.array(list(itertools.product([1e-4, 0.3, 1 - 1e-4], [1e-3, 0.4, 1 - 1e-6])))
        found = np.column_stack([u[:, 0], copula.conditional_quantile(u)])
        np.testing.assert_allclose(copula.conditional_cdf(found), u[:, 1], rtol=1e-6)


@every(PAIRS)
def test_tail_dependence_is_the_limit(copula):
    t = 1e-7
    lower, upper = copula.tail_dependence
    assert copula.cdf([t, t]) / t == pytest.approx(lower, abs=0.01)
    assert (2 * t - 1 + copula.cdf([1 - t, 1 - t])) / t == pytest.approx(upper, abs=0.01)


@pytest.mark.parametrize("family", [*ARCHIMEDEAN, c.GenestGhoudi, c.Gaussian, c.StudentT])
@pytest.mark.parametrize("measure", ["tau", "rho"])
def test_measures_invert(family, measure):
    values = [0, 1e-8, 0.3]
    values += [] if family is c.AliMikhailHaq else [0.99]
    values += [] if family in (c.Gumbel, c.Joe) else [-0.15]
    for value in values:
        copula = getattr(family, f"from_{measure}")(value)
        assert getattr(copula, measure) == pytest.approx(value, abs=1e-13)


def test_matrices_and_rotations_from_measures():
    np.testing.assert_allclose(c.Gaussian.from_tau(c.Gaussian(CORR).tau).corr, CORR)
    np.testing.assert_allclose(c.StudentT.from_rho(c.StudentT(CORR, 3).rho, df=3).corr, CORR)
    assert c.Rotated.from_tau(-0.5, family="clayton", degrees=270).copula.theta == 2
    assert c.Rotated.from_rho(0.5, 3, family=c.Joe, degrees=180).rho == pytest.approx(0.5)
    assert c.Nested.from_rho([0.6, 0.2], family="frank").rho[0, 2] == pytest.approx(0.2)


def test_a_mixture_copula_rotates():
    mixture, u = c.random_mixture(random_state=0), np.array([[0.2, 0.7]])
    turned = c.Rotated(mixture, 90)
    assert turned.logpdf(u) == pytest.approx(mixture.logpdf([[0.8, 0.7]]))
    with pytest.raises(ValueError, match="not defined for a GaussianMixture"):
        turned.conditional_cdf(u)


@every([c.Frank(3), c.Gumbel(2, 4), c.Joe(2, 3), c.Nested("gumbel", [3, 2]), c.Gaussian(CORR)])
def test_any_array_layout_and_length_gives_the_same_values(tier, copula):
    u = copula.rvs(70, random_state=0).astype(np.float32).astype(float)
    expected = copula.logpdf(u)
    unaligned = np.frombuffer(b"." + u.tobytes(), offset=1).reshape(u.shape)
    layouts = [np.asfortranarray(u), u.astype(">f8"), u.astype("f4"), u.repeat(2, 1)[:, ::2]]
    for other in [*layouts, unaligned, u[::-1].copy()[::-1], u.tolist()]:
        np.testing.assert_allclose(copula.logpdf(other), expected, rtol=1e-13, atol=1e-14)
    for n in (0, 1, 3, 4, 5, 7, 8, 9, 17):
        np.testing.assert_allclose(copula.logpdf(u[:n]), expected[:n], rtol=1e-13, atol=1e-14)
    assert copula.logpdf(u.reshape(7, 10, -1)).shape == (7, 10)
    assert np.isscalar(copula.logpdf(u[0]))
    assert copula.rvs(0).shape == (0, copula.dim)


def test_sums_do_not_depend_on_the_thread_count():
    copula = c.Gumbel(2, 3)
    u = copula.rvs(100_000, random_state=0)
    with threadpool_limits(1):
        alone = copula._kernel.likelihood(u)
    assert copula._kernel.likelihood(u) == alone
    assert alone[0] == pytest.approx(copula.logpdf(u).sum())


@every(PAIRS + TRIPLES)
def test_copulas_pickle_and_save(copula, tmp_path):
    ck.save(copula, tmp_path / "copula.ck")
    u = copula.rvs(5, random_state=0)
    for copy in (pickle.loads(pickle.dumps(copula)), ck.load(tmp_path / "copula.ck")):
        assert repr(copy) == repr(copula)
        np.testing.assert_array_equal(copy.logpdf(u), copula.logpdf(u))


@every([c.Clayton(2), c.Gumbel(1), c.Gaussian(0.5), c.Independence(), PAIRS[-1], PAIRS[-6]])
def test_values_that_are_not_uniforms_are_refused(copula):
    u = np.full((5000, 2), 0.5)
    for function in (copula.logpdf, copula.cdf, copula.conditional_cdf):
        for bad, message in [(1.5, "pseudo_obs"), (-1e-9, "pseudo_obs"), (np.nan, "NaN")]:
            u[4999, 1] = bad
            with pytest.raises(ValueError, match=message):
                function(u)
        with pytest.raises(ValueError, match="last axis must have length 2"):
            function([[0.5] * 3])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: c.Clayton(-0.5, 3), r"from 0 to 1000000 \(from -1 in 2 dimensions\)"),
        (lambda: c.Frank.from_tau(-0.4, 3), "tau of a Frank copula in 3 dimensions .* from 0 to"),
        (lambda: c.Gumbel.from_tau(-0.4), "from 0 to 0.999999"),
        (lambda: c.Gumbel(np.nan), "from 1 to"),
        (lambda: c.Joe("2"), "must be a number"),
        (lambda: c.AliMikhailHaq(1), "from -1 to below 1"),
        (lambda: c.AliMikhailHaq.from_tau(0.5), "from -0.1817258 to 0.3333333"),
        (lambda: c.GenestGhoudi(2, 3), "2 dimensions only"),
        (lambda: c.Clayton(1, 501), "from 2 to 500"),
        (lambda: c.Gaussian(-0.6, 3), "above -0.5 and below 1"),
        (lambda: c.Gaussian([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]), "positive definite"),
        (lambda: c.Gaussian([[2, 0], [0, 1]]), "ones on its diagonal"),
        (lambda: c.Gaussian(CORR, 2), "square matrix of size 2"),
        (lambda: c.Gaussian.from_tau(2), "between -1 and 1"),
        (lambda: c.StudentT(0.5, 0), "df must be"),
        (lambda: c.Nested("clayton", [1, 2]), "weaken outwards"),
        (lambda: c.Nested("frank", [1, -2]), "range from 0"),
        (lambda: c.Nested("frank", [np.nan, 1]), "range from 0"),
        (lambda: c.Nested(c.Gaussian, [0.5]), "family must be one of 'clayton'"),
        (lambda: c.Rotated(c.Joe(2), 45), "0, 90, 180 or 270"),
        (lambda: c.Rotated(c.Joe(2, 3), 90), "use 180"),
        (lambda: c.Rotated.from_tau(0, family=c.Independence, degrees=90), "family must be"),
        (lambda: c.Rotated(c.Joe, 90), "must be a copula"),
        (lambda: c.Rotated(c.Joe(2, 40), 180).cdf([0.5] * 40), "limited to 16"),
        (lambda: c.Joe(2, 3).conditional_cdf([0.5] * 3), "need 2 dimensions"),
    ],
)
def test_bad_parameters_state_what_is_allowed(make, message):
    with pytest.raises(ValueError, match=message):
        make()
