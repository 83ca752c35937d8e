import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import elementwise
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import parametrize_with_checks

import copulakit as ck
from copulakit.copulas import GaussianMixture, reproducibility_mixture, reproducibility_parameters
from copulakit.idr._rates import learn_rates

SOLVERS = pytest.mark.parametrize("solver", ["lbfgs", "pem", "nelder-mead", "annealing"])
TRUTH = (0.7, 2, 1, 0.8)


def simulate(n=3000, parameters=TRUTH, dim=2, seed=0):
    return reproducibility_mixture(*parameters, dim).rvs(n, seed)


def estimates(model):
    return np.array([model.noise_weight_, model.mu_, model.sigma_, model.rho_])


def textbook(X, noise_weight, mu, sigma, rho):
    """Return latent values, local idr and the copula's log-density, by scipy alone."""
    u, dim = stats.rankdata(X, axis=0) / (len(X) + 1), X.shape[1]

    def margin(function, z):
        return noise_weight * function(z) + (1 - noise_weight) * function(z, mu, sigma)

    z = elementwise.find_root(lambda z, u: margin(stats.norm.cdf, z) - u, (-30, 30), args=(u,)).x
    noise = noise_weight * stats.norm.pdf(z).prod(axis=1)
    covariance = sigma**2 * np.where(np.eye(dim), 1, rho)
    joint = noise + (1 - noise_weight) * stats.multivariate_normal([mu] * dim, covariance).pdf(z)
    return z, noise / joint, np.log(joint / margin(stats.norm.pdf, z).prod(axis=1))


@pytest.mark.sweep
@parametrize_with_checks([ck.IDR(n_init=1)])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_the_papers_results(shared):
    folder = shared / "data" / "genomics"
    table = pd.read_csv(folder / "fresh_vs_frozen.csv.gz")
    model = ck.IDR().fit(table[["PreVsPost.Fresh.tstat", "PreVsPost.Frozen.tstat"]].abs())
    assert estimates(model).round(2).tolist() == [0.73, 1.08, 1.32, 0.86]
    assert model.reproducible().sum() == pytest.approx(1667, abs=3)
    assert model.labels_.sum() == pytest.approx(3069, abs=3)

    p_values = pd.read_csv(folder / "u133_vs_exon.csv.gz", index_col=0)
    for scores in (1 - p_values, -p_values):
        model = ck.IDR().fit(scores)
        assert model.reproducible().sum() == pytest.approx(3546, rel=0.01)
        assert model.labels_.sum() == pytest.approx(4510, rel=0.01)
    like_r = ck.IDR(likelihood="point", ties="max", max_levels=None).fit(1 - p_values)
    np.testing.assert_allclose(estimates(like_r), [0.710, 1.825, 1.315, 0.756], atol=1e-3)


@pytest.mark.parametrize("dim", [2, 4])
def test_the_fit_is_the_textbook_maximum(dim):
    X = simulate(800, dim=dim)
    model = ck.IDR(likelihood="point").fit(X)
    z, local_idr, log_density = textbook(X, *estimates(model))
    np.testing.assert_allclose(model.transform(X), z, atol=1e-9)
    np.testing.assert_allclose(model.local_idr_, local_idr, rtol=1e-8)
    np.testing.assert_allclose(
        model.idr_, [local_idr[model.local_idr_ <= x].mean() for x in model.local_idr_]
    )
    assert model.lower_bound_ == pytest.approx(log_density.mean()) == model.score(X)
    assert model.bic(X) == pytest.approx(4 * np.log(800) - 2 * log_density.sum())
    for step in 1e-3 * np.vstack([np.eye(4), -np.eye(4)]):
        assert textbook(X, *(estimates(model) + step))[2].mean() < model.lower_bound_


@pytest.mark.parametrize("fixed", [{}, {"mu": 2.5}, {"sigma": 1.5}, {"rho": 0.5}])
def test_the_last_iterate_of_pseudo_em_is_a_fixed_point(fixed):
    X = simulate(800, dim=3)
    found = estimates(
        ck.IDR(solver="pem", pem_result="last", likelihood="point", fixed=fixed).fit(X)
    )
    z, local_idr, _ = textbook(X, *found)

    def expected_likelihood(_, mu, sigma, rho):
        signal = stats.multivariate_normal([mu] * 3, sigma**2 * np.where(np.eye(3), 1, rho))
        return (1 - local_idr) @ signal.logpdf(z)

    assert found[0] == pytest.approx(local_idr.mean(), abs=1e-5)
    for name, step in zip(["mu", "sigma", "rho"], 1e-4 * np.eye(4)[1:], strict=True):
        best = max(expected_likelihood(*(found + step)), expected_likelihood(*(found - step)))
        assert (best > expected_likelihood(*found)) == (name in fixed)


