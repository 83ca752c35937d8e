import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from sklearn.exceptions import ConvergenceWarning

import copulakit as ck
from copulakit import copulas as c
from copulakit.copulas._fitting.sample import Sample
from copulakit.copulas._names import FAMILIES

CORR = np.array([[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]])
# A copula, the options of its fit, and its parameters.
CASES = [
    (c.Clayton(2, 4), {}, [2]),
    (c.Clayton(-0.3), {}, [-0.3]),
    (c.Frank(-4), {}, [-4]),
    (c.Gumbel(1.7, 12), {}, [1.7]),
    (c.Joe(2.5, 3), {}, [2.5]),
    (c.AliMikhailHaq(0.6, 3), {}, [0.6]),
    (c.GenestGhoudi(4), {}, [4]),
    (c.Gaussian(CORR), {}, [0.6, -0.3, 0.2]),
    (c.Gaussian(-0.2, 4), {"structure": "exchangeable"}, [-0.2]),
    (c.StudentT(CORR, 4), {}, [0.6, -0.3, 0.2, 4]),
    (c.StudentT(0.5, 3, 3), {"structure": "exchangeable", "df": 3}, [0.5]),
    (c.Nested("gumbel", [3, 2, 1.3]), {"family": "gumbel"}, [3, 2, 1.3]),
    (c.Nested("frank", [8, 2]), {"family": c.Frank}, [8, 2]),
    (c.Nested("amh", [0.9, 0.4]), {"family": "amh"}, [0.9, 0.4]),
    (c.Rotated(c.Clayton(3), 90), {"family": "clayton", "degrees": 90}, [3]),
]
every_case = pytest.mark.parametrize(
    ("truth", "options", "parameters"), CASES, ids=lambda x: str(x)[:30]
)


def test_fits_agree_with_r(shared):
    returns = pd.read_csv(shared / "data" / "finance" / "rdj_returns.csv").select_dtypes("number")
    u = ck.pseudo_observations(returns)
    cases = json.loads((shared / "reference" / "copula.json").read_text())["fits_on_rdj_returns"]
    assert len(cases) == 10
    for case in cases:
        options = {"structure": "exchangeable"} if case["family"] == "gaussian" else {}
        fit = FAMILIES[case["family"]].fit(u, case["method"], **options)
        assert fit.parameters[0] == pytest.approx(case["theta"], rel=5e-5)
        assert fit.log_likelihood == pytest.approx(case["log_likelihood"], rel=5e-5)
        assert fit.aic == pytest.approx(2 - 2 * case["log_likelihood"], rel=5e-5)
        assert fit.bic == pytest.approx(np.log(len(u)) - 2 * case["log_likelihood"], rel=5e-5)
        if "std_error" in case:
            assert fit.std_error == pytest.approx(case["std_error"], rel=1e-4)


@pytest.mark.sweep
@every_case
@pytest.mark.parametrize("method", ["ml", "itau", "irho"])
@pytest.mark.filterwarnings("ignore:some rows lie where")
def test_parameters_are_recovered_within_their_errors(truth, options, parameters, method):
    fit = type(truth).fit(truth.rvs(3000, random_state=0), method, **options)
    assert type(fit.copula) is type(truth)
    assert len(fit.parameter_names) == fit.n_parameters == len(parameters)
    assert (np.abs(fit.parameters - parameters) < 3.5 * fit.std_error).all()
    assert (fit.std_error < 0.2 * np.abs(parameters)).all()


@every_case
def test_no_other_optimiser_finds_a_higher_likelihood(truth, options, parameters):
    u = truth.rvs(300, random_state=1)
    fit = type(truth).fit(u, **options)
    assert fit.log_likelihood == pytest.approx(fit.copula.logpdf(u).sum())

    def loss(x):
        try:
            return -fit._model.log_likelihood(x, fit._sample)
        except ValueError:
            return np.inf

    other = optimize.minimize(loss, fit._x * 1.02, method="Nelder-Mead")
    assert fit.log_likelihood > -other.fun - 1e-6


