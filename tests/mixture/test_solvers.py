import numpy as np
import pytest
from scipy import optimize, special, stats
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

import copulakit as ck
from copulakit.margins._levels import LevelGrid
from copulakit.mixture._budgets import Budgets
from copulakit.mixture._coordinates import Parametrisation
from copulakit.mixture._family import Family
from copulakit.mixture._rows import RowsInMemory
from copulakit.mixture._solvers import lbfgs
from samples import assert_same_parameters, blobs, continuous_rows, copula_of, random_parameters

MODELS = pytest.mark.parametrize("model", [ck.GMCM, ck.SMCM])
SOLVERS = ["lbfgs", "l-bfgs-b", "pem", "nelder-mead", "annealing"]
TRUTH = copula_of([0.6, 0.4], [[0, 0], [3, 2]], [[[1, 0.5], [0.5, 1]], [[0.5, -0.3], [-0.3, 1]]])
POINT = {"likelihood": "point", "max_levels": None}


def textbook_em_step(copula, u, df):
    z = copula.marginal_quantile(u)
    scales = copula.covariances if df is None else copula.scales
    weights, means, new_scales, new_df = [], [], [], []
    for k, posterior in enumerate(copula.predict_proba(u).T):
        offsets = z - copula.means[k]
        q = (offsets * np.linalg.solve(scales[k], offsets.T).T).sum(axis=1)
        pull = np.ones(len(z)) if df is None else (df[k] + 2) / (df[k] + q)
        weights.append(posterior.mean())
        means.append(np.average(z, axis=0, weights=posterior * pull))
        centered = z - means[-1]
        new_scales.append((centered.T * posterior * pull) @ centered / posterior.sum())
        if df is not None:
            rest = 1 + np.average(np.log(pull) - pull, weights=posterior)
            rest += special.digamma(df[k] / 2 + 1) - np.log(df[k] / 2 + 1)
            equation = lambda nu, rest: np.log(nu / 2) - special.digamma(nu / 2) + rest  # noqa: E731
            new_df.append(optimize.brentq(equation, 0.1, 1000, (rest,), xtol=1e-13))
    unit = np.sqrt(new_scales[0].diagonal())
    anchored = (means - means[0]) / unit, new_scales / np.outer(unit, unit)
    return copula_of(weights, *anchored, new_df or None)


@pytest.mark.parametrize(("model", "df"), [(ck.GMCM, None), (ck.SMCM, [0.9, 7])])
def test_one_pseudo_em_step_is_the_textbooks(model, df):
    u = ck.pseudo_observations(TRUTH.rvs(500, 0))
    start = copula_of([0.5, 0.5], [[0, 0], [2, 3]], [np.eye(2)] * 2, df)
    with pytest.warns(ConvergenceWarning, match="after 1 iterations"):
        fitted = model(2, solver="pem", init=start, max_iter=1, **POINT).fit(u)
    expected = textbook_em_step(start, u, df).logpdf(u)
    np.testing.assert_allclose(fitted.score_samples(u), expected, atol=1e-6)
    assert fitted.lower_bounds_.tolist() == [pytest.approx(expected.mean(), abs=1e-8)]


@pytest.mark.parametrize("rule", ["likelihood", "increase", "latent", "parameters"])
def test_pseudo_em_stops_by_its_rule_and_returns_its_best_iterate(rule):
    u = ck.pseudo_observations(copula_of(*random_parameters(2, 2, seed=3), df=2).rvs(400, 0))
    copula, values, latent_values, weights = TRUTH, [], [], []
    fitted = ck.GMCM(2, solver="pem", init=copula, pem_stop=rule, tol=1e-3, **POINT).fit(u)
    for _ in range(fitted.n_iter_ + 1):
        values.append(copula.logpdf(u).mean())
        margins = copula.marginal_logpdf(copula.marginal_quantile(u)).sum(axis=1)
        latent_values.append(values[-1] + margins.mean())
        weights.append(copula.weights[0])
        copula = textbook_em_step(copula, u, None)
    np.testing.assert_allclose(fitted.lower_bounds_, values[1:], atol=1e-6)
    assert fitted.lower_bound_ == pytest.approx(max(values), abs=1e-6)
    changes = {
        "likelihood": np.abs(np.diff(values)),
        "increase": np.diff(values),
        "latent": np.abs(np.diff(latent_values)),
        "parameters": np.abs(np.diff(weights)),
    }[rule]
    assert changes[-1] < 1e-3
    assert rule == "parameters" or (changes[:-1] >= 1e-3).all()