@pytest.mark.sweep
@SOLVERS
def test_a_poor_start_converges_near_the_truth(solver):
    X = simulate(10_000, (0.95, 3, 2, 0.5), dim=3)
    n_init = "auto" if solver == "pem" else 1  # pseudo-EM alone drifts to all signal from here
    model = ck.IDR(solver=solver, init=(0.32, 3.62, 3.74, 0.08), n_init=n_init, random_state=0).fit(
        X
    )
    assert (np.abs(estimates(model) - [0.95, 3, 2, 0.5]) < [0.01, 0.5, 0.5, 0.1]).all()
    assert model.lower_bound_ > ck.IDR().fit(X).lower_bound_ - (1e-3 if solver == "pem" else 1e-5)
    assert (model.converged_, model.n_iter_) == (True, len(model.lower_bounds_))


@SOLVERS
def test_fixed_parameters_and_bounds_hold(solver):
    settings = {"fixed": {"mu": 2.5}, "bounds": {"rho": (0.1, 0.6)}, "n_init": 1, "random_state": 0}
    model = ck.IDR(solver=solver, **settings).fit(simulate(1000))
    assert (model.mu_, model.n_parameters_) == (2.5, 3)
    assert model.rho_ == pytest.approx(0.6, abs=1e-6)


def test_the_share_of_noise_among_the_selected_is_the_threshold():
    selected = []
    for seed in range(10):
        X, is_signal = reproducibility_mixture(0.8, 2.5, 1.3, 0.6).sample(20_000, seed)
        selected.extend(is_signal[ck.IDR().fit(X).reproducible(0.05)])
    assert 1 - np.mean(selected) == pytest.approx(0.05, abs=0.005)


@pytest.mark.parametrize("settings", [{}, {"solver": "pem", "spread_ties": True}])
@pytest.mark.parametrize("dim", [2, 3])
def test_order_and_scale_change_no_digit(settings, dim):
    X = simulate(5000, dim=dim).round(2)
    order = np.random.default_rng(0).permutation(len(X))
    first, second = ck.IDR(**settings).fit(X), ck.IDR(**settings).fit(np.exp(X[order, ::-1]))
    np.testing.assert_array_equal(second.idr_, first.idr_[order])
    assert pd.Series(first.idr_).groupby([*X.T]).nunique().max() == 1


def test_many_rows_are_fitted_in_stages():
    model = ck.IDR().fit(simulate(150_000))
    np.testing.assert_allclose(estimates(model), TRUTH, atol=0.05)


def test_ten_distinct_scores():
    X = np.floor(simulate() * 10)
    with pytest.warns(
        UserWarning, match="100% of the scores in column [01] are tied, with only 10"
    ):
        model = ck.IDR().fit(X)
    assert pd.Series(model.idr_).groupby([*X.T]).nunique().max() == 1
    assert model.noise_weight_ == pytest.approx(0.7, abs=0.1)


def test_equal_local_rates_share_their_global_one():
    rates = learn_rates(np.array([0.1, 1, 0.4, 0.1, 1]), None)[1]
    np.testing.assert_allclose(rates, [0.1, 0.52, 0.2, 0.1, 0.52])


def test_weights_equal_repetition():
    X, counts = simulate(1000), np.random.default_rng(0).integers(0, 3, 1000)
    weighted, repeated = ck.IDR().fit(X, sample_weight=counts), ck.IDR().fit(X.repeat(counts, 0))
    np.testing.assert_allclose(weighted.idr_.repeat(counts), repeated.idr_, rtol=1e-4)
    assert np.isfinite(weighted.idr_).all()