@pytest.mark.sweep
@every_case
@pytest.mark.parametrize("method", ["mpl", "tau", "rho"])
@pytest.mark.filterwarnings("ignore:some rows lie where")
def test_weights_equal_repetition(truth, options, parameters, method):
    u = truth.rvs(150, random_state=2)
    counts = np.random.default_rng(0).integers(0, 4, len(u))
    weighted = type(truth).fit(u, method, sample_weight=counts, **options)
    repeated = type(truth).fit(u.repeat(counts, axis=0), method, **options)
    np.testing.assert_allclose(weighted.parameters, repeated.parameters, rtol=1e-4)
    np.testing.assert_allclose(weighted.std_error, repeated.std_error, rtol=1e-3)
    assert weighted.bic == pytest.approx(repeated.bic)


def test_rank_correlations_with_ties_agree_with_scipy():
    rng = np.random.default_rng(0)
    u = ck.pseudo_observations(rng.integers(0, 6, (400, 2)) + rng.integers(0, 5, (400, 1)))
    sample = Sample.checked(u, None)
    assert sample.rank_correlation("tau", 0, 1) == pytest.approx(stats.kendalltau(*u.T)[0])
    assert sample.rank_correlation("rho", 0, 1) == pytest.approx(stats.spearmanr(*u.T)[0])


def test_gaussian_errors_have_their_closed_forms():
    r, n = 0.7, 100_000
    fit = c.Gaussian.fit(ck.pseudo_observations(c.Gaussian(r).rvs(n, random_state=0)))
    assert fit.std_error == pytest.approx((1 - r**2) / np.sqrt(n * (1 + r**2)), rel=0.02)
    assert fit.rank_std_error == pytest.approx((1 - r**2) / np.sqrt(n), rel=0.03)


@pytest.mark.parametrize("method", ["mpl", "itau", "irho"])
@pytest.mark.parametrize(
    ("truth", "options"), [(c.Clayton(2, 3), {}), (c.Nested("frank", [7, 3]), {"family": "frank"})]
)
@pytest.mark.slow
def test_rank_errors_match_the_spread_of_repeated_fits(truth, options, method):
    ranks = ck.pseudo_observations
    samples = truth.rvs(200 * 400, random_state=0).reshape(200, 400, 3)
    fits = [type(truth).fit(ranks(u), method, **options) for u in samples]
    spread = np.std([fit.parameters for fit in fits], axis=0)
    stated = np.mean([fit.std_error for fit in fits[:20]], axis=0)
    np.testing.assert_allclose(stated, spread, rtol=0.15)


@pytest.mark.parametrize("family", list(FAMILIES.values())[1:7])
@pytest.mark.parametrize("method", ["ml", "tau", "rho"])
@pytest.mark.parametrize("noise", [0, 1e-3])
def test_nearly_identical_columns_give_a_bounded_estimate_and_a_warning(family, method, noise):
    rng = np.random.default_rng(0)
    u = ck.pseudo_observations(rng.normal(size=(500, 1)) + noise * rng.normal(size=(500, 2)))
    with pytest.warns(ConvergenceWarning, match="nearly identical"):
        fit = family.fit(u, method)
    assert 0.99 < fit.copula.tau <= 0.999 + 1e-9
    assert np.isfinite(fit.log_likelihood)
    assert (np.array(fit.std_error) >= 0).all()


def test_negative_dependence():
    u = ck.pseudo_observations(c.Frank.from_tau(-0.4).rvs(2000, random_state=0))
    for family in (c.Frank, c.Gaussian, c.StudentT):
        assert family.fit(u).copula.tau == pytest.approx(-0.4, abs=0.04)
    assert np.isfinite(c.Clayton.fit(u).log_likelihood)
    with pytest.warns(ConvergenceWarning, match="no density"):
        assert c.Clayton.fit(u, "itau").copula.tau == pytest.approx(-0.4, abs=0.03)
    with pytest.warns(ConvergenceWarning, match="end of the range"):
        assert c.Gumbel.fit(u).copula.theta == 1


@pytest.mark.parametrize("truth", [c.Clayton(-0.5), c.Clayton(-0.8), c.GenestGhoudi(1.4)], ids=repr)
def test_a_maximum_at_the_edge_of_the_support(truth):
    fit = type(truth).fit(truth.rvs(3000, random_state=0))
    assert fit.copula.theta == pytest.approx(truth.theta, abs=0.01)
    assert np.isfinite(fit.log_likelihood)
    assert fit.std_error > 0


