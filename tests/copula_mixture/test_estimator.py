import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture
from sklearn.utils.estimator_checks import parametrize_with_checks

import copulakit as ck
from copulakit import copulas as c

LAWS = {
    "normal": [[stats.norm(0, 1), stats.norm(1, 2)], [stats.norm(3, 0.7), stats.norm(-2, 1)]],
    "beta": [[stats.beta(2, 6), stats.beta(5, 3)], [stats.beta(9, 3), stats.beta(2, 5)]],
    "gamma": [
        [stats.gamma(2), stats.gamma(9, scale=2)],
        [stats.gamma(20, scale=0.4), stats.gamma(3)],
    ],
}


def simulate(margins="normal", n=1000, copulas=None, seed=0):
    copulas, parts = copulas or (c.Frank(6), c.Frank(-3)), []
    for k, (copula, laws) in enumerate(zip(copulas, LAWS[margins], strict=True)):
        u = copula.rvs((3, 7)[k] * n // 10, 2 * seed + k)
        parts.append(np.column_stack([laws[j % 2].ppf(column) for j, column in enumerate(u.T)]))
    return np.vstack(parts), np.repeat([0, 1], [*map(len, parts)])


def accuracy(labels, truth):
    return max(np.mean(labels == truth), np.mean(labels != truth))


@parametrize_with_checks([ck.CopulaMixture(n_init=1, max_iter=5)])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("margins", LAWS)
def test_parameters_are_recovered(margins):
    X, _ = simulate(margins, 10_000)
    model = ck.CopulaMixture(copula="frank", margins=margins, n_init=3, random_state=0).fit(X)
    order = np.argsort(model.weights_)
    np.testing.assert_allclose(model.weights_[order], [0.3, 0.7], atol=0.01)
    np.testing.assert_allclose([model.copulas_[k].theta for k in order], [6, -3], atol=0.4)
    for k, laws in zip(order, LAWS[margins], strict=True):
        for margin, law in zip(model.margins_[k], laws, strict=True):
            np.testing.assert_allclose(
                margin.cdf(law.ppf([0.1, 0.5, 0.9])), [0.1, 0.5, 0.9], atol=0.025
            )
    assert model.n_parameters_ == 11
    drawn, labels = model.sample(10_000)
    assert np.mean(model.predict(drawn) == labels) > 0.95
    assert stats.ks_2samp(drawn.prod(axis=1), X.prod(axis=1)).pvalue > 0.01
    assert model.cdf(X[:1])[0] == pytest.approx((drawn <= X[0]).all(axis=1).mean(), abs=0.015)


def test_em_reaches_the_joint_maximum():
    X, truth = simulate(n=400, copulas=(c.Gumbel(3), c.Gumbel(1.5)))
    model = ck.CopulaMixture(copula="gumbel", init=truth, tol=1e-9).fit(X)

    def log_densities(x):
        terms = []
        for weight, own in zip((x[0], 1 - x[0]), x[1:].reshape(2, 5), strict=True):
            law = stats.norm(own[0:4:2], own[1:4:2])
            terms.append(
                np.log(weight)
                + law.logpdf(X).sum(axis=1)
                + c.Gumbel(own[4]).logpdf(law.cdf(X).clip(1e-300, 1 - 1e-16))
            )
        return np.logaddexp(*terms)

    x = [model.weights_[0]]
    for margins, copula in zip(model.margins_, model.copulas_, strict=True):
        x += [value for margin in margins for value in (margin.law.mean, margin.law.std)] + [
            copula.theta
        ]
    x = np.array(x)
    np.testing.assert_allclose(model.score_samples(X), log_densities(x), atol=1e-9)
    best = optimize.minimize(lambda x: -log_densities(x).sum(), x, bounds=np.c_[x - 0.1, x + 0.1])
    assert 400 * model.lower_bound_ == pytest.approx(-best.fun, abs=1e-3)


def test_gaussian_copulas_with_normal_margins_are_a_gaussian_mixture():
    X, truth = simulate(copulas=(c.Gaussian(0.6, 3), c.Gaussian(-0.2, 3)))
    ours = ck.CopulaMixture(init=truth, tol=1e-10).fit(X)
    peer = GaussianMixture(2, tol=1e-10, reg_covar=0, max_iter=1000, random_state=0).fit(X)
    assert (ours.score(X), ours.aic(X), ours.bic(X)) == pytest.approx(
        (peer.score(X), peer.aic(X), peer.bic(X))
    )
    own_cluster = (peer.score_samples(X) + np.log(peer.predict_proba(X).max(axis=1))).sum()
    assert ours.awe(X) == pytest.approx(-2 * own_cluster + 2 * 19 * (1.5 + np.log(1000)))


@pytest.mark.sweep
@pytest.mark.parametrize("algorithm", ["dynamical", "em"])
@pytest.mark.parametrize("margins", ["normal", "beta", "gamma", "parzen", "histogram"])
@pytest.mark.parametrize("copula", ["clayton", "nested_frank", ["gumbel_180", "gaussian"]], ids=str)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_criterion_never_falls(algorithm, margins, copula):
    X = (simulate("beta", 300, (c.Joe(3, 3), c.Frank(2, 3)))[0] * 1.3 - 0.15).clip(0, 1)
    init = np.random.default_rng(0).integers(0, 3, len(X))
    settings = {"tol": 0} if algorithm == "dynamical" else {"max_iter": 6}
    model = ck.CopulaMixture(
        3, copula=copula, margins=margins, algorithm=algorithm, init=init, **settings
    ).fit(X)
    assert model.n_iter_ > 2
    assert np.diff(model.lower_bounds_).min() > -1e-7 * (algorithm == "em") - 1e-12
    assert model.converged_ or algorithm == "em"
    np.testing.assert_array_equal(model.predict(X), model.labels_)


@pytest.mark.parametrize("criterion", ["classification", "mixture"])
@pytest.mark.parametrize("method", ["ml", "tau", "rho"])
def test_dynamical_criteria_and_methods(criterion, method):
    X, truth = simulate()
    settings = {"algorithm": "dynamical", "criterion": criterion, "method": method, "n_init": 2}
    model = ck.CopulaMixture(copula="frank", tol=0, random_state=0, **settings).fit(X)
    assert accuracy(model.labels_, truth) > 0.99
    terms = []
    for k, (margins, copula) in enumerate(zip(model.margins_, model.copulas_, strict=True)):
        u = np.column_stack([margin.cdf(x) for margin, x in zip(margins, X.T, strict=True)])
        terms.append(copula.logpdf(u) + margins[0].logpdf(X[:, 0]) + margins[1].logpdf(X[:, 1]))
        assert copula.theta == pytest.approx(
            c.Frank.fit(u[model.labels_ == k], method).copula.theta
        )
    by_row = (
        np.max(terms, axis=0)
        if criterion == "classification"
        else np.log(model.weights_ @ np.exp(terms))
    )
    assert model.lower_bound_ == pytest.approx(by_row.mean())


def test_clusters_that_differ_only_in_dependence():
    rising = c.Clayton.from_tau(0.7)
    falling = c.Rotated(rising, 90)
    u, truth = np.vstack([rising.rvs(800, 0), falling.rvs(800, 1)]), np.repeat([0, 1], 800)
    model = ck.CopulaMixture(copula="auto", n_init=4, random_state=0).fit(stats.norm.ppf(u))
    assert (
        accuracy(model.labels_, truth)
        > accuracy(falling.logpdf(u) > rising.logpdf(u), truth) - 0.02
    )
    first, second = sorted(model.copulas_, key=lambda copula: -copula.tau)
    assert (type(first), type(second.copula), second.degrees) == (c.Clayton, c.Clayton, 90)


@pytest.mark.parametrize(
    ("name", "count", "least"), [("lsun", 3, 0.98), ("twodiamonds", 2, 0.98), ("iris", 3, 0.9)]
)
def test_data_that_ranks_cannot_cluster(shared, name, count, least):
    table = pd.read_csv(shared / "data" / "clustering" / f"{name}.csv")
    labels = ck.CopulaMixture(count, random_state=0).fit_predict(table.iloc[:, :-1])
    assert adjusted_rand_score(table.iloc[:, -1], labels) >= least


@pytest.mark.parametrize("criterion", ["awe", "bic"])
def test_the_number_of_clusters_is_selected(criterion):
    estimator = ck.CopulaMixture(copula="frank", n_init=2, random_state=0, tol=1e-3)
    selection = ck.select_components(estimator, simulate(n=600)[0], range(1, 4), criterion)
    assert selection.best_estimator.n_components == 2
    assert selection.table[criterion].idxmin() == 1


@pytest.mark.parametrize("algorithm", ["dynamical", "em"])
def test_an_empty_cluster_is_seeded_again(algorithm):
    X, truth = simulate()
    model = ck.CopulaMixture(copula="frank", algorithm=algorithm, init=np.zeros(len(X), int)).fit(X)
    assert accuracy(model.labels_, truth) > 0.99
    far = np.vstack([X, [[40, 40]]])
    with pytest.warns(ConvergenceWarning, match="all but empty"):
        lonely = ck.CopulaMixture(9, algorithm=algorithm, random_state=0, n_init=1).fit(far[-12:])
    assert np.isfinite(lonely.predict_proba(far)).all()


@pytest.mark.parametrize("algorithm", ["dynamical", "em"])
def test_no_cluster_collapses_on_readings_of_exactly_one(algorithm):
    X = (simulate("beta", 900, (c.Frank(8), c.Frank(8)))[0] * 2.2).clip(0, 1)
    init = (X == 1).all(axis=1).astype(int)
    assert init.sum() > 100
    model = ck.CopulaMixture(copula="frank", margins="beta", algorithm=algorithm, init=init).fit(X)
    assert max(abs(copula.tau) for copula in model.copulas_) < 0.9
    assert model.score_samples([[1, 1]])[0] <= 0
    assert (model.sample(5000, random_state=0)[0] == 1).mean() == pytest.approx(
        (X == 1).mean(), abs=0.03
    )
    assert np.isfinite(model.score_samples([[0, 0], [0, 1]])).all()


def test_weights_equal_repetition():
    (X, truth), counts = simulate(n=300), np.random.default_rng(0).integers(0, 3, 300)
    weighted = ck.CopulaMixture(init=truth).fit(X, sample_weight=counts)
    repeated = ck.CopulaMixture(init=truth.repeat(counts)).fit(X.repeat(counts, axis=0))
    np.testing.assert_allclose(weighted.predict_proba(X), repeated.predict_proba(X), atol=1e-8)
    assert weighted.awe(X, counts) == pytest.approx(repeated.awe(X.repeat(counts, axis=0)))


@pytest.mark.parametrize(
    "copula",
    [
        c.Joe,
        c.Rotated(c.Clayton(1, 3), 180),
        c.Nested("gumbel", [2, 1]),
        c.StudentT(0.5, 4, 3),
        "independence",
        "amh",
    ],
    ids=str,
)
def test_any_family_fits_and_is_saved(copula, tmp_path):
    X, truth = simulate("beta", 200, (c.Frank(4, 3), c.Frank(2, 3)))
    X = pd.DataFrame(X, columns=["a", "b", "c"])
    model = ck.CopulaMixture(
        copula=copula, margins=["beta", "parzen", "gamma"], init=truth, tol=1e-2
    ).fit(X)
    assert accuracy(model.labels_, truth) > 0.95
    if not isinstance(copula, str):
        assert type(model.copulas_[0]) is (copula if isinstance(copula, type) else type(copula))
    ck.save(model, tmp_path / "model.ck")
    loaded = ck.load(tmp_path / "model.ck")
    assert vars(loaded).keys() == vars(model).keys()
    np.testing.assert_array_equal(loaded.score_samples(X), model.score_samples(X))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"margins": "beta"}, "beta margins need values from 0 to 1, but column 0 runs"),
        ({"margins": ["normal"]}, "one for each of the 2 columns"),
        ({"margins": "lognormal"}, "margins must be one of"),
        ({"copula": "vine"}, "must be one of 'independence'"),
        ({"copula": "nested_gaussian"}, "family must be one of 'clayton'"),
        ({"copula": []}, "empty list"),
        ({"init": [0, 1]}, "each of the 50 rows"),
        ({"init": np.arange(50)}, "from 0 to 1"),
        ({"n_components": 51}, "only 50 distinct rows"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        ck.CopulaMixture(**settings).fit(simulate(n=50)[0])


def test_many_rows_are_worked_in_blocks():
    X, truth = simulate("beta", 140_000)
    X[::9] = 1
    model = ck.CopulaMixture(copula="frank", margins="beta", init=truth, max_iter=0).fit(X)
    by_parts = [model.score_samples(part) for part in np.array_split(X, 7)]
    assert model.lower_bound_ == pytest.approx(np.concatenate(by_parts).mean(), rel=1e-12)


@pytest.mark.parametrize("margins", ["normal", "gamma", "parzen", "histogram"])
@pytest.mark.parametrize("unit", [1e-200, 1e140])
def test_the_unit_of_measurement_changes_nothing(margins, unit):
    X, truth = simulate("gamma", 200)
    X = -X if margins == "parzen" else X  # which is truncated if it lies in [0, 1]
    model = ck.CopulaMixture(margins=margins, init=truth, max_iter=2, tol=1)
    expected = model.fit(X).lower_bound_ - 2 * np.log(unit)
    assert model.fit(X * unit).lower_bound_ == pytest.approx(expected, abs=1e-3)


def test_one_cluster_of_very_few_rows():
    X = np.array([[1, 2, 1.5], [0, 1, 0.1], [4, 3, 0.7]])
    model = ck.CopulaMixture(1, copula="independence").fit(X)
    assert [margin.law.mean for margin in model.margins_[0]] == pytest.approx(X.mean(axis=0))


@pytest.mark.parametrize("margins", ["parzen", "histogram"])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_row_far_outside_binned_margins_is_improbable(margins, side):
    X = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 500)
    model = ck.CopulaMixture(1, margins=margins).fit(X)
    far = side * (np.abs(X).max() + np.array([[6, 6], [60, 60], [6e4, 6e4]]))
    scores = model.score_samples(far)
    assert model.score_samples(X).min() - 10 > scores[0] > scores[1] > scores[2]


