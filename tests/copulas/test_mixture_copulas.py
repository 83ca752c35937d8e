import pickle

import numpy as np
import pytest
from scipy import integrate, stats

from copulakit import copulas
from samples import copula_of, random_parameters

DF = pytest.mark.parametrize("df", [None, [0.7, 3.5, 40]])


@DF
def test_samples_have_uniform_margins_and_the_stated_shares(df):
    copula = copula_of(*random_parameters(3, 3), df)
    u, labels = copula.sample(40_000, random_state=0)
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-3
    np.testing.assert_allclose(np.bincount(labels) / len(u), copula.weights, atol=0.01)
    np.testing.assert_allclose(copula.predict_proba(u).mean(axis=0), copula.weights, atol=0.01)
    np.testing.assert_array_equal(copula.rvs(40_000, random_state=0), u)


@DF
def test_density_integrates_to_one_along_a_line(df):
    copula = copula_of(*random_parameters(3, 2), df)
    area = integrate.quad(lambda v: copula.pdf([0.3, v]), 0, 1, limit=200)[0]
    assert area == pytest.approx(1, abs=1e-7)


@DF
@pytest.mark.parametrize("dim", [2, 3])
def test_cdf_is_the_share_of_samples_below(df, dim):
    copula = copula_of(*random_parameters(3, dim), df)
    u, points = copula.rvs(200_000, 0), np.random.default_rng(0).uniform(0.2, 1, (4, dim))
    points[0, 0] = 1
    expected = [(u <= point).all(axis=1).mean() for point in points]
    np.testing.assert_allclose(copula.cdf(points), expected, atol=0.004)


@pytest.mark.sweep
@pytest.mark.parametrize("df", [None, 0.5, 4.2])
@pytest.mark.parametrize("rho", [-0.999, -0.3, 0.7, 0.999])
def test_bivariate_cdf_is_the_integral_of_the_conditional_cdf(df, rho):
    margin = stats.norm() if df is None else stats.t(df)

    def conditional(u, v):
        a, b = margin.ppf([u, v])
        standardised = (b - rho * a) / np.sqrt(1 - rho**2)
        if df is None:
            return stats.norm.cdf(standardised)
        return stats.t.cdf(standardised * np.sqrt((df + 1) / (df + a * a)), df + 1)

    points = [(0.5, 0.5), (0.3, 0.7001), (0.01, 0.4)]
    expected = [integrate.quad(conditional, 0, u, (v,), epsabs=1e-12)[0] for u, v in points]
    copula = copula_of([1], [[0, 0]], [[[1, rho], [rho, 1]]], df)
    np.testing.assert_allclose(copula.cdf(points), expected, atol=1e-10, rtol=0)


@pytest.mark.parametrize("df", [None, 0.7, 3.5])
def test_trivariate_cdf_against_closed_form_and_quadrature(df):
    correlation = np.array([[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]])
    copula = copula_of([1], [[0, 0, 0]], [correlation], df)
    orthant = 1 / 8 + np.arcsin([0.6, -0.3, 0.2]).sum() / (4 * np.pi)
    margin = copula_of([1], [[0, 0]], [correlation[:2, :2]], df).cdf([0.2, 0.7])
    np.testing.assert_allclose(copula.cdf([[0.5] * 3, [0.2, 0.7, 1]]), [orthant, margin], atol=2e-6)


@DF
def test_faces_of_the_cube(df):
    copula = copula_of(*random_parameters(3, 2), df)
    faces = [[0, 0.4], [0.4, 1], [1, 1], [0, 0]]
    assert (copula.logpdf(faces) == -np.inf).all()
    np.testing.assert_allclose(copula.cdf(faces), [0, 0.4, 1, 0], atol=1e-15)
    assert copula.marginal_quantile([0, 1]).tolist() == [-np.inf, np.inf]
    assert copula.marginal_cdf([-np.inf, np.inf]).tolist() == [0, 1]
    assert copula.marginal_logpdf([-np.inf, np.inf]).tolist() == [-np.inf, -np.inf]


@DF
@pytest.mark.parametrize("dim", [2, 5])
def test_a_points_value_does_not_depend_on_the_others(tier, df, dim):
    copula = copula_of(*random_parameters(3, dim), df)
    u = np.random.default_rng(0).random((2100, dim))
    together = copula.logpdf(u)
    for n in (0, 1, 2, 3, 7, 8, 9, 31, 33, 255, 257, 2049):
        np.testing.assert_array_equal(copula.logpdf(u[::-1][:n]), together[::-1][:n])
    assert np.ndim(copula.logpdf(u[0])) == 0
    assert copula.logpdf(u.reshape(3, -1, dim)).shape == (3, 700)


def test_copulas_pickle_and_do_not_share_their_arguments():
    weights, means, scales = random_parameters(2, 2)
    copula = copulas.StudentMixture(weights, means, scales, 3)
    before = copula.logpdf([0.2, 0.6])
    means += [[5], [0]]
    assert pickle.loads(pickle.dumps(copula)).logpdf([0.2, 0.6]) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights": [0.5, 0.6]}, "sum to 1"),
        ({"weights": [1, 0]}, "positive"),
        ({"means": [[0, 0]]}, "shapes"),
        ({"means": [[0, 0], [0, np.nan]]}, "means must be a finite"),
        ({"scales": [np.eye(2), [[1, 2], [2, 1]]]}, r"scales\[1\] is not positive definite"),
        ({"scales": [[[1, 0.5], [0, 1]], np.eye(2)]}, r"scales\[0\] is not symmetric"),
        ({"df": 0}, "from 0.1 to"),
        ({"df": None}, "df must be"),
        ({"df": [1, 2, 3]}, "each of the 2 components"),
    ],
)
def test_bad_parameters_name_their_cause(change, message):
    good = {"weights": [0.5, 0.5], "means": np.eye(2), "scales": [np.eye(2)] * 2, "df": 3}
    with pytest.raises(ValueError, match=message):
        copulas.StudentMixture(**good | change)


@pytest.mark.parametrize(
    ("u", "message"),
    [
        ([0.5, 1.5], "pseudo_observations"),
        ([0.5, np.nan], "NaN"),
        ([0.5] * 3, "length 2"),
        ([1e-200, 0.5], "too close to 0"),
    ],
)
def test_bad_points_name_their_cause(u, message):
    with pytest.raises(ValueError, match=message):
        copula_of(*random_parameters(2, 2), df=0.5).logpdf(u)


def test_random_mixtures_follow_the_stated_laws():
    copula = copulas.random_mixture(2000, 2, random_state=0)
    assert stats.kstest(copula.means.ravel(), stats.norm(0, 10).cdf).pvalue > 1e-3
    eigenvalues = np.linalg.eigvalsh(copula.covariances).ravel()
    assert stats.kstest(eigenvalues, stats.halfnorm(0, 8).cdf).pvalue > 1e-3
    assert stats.kstest(copula.weights / copula.weights.max(), "uniform").pvalue > 1e-3


def test_random_mixtures_keep_their_separation():
    copula = copulas.random_mixture(2, 3, df=4, weights=[0.3, 0.7], separation=50, random_state=0)
    gap = copula.means[0] - copula.means[1]
    assert gap @ np.linalg.solve(copula.scales.mean(axis=0), gap) == pytest.approx(2500)
    assert (copula.weights.tolist(), copula.df.tolist()) == ([0.3, 0.7], [4, 4])