def test_new_rows_are_rated_alone_and_like_the_training_rows(tmp_path):
    X = pd.DataFrame(simulate(), columns=["a", "b"])
    ck.save(ck.IDR(filter_weak=True, bounds={"mu": (1, 5)}).fit(X), tmp_path / "idr.ck")
    model = ck.load(tmp_path / "idr.ck")
    np.testing.assert_array_equal(model.predict_idr(X), model.idr_)
    np.testing.assert_array_equal(model.predict_idr(X[7:8]), model.idr_[7:8])
    np.testing.assert_array_equal(model.predict(X), model.labels_)
    np.testing.assert_array_equal(model.predict_proba(X)[:, 0], model.local_idr_)
    beyond = model.predict_idr(pd.DataFrame([[9, 9], [-9, -9]], columns=["a", "b"]))
    assert (beyond[0] < 1e-3, beyond[1]) == (True, model.idr_.max())
    drawn, is_signal = model.sample(5000, random_state=0)
    assert is_signal.mean() == pytest.approx(0.3, abs=0.04)
    assert np.isin(drawn, X).all()


def test_rows_that_are_weak_throughout_can_be_filtered():
    X = simulate(5000, (0.6, 0.8, 1.8, 0.95))
    plain, filtered = ck.IDR().fit(X), ck.IDR(filter_weak=True).fit(X)
    is_weak = plain.transform(X).sum(axis=1) < 0
    assert plain.labels_[is_weak].any()
    np.testing.assert_array_equal(filtered.local_idr_, np.where(is_weak, 1, plain.local_idr_))


def test_negative_correlation_is_optional():
    X = simulate(5000, (0.6, 3, 1, -0.3), dim=3)
    assert ck.IDR().fit(X).rho_ == 0
    assert ck.IDR(allow_negative_rho=True).fit(X).rho_ == pytest.approx(-0.3, abs=0.05)


@pytest.mark.sweep
@SOLVERS
@pytest.mark.parametrize("kind", ["noise", "copies", "opposites"])
def test_degenerate_data_give_finite_rates_and_a_warning(solver, kind):
    X = np.random.default_rng(0).normal(size=(500, 2))
    X[:, 1] = {"noise": X[:, 1], "copies": X[:, 0], "opposites": -X[:, 0]}[kind]
    with pytest.warns(ConvergenceWarning, match="degenerate"):
        model = ck.IDR(solver=solver, n_init=2, max_iter=60, random_state=0).fit(X)
    assert ((model.idr_ >= 0) & (model.idr_ <= 1)).all()


def test_conversion_to_and_from_the_general_copula():
    special = reproducibility_mixture(*TRUTH, dim=3)
    unit = np.array([2, 0.5, 7])
    general = GaussianMixture(
        special.weights[::-1],
        special.means[::-1] * unit + 4,
        special.covariances[::-1] * np.outer(unit, unit),
    )
    np.testing.assert_allclose(reproducibility_parameters(general), TRUTH)
    X = simulate(dim=3)
    pinned = ck.IDR(init=general, max_iter=0).fit(X)
    np.testing.assert_allclose(estimates(pinned), TRUTH)
    assert ck.GMCM(init=pinned.copula_, max_iter=0).fit(X).lower_bound_ == pytest.approx(
        pinned.lower_bound_
    )


def test_stopping_early_is_reported():
    with pytest.warns(ConvergenceWarning, match="after 2 iterations"):
        assert not ck.IDR(solver="pem", max_iter=2).fit(simulate()).converged_


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"init": (0.5, 1, 1)}, "four numbers"),
        ({"init": (1.5, 1, 1, 0)}, "starting noise_weight must be a number from 0 to 1"),
        ({"init": ck.copulas.random_mixture(3, random_state=0)}, "2 components"),
        ({"fixed": {"alpha": 0.5}}, "each key of fixed"),
        ({"fixed": ["mu"]}, "must be a dict"),
        ({"fixed": {"sigma": -1}}, "a fixed sigma"),
        ({"bounds": {"rho": (0.9, 0.1)}}, "upper bound of rho"),
        ({"pem_result": "first"}, "pem_result"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        ck.IDR(**settings).fit(simulate(50))


def test_bad_scores():
    X = simulate(200)
    with pytest.raises(ValueError, match="its columns must be the replicates"):
        ck.IDR().fit(X.T)
    with pytest.raises(ValueError, match="column 1 is constant"):
        ck.IDR().fit(X * [1, 0])