@pytest.mark.sweep
@MODELS
@pytest.mark.parametrize("solver", ["nelder-mead", "annealing"])
def test_direct_searches_reach_the_gradient_solvers_maximum(model, solver):
    u = copula_of(TRUTH.weights, TRUTH.means, TRUTH.covariances, df=5).rvs(400, 0)
    best = model(2, tol=1e-9, selection="likelihood", random_state=0).fit(u).lower_bound_
    fitted = model(2, solver=solver, selection="likelihood", random_state=0).fit(u)
    assert best - 2e-3 < fitted.lower_bound_ < best + 1e-6
    assert (np.diff(fitted.lower_bounds_) >= 0).all()


def test_lbfgs_stops_where_an_independent_search_finds_nothing_better():
    u = ck.pseudo_observations(TRUTH.rvs(300, 0))
    fitted = ck.GMCM(2, init=TRUTH, tol=1e-11, **POINT).fit(u)

    def loss(x):
        weights = fitted.weights_ + np.array([x[0], -x[0]])
        scales = fitted.covariances_ + x[5:].reshape(2, 3)[:, [[0, 1], [1, 2]]]
        return -copula_of(weights, fitted.means_ + x[1:5].reshape(2, 2), scales).logpdf(u).mean()

    assert -loss(np.zeros(11)) == pytest.approx(fitted.lower_bound_, abs=1e-12)
    polished = optimize.minimize(loss, np.zeros(11), bounds=[(-0.05, 0.05)] * 11)
    assert -polished.fun < fitted.lower_bound_ + 1e-8


@MODELS
@pytest.mark.parametrize("solver", SOLVERS)
def test_running_out_of_iterations_warns(model, solver):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        fitted = model(2, solver=solver, init=TRUTH, max_iter=3, tol=0).fit(TRUTH.rvs(200, 0))
    assert (fitted.n_iter_, len(fitted.lower_bounds_), fitted.converged_) == (3, 3, False)


@MODELS
@pytest.mark.parametrize("solver", SOLVERS)
def test_every_attribute_describes_the_winner(model, solver):
    X = blobs(150)[0]
    fitted = model(3, solver=solver, n_init=5, tol=1e-2, random_state=0).fit(X)
    again = model(3, init=fitted.copula_, max_iter=0).fit(X)
    assert again.lower_bound_ == pytest.approx(fitted.lower_bound_, abs=1e-9)
    np.testing.assert_array_equal(again.labels_, fitted.labels_)
    assert len(fitted.lower_bounds_) == fitted.n_iter_
    assert fitted.lower_bounds_.max() <= fitted.lower_bound_
    assert fitted.converged_


def test_one_component_is_the_gaussian_copula():
    correlation = np.array([[1, 0.7, -0.2], [0.7, 1, 0.1], [-0.2, 0.1, 1]])
    X = np.random.default_rng(0).multivariate_normal(np.zeros(3), correlation, 5000)
    fitted = ck.GMCM(1, random_state=0).fit(X)
    z = stats.norm.ppf(stats.rankdata(X, axis=0) / 5001)
    np.testing.assert_allclose(fitted.covariances_[0], np.corrcoef(z.T), atol=2e-3)
    expected = stats.multivariate_normal(cov=fitted.covariances_[0]).logpdf(z)
    np.testing.assert_allclose(
        fitted.score_samples(X), expected - stats.norm.logpdf(z).sum(1), atol=1e-9
    )