@pytest.mark.sweep
@pytest.mark.parametrize("family", [c.Gaussian, c.StudentT])
@pytest.mark.parametrize("method", ["ml", "itau"])
@pytest.mark.parametrize("shape", [(4, 2), (150, 120), (10, 30)])
@pytest.mark.filterwarnings("ignore:the correlation matrix is all but singular")
def test_small_and_wide_data_give_positive_definite_matrices(family, method, shape):
    u = ck.pseudo_observations(np.random.default_rng(1).normal(size=shape))
    fit = family.fit(u, method, **({"df": 6} if family is c.StudentT else {}))
    assert np.linalg.eigvalsh(fit.copula.corr)[0] > 1e-8
    assert np.isfinite(fit.log_likelihood)


def test_singular_data_are_reported():
    u = ck.pseudo_observations(np.random.default_rng(0).normal(size=(10, 30)))
    with pytest.warns(ConvergenceWarning, match="too few rows"):
        c.Gaussian.fit(u)


def test_nested_fits_keep_their_order_when_the_data_do_not():
    u = c.Nested("clayton", [4, 1]).rvs(1000, random_state=0)[:, ::-1]
    for method in ("ml", "itau"):
        fit = c.Nested.fit(u, method, family="clayton")
        assert fit.parameters[0] == pytest.approx(fit.parameters[1])
        assert fit.parameters[0] == pytest.approx(c.Clayton.fit(u, method).copula.theta, rel=1e-4)
        assert (fit.std_error > 0).all()


@pytest.mark.parametrize(
    ("truth", "family", "degrees"),
    [
        (c.Independence(3), "independence", 0),
        (c.Frank(-5), "frank", 0),
        (c.Rotated(c.Gumbel(2, 3), 180), "gumbel", 180),
        (c.StudentT(CORR, 3), "student_t", 0),
        (c.Gaussian(0.6), "gaussian", 0),
    ],
)
def test_the_true_family_is_selected(truth, family, degrees):
    selection = c.select_family(truth.rvs(2000, random_state=0))
    assert tuple(selection.table.iloc[0][["family", "degrees"]]) == (family, degrees)
    assert selection.table["bic"].is_monotonic_increasing
    assert type(selection.copula) is type(truth)


def test_selection_among_given_families_by_aic():
    u = c.Joe(3).rvs(500, random_state=0)
    table = c.select_family(u, [c.Clayton, "Gumbel"], "aic", rotations=False).table
    assert table["family"].tolist() == ["gumbel", "clayton"]
    assert table["aic"][0] == c.Gumbel.fit(u).aic


def test_a_fit_keeps_its_own_rows_and_pickles():
    u = c.Frank(3).rvs(200, random_state=0)
    expected, fit = c.Frank.fit(u).rank_std_error, c.Frank.fit(u)
    u[:] = 0.5
    assert pickle.loads(pickle.dumps(fit)).rank_std_error == expected


@pytest.mark.parametrize(
    ("u", "options", "message"),
    [
        ([[0.2, 3.0], [0.4, 0.1]], {}, "pseudo_observations"),
        ([[0.2, 1.0], [0.4, 0.1]], {}, "holds 0 or 1"),
        ([[0.2, np.nan], [0.4, np.nan]], {}, "column 1 of u is empty"),
        ([[0.2, 0.3], [0.4, 0.1]], {"likelihood": "box"}, "likelihood must be"),
        ([[0.2, 0.3]], {}, "at least 2 rows"),
        ([0.2, 0.3], {}, "at least 2 rows"),
        (pd.DataFrame({"a": [0.2, 0.4], "b": 0.5}), {}, "column 'b' of u is constant"),
        ([[0.2, 0.3], [0.4, 0.1]], {"method": "best"}, "method must be one of"),
        ([[0.2, 0.3], [0.4, 0.1]], {"sample_weight": [1, -1]}, "not negative"),
    ],
)
def test_bad_samples_are_refused(u, options, message):
    with pytest.raises(ValueError, match=message):
        c.Gumbel.fit(u, **options)
