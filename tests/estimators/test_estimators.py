import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from sklearn.utils.estimator_checks import parametrize_with_checks

import copulakit as ck
from samples import blobs, copula_of, random_parameters

MODELS = pytest.mark.parametrize("model", [ck.GMCM, ck.SMCM])


@pytest.mark.sweep
@parametrize_with_checks(
    [ck.GMCM(), ck.SMCM(), ck.TransformedMixture(n_init=2), ck.MixtureClassifier()]
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.fixture(scope="module", params=[ck.GMCM, ck.SMCM])
def fitted(request):
    """A model that holds known parameters, and the skewed, labelled table behind its margins."""
    copula = copula_of(*random_parameters(3, 2), None if request.param is ck.GMCM else [2, 5, 9])
    table = pd.DataFrame(stats.expon.ppf(copula.rvs(20_000, 5)), columns=["size", "mass"])
    return request.param(3, init=copula, max_iter=0, random_state=0).fit(table), table


def test_parameters_are_anchored_and_ordered(fitted):
    model = fitted[0]
    matrices = model.covariances_ if isinstance(model, ck.GMCM) else model.scales_
    assert (np.diff(model.weights_) <= 0).all()
    assert not model.means_[0].any()
    np.testing.assert_allclose(matrices[0].diagonal(), 1)
    u = np.random.default_rng(0).random((50, 2))
    np.testing.assert_allclose(model.copula_.logpdf(u), model.init.logpdf(u), atol=1e-11)


def test_predictions_are_the_copulas_at_exact_ranks(fitted):
    model, table = fitted
    u, copula = stats.rankdata(table, axis=0) / (len(table) + 1), model.copula_
    np.testing.assert_allclose(model.score_samples(table), copula.logpdf(u), atol=1e-11)
    np.testing.assert_allclose(copula.marginal_cdf(model.transform(table)), u, rtol=1e-12)
    np.testing.assert_allclose(model.predict_proba(table), copula.predict_proba(u), atol=1e-11)
    np.testing.assert_allclose(model.cdf(table[:5]), copula.cdf(u[:5]), atol=1e-12)
    np.testing.assert_array_equal(model.predict(table), copula.predict_proba(u).argmax(axis=1))
    np.testing.assert_array_equal(model.predict(table), model.labels_)


def test_a_rows_prediction_does_not_depend_on_the_others(fitted):
    model = fitted[0]
    new = pd.DataFrame([[-5, 1e9], [0.3, 0.3], [2, 0.01]], columns=["size", "mass"])
    alone = np.vstack([model.predict_proba(new[i : i + 1]) for i in range(3)])
    np.testing.assert_array_equal(alone, model.predict_proba(new))


def test_samples_follow_the_data(fitted):
    model, table = fitted
    X, labels = model.sample(20_000)
    assert stats.ks_2samp(X, table).pvalue.min() > 1e-3
    assert stats.kendalltau(*X.T)[0] == pytest.approx(
        stats.kendalltau(*table.values.T)[0], abs=0.02
    )
    np.testing.assert_allclose(np.bincount(labels) / len(X), model.weights_, atol=0.015)


@pytest.mark.parametrize("column", ["size", "mass"])
def test_conditional_samples_follow_the_conditional_density(fitted, column):
    model, table = fitted
    j, value = table.columns.get_loc(column), 2.5
    X = model.sample(40_000, given={column: value})[0]
    assert (X[:, j] == value).all()
    at = (table[column] < value).mean()
    for level in (0.1, 0.5, 0.8):
        expected = integrate.quad(lambda v: model.copula_.pdf(np.roll([at, v], j)), 0, level)[0]
        drawn = (X[:, 1 - j] <= table.iloc[:, 1 - j].quantile(level)).mean()
        assert drawn == pytest.approx(expected, abs=0.01)


def test_each_row_may_have_its_own_given_values(fitted):
    model, table = fitted
    given = {0: table["size"], "mass": table["mass"]}
    X, labels = model.sample(len(table), given, random_state=1)
    np.testing.assert_array_equal(X, table)
    expected = model.predict_proba(table).max(axis=1).mean()
    assert (labels == model.labels_).mean() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    "given", [{"colour": 1}, {2: 1}, {0: 1, "size": 1}, {0: [1, 2]}, {0: np.nan}, [1]]
)
def test_bad_given_values_are_refused(fitted, given):
    with pytest.raises(ValueError, match="given"):
        fitted[0].sample(5, given)