@MODELS
def test_the_shortcuts_for_millions_of_rows_reach_the_maximum(model):
    X = TRUTH.rvs(60_000, random_state=0)
    best = model(2, init=TRUTH, tol=1e-8).fit(X)
    quick = model(2, init=copula_of(*random_parameters(2, 2)), n_init=3, random_state=0).fit(X)
    assert quick.converged_
    assert quick.n_iter_ <= 4  # passes over all rows
    assert quick.lower_bound_ == pytest.approx(best.lower_bound_, abs=2e-4)
    assert quick.lower_bound_ == pytest.approx(
        model(2, init=quick.copula_, max_iter=0).fit(X).lower_bound_, abs=1e-10
    )


def test_a_large_fit_from_a_given_start_needs_no_seed():
    X, start = continuous_rows(50_000)
    assert_same_parameters(*(ck.GMCM(3, init=start, random_state=s).fit(X) for s in (0, 1)), 0)


def test_only_a_run_that_cannot_reach_its_goal_is_given_up():
    rows, start = RowsInMemory(blobs(900)[0]), copula_of(*random_parameters(3, 2))._latent
    space = Parametrisation(
        rows.objective(LevelGrid.of(rows.margins, "average", 256), True), Family(3, 2)
    )
    free = lbfgs(space, start, 60, 1e-7)
    hopeful = lbfgs(space, start, 60, 1e-7, to_beat=free.trace[len(free.trace) // 4])
    hopeless = lbfgs(space, start, 60, 1e-7, to_beat=free.value + 5)
    assert hopeful.trace == free.trace
    assert (len(hopeless.trace) < len(free.trace) / 2, hopeless.converged) == (True, False)


@MODELS
def test_diagonals_alone_reach_the_maximum_of_whole_matrices(model, monkeypatch):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 40)) + np.repeat([0, 1], 300)[:, None] * rng.normal(size=40)
    estimator = model(2, covariance_type="diag", tol=1e-8, random_state=0)
    assert Family(2, 40, "diag").can_be_compact
    compact = estimator.fit(X).lower_bound_, estimator.weights_, estimator.means_[1] ** 2
    monkeypatch.setattr(Family, "can_be_compact", False)
    assert estimator.fit(X).lower_bound_ == pytest.approx(compact[0], abs=1e-4)
    np.testing.assert_allclose(estimator.weights_, compact[1], atol=1e-3)
    np.testing.assert_allclose(estimator.means_[1] ** 2, compact[2], atol=0.05)


@pytest.mark.sweep
@pytest.mark.parametrize("margins", ["linear", "smooth", None])
def test_a_sample_with_modest_ties_leads_to_the_maximum_of_all_rows(margins, monkeypatch):
    X = ck.copulas.random_mixture(2, 6, random_state=0).rvs(4000, random_state=0)
    X[:, :3] = np.where(np.abs(X[:, :3] - 0.2) < 0.06, 0.2, X[:, :3])
    model = ck.TransformedMixture(2, margins=margins) if margins else ck.GMCM(2)
    quick = model.set_params(random_state=0).fit(X).lower_bound_
    assert model.n_iter_ <= 4
    monkeypatch.setattr(Budgets, "proxy_table", lambda *_: None)
    assert quick == pytest.approx(model.set_params(tol=1e-7).fit(X).lower_bound_, abs=1e-3)


@pytest.mark.sweep
@pytest.mark.parametrize("model", [ck.GMCM, ck.SMCM, ck.TransformedMixture])
def test_starts_that_run_side_by_side_give_the_same_fit(model):
    X, fits = continuous_rows(30_000)[0], []
    for n_threads in (1, 3):
        with threadpool_limits(n_threads, "openmp"):
            fits.append(model(5, random_state=0).fit(X))
    assert_same_parameters(*fits, 0)