@pytest.mark.parametrize("seed", range(6))
def test_parzen_margins_part_two_blobs(seed):
    X = np.random.default_rng(seed).normal(size=(400, 2))
    X[200:] += 5
    labels = ck.CopulaMixture(2, margins="parzen", random_state=seed).fit_predict(X)
    assert adjusted_rand_score(np.arange(400) // 200, labels) > 0.98


def test_rows_far_out_have_the_density_of_the_gaussian_mixture():
    model = ck.CopulaMixture(1).fit(simulate()[0][:300])
    means, spreads = np.array([[m.law.mean, m.law.std] for m in model.margins_[0]]).T
    law = stats.multivariate_normal(means, model.copulas_[0].corr * np.outer(spreads, spreads))
    far = means + spreads * np.array([[12, 9], [30, -30], [-50, -45]])
    np.testing.assert_allclose(model.score_samples(far), law.logpdf(far), rtol=1e-12)


def test_a_gaussian_copula_is_averaged_over_the_nodes_of_point_masses():
    X = simulate("gamma", copulas=(c.Frank(6, 3), c.Frank(3, 3)))[0]
    X[np.quantile(X, 0.2, axis=0) > X] = 0
    model = ck.CopulaMixture(1, margins="gamma").fit(X)
    margins, copula, row = model.margins_[0], model.copulas_[0], [0, 0, 3.0]
    nodes = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
    points = [
        [a * margins[0].at_zero, b * margins[1].at_zero, margins[2].cdf(3.0)]
        for a in nodes
        for b in nodes
    ]
    in_margins = sum(margin.logpdf(x) for margin, x in zip(margins, row, strict=True))
    assert model.score_samples([row])[0] == pytest.approx(in_margins + copula.logpdf(points).mean())
