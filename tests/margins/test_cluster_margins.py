import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

from copulakit.margins._cluster_margin import ESTIMATORS
from copulakit.margins._laws import Beta, Gamma
from copulakit.margins._margin_kinds import LikeColumns, MarginKind
from copulakit.margins._stacks import single

RNG = np.random.default_rng(0)


def fitted(name, x, weights=None):
    weights = np.ones(len(x)) if weights is None else weights
    return single(LikeColumns([MarginKind.of(name, x, weights)]).fit(x[None], weights[None]), 0)


@pytest.mark.parametrize("a", [0.001, 0.4, 3, 800])
@pytest.mark.parametrize("b", [0.02, 1, 70, 3000])
def test_the_beta_law(tier, a, b):
    x = np.r_[special.betaincinv(a, b, [1e-12, 0.01, 0.3, 0.5, 0.7, 0.999]), 0.2, 0.9]
    x = x.clip(1e-300, 1 - 1e-15)
    log_density, cdf = Beta(a, b).evaluate(x)
    with mp.workdps(40):
        exact = [
            float((a - 1) * mp.log(t) + (b - 1) * mp.log1p(-t) - mp.log(mp.beta(a, b))) for t in x
        ]
    np.testing.assert_allclose(log_density, exact, rtol=1e-11, atol=1e-10)
    np.testing.assert_allclose(cdf, special.betainc(a, b, x), rtol=1e-10, atol=1e-290)


@pytest.mark.parametrize("shape", [0.001, 0.4, 1, 7.5, 120, 1000, 3e4])
def test_the_gamma_law(tier, shape):
    shares = np.r_[1e-100, 1e-12, np.linspace(0.001, 0.999, 25), 1 - np.geomspace(1e-3, 1e-15, 9)]
    x = np.r_[special.gammaincinv(shape, shares).clip(1e-300), 1e6]
    log_density, cdf = Gamma(shape, 0.5).evaluate(x / 2)
    np.testing.assert_allclose(log_density, stats.gamma.logpdf(x / 2, shape, 0, 0.5), atol=1e-9)
    np.testing.assert_allclose(cdf, special.gammainc(shape, x), rtol=1e-11)
    np.testing.assert_allclose(1 - cdf, special.gammaincc(shape, x), rtol=1e-8, atol=3e-16)


def test_parametric_estimates_are_the_maximum_likelihood_ones():
    x, counts = RNG.beta(0.7, 4, 500), RNG.integers(1, 4, 500).astype(float)
    repeated = x.repeat(counts.astype(int))
    normal, beta, gamma = (fitted(name, x, counts).law for name in ("normal", "beta", "gamma"))
    assert (normal.mean, normal.std) == pytest.approx(stats.norm.fit(repeated))
    assert (beta.a, beta.b) == pytest.approx(stats.beta.fit(repeated, floc=0, fscale=1)[:2])
    assert (gamma.shape, gamma.scale) == pytest.approx(stats.gamma.fit(repeated, floc=0)[::2])


def test_parzen_is_the_truncated_kernel_estimate():
    x, at = RNG.beta(1, 3, 400), np.linspace(0.01, 0.9, 30)
    kernel = stats.gaussian_kde(x, 1.06 * 400**-0.2)
    expected = kernel(at) / kernel.integrate_box_1d(0, 1)
    np.testing.assert_allclose(np.exp(fitted("parzen", x).logpdf(at)), expected, atol=0.02)


def test_a_histogram_has_the_bins_shares():
    x = RNG.normal(size=1000)
    room = np.median(np.diff(np.sort(x))) / 2
    heights, edges = np.histogram(x, 20, (x.min() - room, x.max() + room), density=True)
    middles = (edges[1:] + edges[:-1]) / 2
    np.testing.assert_allclose(np.exp(fitted("histogram", x).logpdf(middles)), heights, atol=1e-3)
    assert 1e-6 < fitted("histogram", x).cdf(x.min()) < 1e-3


@pytest.mark.parametrize("name", ESTIMATORS)
def test_density_masses_cdf_and_quantiles_agree(name):
    margin = fitted(name, np.r_[RNG.beta(3, 2, 700), np.zeros(100), np.ones(200)])
    masses = {"normal": (0, 0), "gamma": (0.1, 0)}.get(name, (0.1, 0.2))
    assert (margin.at_zero, margin.at_one) == pytest.approx(masses, abs=1e-4)
    x = np.linspace(1e-9, 1 - 1e-9, 100_001)
    area = integrate.cumulative_trapezoid(np.exp(margin.logpdf(x)), x, initial=0)
    np.testing.assert_allclose(margin.cdf(x), margin.cdf(0) + area, atol=1e-4)
    np.testing.assert_allclose(
        margin.ppf(margin.cdf(x[30_000:90_000])), x[30_000:90_000], atol=1e-9
    )
    if masses[1]:
        assert margin.ppf([0.05, 0.85]).tolist() == [0, 1]
        assert margin.cdf([-1, 1, 2]).tolist() == [0, 1, 1]
        assert margin.logpdf([1, 2]).tolist() == [np.log(margin.at_one), -np.inf]


@pytest.mark.sweep
@pytest.mark.parametrize("name", ESTIMATORS)
@settings(max_examples=15)
@given(
    seed=st.integers(0, 2**32 - 1),
    shape=st.floats(1.2, 8),
    size=st.integers(20, 500),
    is_unit=st.booleans(),
)
def test_every_cdf_is_the_integral_of_its_density_far_into_the_tails(
    name, seed, shape, size, is_unit
):
    rng = np.random.default_rng(seed)
    x = rng.beta(shape, 3, size) * (1 if is_unit or name == "beta" else 40)
    margin = fitted(name, x)
    has_ends = margin.at_zero > 0  # such a margin begins at 0, and may end at 1
    low = 1e-9 if has_ends else x.min() - 6 * x.std()
    grid = np.linspace(low, 1 - 1e-9 if margin.at_one else x.max() + 6 * x.std(), 400_001)
    area = integrate.cumulative_trapezoid(np.exp(margin.logpdf(grid)), grid, initial=0)
    np.testing.assert_allclose(margin.cdf(grid) - margin.cdf(low), area, atol=3e-4)
    if not has_ends:  # a copula sees the CDF's relative error
        tail = np.linspace(low - 10 * np.ptp(x), low - np.ptp(x) / 2, 200_001)
        below = integrate.trapezoid(np.exp(margin.logpdf(tail)), tail)
        assert margin.cdf(tail[-1]) == pytest.approx(below, rel=1e-3, abs=0)
        assert margin.ppf(margin.cdf(tail[-1])) == pytest.approx(tail[-1])