@pytest.mark.parametrize(
    ("estimator", "n_parameters"),
    [
        (ck.GMCM(1), 6),
        (ck.GMCM(3), 2 + 8 + 26),
        (ck.GMCM(3, likelihood="point", max_levels=32), 2 + 8 + 26),
        (ck.GMCM(3, covariance_type="tied"), 2 + 8 + 6),
        (ck.GMCM(3, covariance_type="diag"), 2 + 8 + 8),
        (ck.SMCM(3), 2 + 8 + 26 + 3),
        (ck.SMCM(3, df=4), 2 + 8 + 26),
    ],
)
def test_criteria_use_the_fitted_likelihood_and_identifiable_parameters(estimator, n_parameters):
    X = blobs(300, dim=4)[0]
    estimator.set_params(n_init=1, random_state=0).fit(X)
    deviance = -600 * estimator.lower_bound_
    assert estimator.aic(X) == pytest.approx(deviance + 2 * n_parameters)
    assert estimator.bic(X) == pytest.approx(deviance + np.log(300) * n_parameters)


@pytest.mark.parametrize("solver", ["lbfgs", "pem"])
def test_covariance_types_hold(solver):
    X = blobs(dim=5)[0]
    tied, diag = (
        ck.GMCM(3, solver=solver, covariance_type=kind, random_state=0).fit(X).covariances_
        for kind in ("tied", "diag")
    )
    np.testing.assert_allclose(tied[1:], tied[:-1], rtol=1e-12)
    assert not (diag * (1 - np.eye(5))).any()


@pytest.mark.parametrize("solver", ["lbfgs", "pem"])
def test_shrinkage_pulls_a_correlation_by_about_its_share(solver):
    u = copula_of([1], [[0, 0]], [[[1, 0.3], [0.3, 1]]]).rvs(5000, 0)
    plain, shrunk = (
        ck.GMCM(1, solver=solver, shrinkage=share, random_state=0).fit(u).covariances_[0, 0, 1]
        for share in (0, 0.4)
    )
    assert shrunk == pytest.approx(0.6 * plain, abs=0.005)


@pytest.mark.parametrize("solver", ["lbfgs", "pem"])
@pytest.mark.parametrize("df", [0.2, 1, 2.5, [0.7, 30, 1e5]])
def test_fixed_degrees_of_freedom_stay(solver, df):
    model = ck.SMCM(3, df=df, solver=solver, n_init=2, tol=1e-2, random_state=0).fit(blobs(150)[0])
    assert sorted(model.df_) == np.broadcast_to(df, 3).tolist()


@MODELS
def test_a_seed_of_any_kind_repeats_the_fit(model):
    X = np.random.default_rng(0).random((100, 2))
    for seed in (lambda: 3, lambda: np.random.RandomState(3), lambda: np.random.default_rng(3)):
        one, other = (model(3, n_init=2, random_state=seed()).fit(X) for _ in range(2))
        np.testing.assert_array_equal(one.means_, other.means_)


def test_progress_goes_to_standard_error_on_request(capsys):
    for verbose in (False, True):
        ck.GMCM(2, verbose=verbose, random_state=0).fit(blobs(100)[0])
        output = capsys.readouterr()
        assert ("Racing starts" in output.err, output.out) == (verbose, "")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n_components", 0), ("n_components", 2.5), ("n_components", 10**6), ("solver", "bfgs"),
        ("likelihood", None), ("ties", "min"), ("max_levels", 1), ("covariance_type", "spherical"),
        ("shrinkage", 1), ("n_init", 0), ("n_init", "many"), ("init", "kmeans"),
        ("init", ck.copulas.random_mixture(3, 2)), ("selection", "best"), ("max_iter", -1),
        ("tol", np.nan), ("pem_stop", "never"), ("random_state", -1), ("df", 0), ("df", [1, 2, 3]),
    ],
)  # fmt: skip
def test_bad_parameters_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        ck.SMCM(**{name: value}).fit(blobs(30)[0])


def test_too_many_columns_are_refused():
    with pytest.raises(ValueError, match="past the limit"):
        ck.GMCM(2).fit(np.eye(3, 5000))
