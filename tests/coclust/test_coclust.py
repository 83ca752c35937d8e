import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from threadpoolctl import threadpool_limits

import copulakit as ck
from copulakit.coclust._similarity import Similarity
from copulakit.copulas._names import FAMILIES

RUNS = [
    *("frank_15x21", "frank_15x21_clayton", "frank_15x21_gumbel_max", "frank_15x21_gaussian"),
    *("skew_normal_60x21", "wines_12x27_frank", "wines_12x27_clayton", "wines_12x27_gumbel"),
]
# R's criterion for two clusters is not at the maximum in these runs: in the first it implies a
# log-likelihood of -6.1, below that of independence. The values here are the maxima.
NOT_MAXIMA = {"frank_15x21_clayton": -53.1083, "skew_normal_60x21": -93.8038}


def simulate(size=3, n_groups=5, p=25, copula=None, seed=0):
    draws = (copula or ck.copulas.Frank(10, size)).rvs(n_groups * p, seed)
    X = (stats.norm.ppf(draws) + 2 * np.arange(size)).T.reshape(-1, p)
    return X, np.arange(len(X)).reshape(size, n_groups).T


def plain_groups(X, size, aggregate):
    """The candidates, from the whole similarity matrix."""
    similarity = np.abs(stats.spearmanr(X, axis=1).statistic).round(12) - 2 * np.eye(len(X))
    free = list(range(len(X)))
    while len(free) >= size:
        members = list(max(itertools.combinations(free, 2), key=similarity.__getitem__))[::-1]
        while len(members) < size:
            others = [row for row in free if row not in members]
            nominees = [others[similarity[member, others].argmax()] for member in members]
            members.append(
                max(nominees, key=lambda row: aggregate(similarity[row, members]).round(11))
            )
        free = [row for row in free if row not in members]
        yield members


def plain_fit(X, groups, copula="frank", ties="max", margins="empirical", method="ml", df=None):
    pooled = np.column_stack([X[list(rows)].ravel() for rows in zip(*groups, strict=True)])
    u = stats.rankdata(pooled, ties, axis=0) / (len(pooled) + 1)
    u = stats.norm.cdf(stats.zscore(pooled)) if margins == "normal" else u
    options = {"structure": "exchangeable"} if copula in ("gaussian", "student_t") else {}
    return FAMILIES[copula].fit(
        u, method, likelihood="point", **options, **({"df": df} if df else {})
    )


@pytest.mark.parametrize("name", RUNS)
def test_the_r_packages_results(shared, name):
    run = json.loads((shared / "reference" / "coclust.json").read_text())[name]
    settings = {key: run[key] for key in ("n_initial", "copula", "aggregate", "ties")}
    model = ck.CoClust(run["n_clusters_tried"], **settings).fit(run["X"])
    assert (model.n_clusters_, model.index_matrix_.tolist()) == (
        run["n_clusters"],
        run["index_matrix"],
    )
    np.testing.assert_allclose(model.log_likelihood_path_, run["log_likelihood_path"], atol=1e-4)
    assert model.log_likelihood_ == pytest.approx(run["log_likelihood"], abs=1e-4)
    assert (model.theta_, model.std_error_) == pytest.approx(
        (run["theta"], run["std_error"]), rel=2e-4
    )
    criteria = {int(k): value for k, value in run["bic"].items()}
    if name in NOT_MAXIMA:
        two = plain_fit(np.array(run["X"]), model.initial_groups_[2], "clayton")
        assert two.bic == pytest.approx(NOT_MAXIMA[name], abs=1e-4)
        assert two.bic < criteria[2]
        criteria[2] = two.bic
    assert model.criterion_ == pytest.approx(criteria, abs=1e-4)


@pytest.mark.parametrize("aggregate", ["median", "mean", "max"])
@pytest.mark.parametrize("size", [2, 3, 6])
def test_candidates_are_those_of_the_whole_matrix(aggregate, size):
    rng = np.random.default_rng(size)
    X = rng.normal(size=(50, 30)) + np.outer(rng.normal(size=50), rng.normal(size=30))
    found = [rows.tolist() for rows in Similarity(X).groups(size, aggregate)]
    assert found == list(plain_groups(X, size, getattr(np, aggregate)))


@pytest.mark.sweep
@pytest.mark.parametrize(
    "settings",
    [
        *({"copula": name} for name in ("frank", "clayton", "gumbel", "gaussian")),
        {"copula": "student_t", "df": 3},
        {"ties": "average", "method": "mpl"},
        {"margins": "normal", "copula": "gumbel"},
        {"method": "itau"},
        {"method": "irho", "copula": "gumbel"},
        {"method": "irho", "copula": "student_t", "df": 5},
    ],
    ids=str,
)
@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_every_step_is_the_plain_algorithms(settings, size):
    noise = np.random.default_rng(0).normal(2, 2, (2 * size, 25))
    X = np.vstack([simulate(size, 4)[0], noise]).round(1)
    groups, fits = [], []
    for rows in Similarity(X).groups(size, "median"):
        assignments = itertools.permutations(rows) if groups else [rows]
        tried = [
            (plain_fit(X, [*groups, assignment], **settings), list(assignment))
            for assignment in assignments
        ]
        fit, assignment = max(tried, key=lambda pair: pair[0].log_likelihood)
        if not groups or fit.log_likelihood > fits[-1].log_likelihood:
            groups.append(assignment)
            fits.append(fit)
    model = ck.CoClust(size, **settings).fit(X)
    assert model.index_matrix_.tolist() == groups
    np.testing.assert_allclose(
        model.log_likelihood_path_, [f.log_likelihood for f in fits], atol=1e-5
    )
    assert (model.theta_, model.std_error_) == pytest.approx(
        (fits[-1].parameters[0], fits[-1].std_error)
    )


def test_the_attributes_agree(tier):
    X, truth = simulate(n_groups=8)
    X = np.vstack([X, np.random.default_rng(0).normal(size=(4, 25))])
    model = ck.CoClust(copula="gumbel", criterion="aic").fit(X)
    assert ck.coclust_scores(model, truth) == (1, 1, 1, 1)
    assert model.discarded_.tolist() == [24, 25, 26, 27]
    assert model.labels_[24:].tolist() == model.groups_[24:].tolist() == [-1] * 4
    np.testing.assert_array_equal(
        model.index_matrix_[model.groups_[:24], model.labels_[:24]], range(24)
    )
    u = ck.pseudo_observations(model.clustered_data_, "max")
    assert model.copula_.logpdf(u).sum() == pytest.approx(model.log_likelihood_)
    assert (np.diff(model.log_likelihood_path_) > 0).all()
    wald = 2 * stats.norm.sf((model.theta_ - 1) / model.std_error_)
    assert model.p_value_ == pytest.approx(wald, rel=1e-9, abs=0)
    for size, groups in model.initial_groups_.items():
        assert model.criterion_[size] == pytest.approx(plain_fit(X, groups, "gumbel").aic)
        assert model.criterion_[size] == pytest.approx(
            2 - 2 * model.initial_log_likelihoods_[size][-1]
        )
    np.testing.assert_array_equal(clone(model).fit_predict(pd.DataFrame(np.exp(X))), model.labels_)


@pytest.mark.parametrize(
    ("copula", "name"),
    [(ck.copulas.Clayton(5, 3), "clayton"), (ck.copulas.StudentT(0.85, 2, 3), "student_t")],
)
def test_auto_finds_the_family(copula, name):
    X, truth = simulate(n_groups=10, p=40, copula=copula)
    model = ck.CoClust(range(2, 5), copula="auto").fit(X)
    assert (model.family_, len(model.family_criterion_)) == (name, 5)
    assert model.copula_.tau == pytest.approx(copula.tau, abs=0.05)
    assert model.log_likelihood_ == pytest.approx(
        plain_fit(X, model.index_matrix_, name).log_likelihood
    )
    assert ck.coclust_scores(model, truth).group_ppv == 1


def test_the_exhaustive_algorithm_takes_the_best_of_everything():
    X = simulate(2, 4)[0][:7]
    groups, free = [], set(range(7))
    while len(free) > 1:
        assignments = (itertools.permutations if groups else itertools.combinations)(
            sorted(free), 2
        )
        groups.append(
            max(
                assignments,
                key=lambda assignment: plain_fit(X, [*groups, assignment]).log_likelihood,
            )
        )
        free -= set(groups[-1])
    model = ck.CoClust(2, algorithm="exhaustive").fit(X)
    assert [*map(tuple, model.index_matrix_.tolist())] == groups
    X, truth = simulate(n_groups=4)
    assert ck.coclust_scores(ck.CoClust(algorithm="exhaustive").fit(X), truth) == (1, 1, 1, 1)


def test_swaps_find_what_all_assignments_find_and_reach_many_clusters():
    X = simulate(6, 4)[0]
    by_swaps, by_all = (ck.CoClust(6, search=search).fit(X) for search in ("swaps", "all"))
    np.testing.assert_array_equal(by_swaps.index_matrix_, by_all.index_matrix_)
    X, truth = simulate(12, 6)
    assert ck.coclust_scores(ck.CoClust(range(10, 15)).fit(X), truth) == (1, 1, 1, 1)


@pytest.mark.parametrize("copula", ["frank", "clayton", "gaussian"])
def test_pairs_may_depend_negatively(copula):
    X, truth = simulate(2, 6, 40, ck.copulas.Frank(-9))
    model = ck.CoClust(2, copula=copula).fit(X)
    assert model.theta_ < 0
    assert ck.coclust_scores(model, truth).group_ppv == 1


def test_threads_change_nothing():
    X = simulate(5, 8, 60)[0]
    with threadpool_limits(1):
        alone = ck.CoClust(5).fit(X)
    np.testing.assert_array_equal(
        ck.CoClust(5).fit(X).log_likelihood_path_, alone.log_likelihood_path_
    )


def test_saving_keeps_everything(tmp_path):
    model = ck.CoClust(range(2, 4), copula=ck.copulas.Gumbel).fit(simulate()[0])
    ck.save(model, tmp_path / "model.ck")
    for copy in (ck.load(tmp_path / "model.ck"), pickle.loads(pickle.dumps(model))):
        assert (vars(copy).keys(), copy.n_clusters) == (vars(model).keys(), range(2, 4))
        assert repr(copy.copula_) == repr(model.copula_)
        for name in vars(model).keys() - {"copula", "copula_", "n_clusters"}:
            np.testing.assert_equal(getattr(copy, name), getattr(model, name))


def test_constant_rows_are_discarded():
    X, truth = simulate(n_groups=7)
    with pytest.warns(UserWarning, match="2 constant rows are discarded, the first being row 0"):
        model = ck.CoClust().fit(np.vstack([np.ones((2, 25)), X]))
    assert ck.coclust_scores(model, truth + 2) == (1, 1, 1, 1)


def test_few_rows_narrow_the_search():
    X = simulate(n_groups=1)[0]
    with pytest.warns(UserWarning, match="no more than 3 clusters"):
        assert ck.CoClust().fit(X).criterion_.keys() == {2, 3}
    with pytest.warns(UserWarning, match="only 3 groups of 5"):
        assert ck.CoClust().fit(simulate()[0]).n_clusters_ == 3


@pytest.mark.parametrize("copula", ["frank", "clayton", "gumbel", "auto"])
@pytest.mark.parametrize("p", [3, 30])
def test_a_table_with_no_dependence_ends_with_a_warning(copula, p):
    with pytest.warns(UserWarning, match="may be chance"):
        model = ck.CoClust(copula=copula).fit(np.random.default_rng(0).normal(size=(24, p)))
    assert np.isfinite([model.theta_, model.p_value_, *model.criterion_.values()]).all()


@pytest.mark.parametrize("margins", ["empirical", "normal"])
def test_copies_of_one_row_give_a_bounded_estimate(margins):
    with pytest.warns(UserWarning, match="nearly identical"):
        model = ck.CoClust(3, margins=margins).fit(np.tile(np.arange(20) * 1e300, (9, 1)))
    assert np.isfinite(model.log_likelihood_)


@pytest.mark.parametrize(
    ("settings", "shape", "message"),
    [
        ({"n_clusters": 7}, (6, 9), "7 clusters need as many rows"),
        ({"n_clusters": range(1, 3)}, (6, 9), "from 2 to 50"),
        ({"n_clusters": []}, (6, 9), "each of n_clusters"),
        ({"n_clusters": range(2, 10**12)}, (6, 9), "from 2 to 50"),
        ({"n_clusters": 11, "search": "all"}, (30, 9), "from 2 to 10"),
        ({"copula": "joe"}, (30, 9), "must be one of 'frank'"),
        ({"algorithm": "exhaustive"}, (300, 9), "for small tables"),
        ({}, (30, 2), "at least 3"),
        ({}, (100_001, 3), "past the limits"),
    ],
)
def test_what_cannot_be_done_is_refused(settings, shape, message):
    with pytest.raises(ValueError, match=message):
        ck.CoClust(**settings).fit(np.random.default_rng(0).normal(size=shape))


def test_a_missing_value_is_located():
    X = simulate()[0]
    X[4, 7] = np.nan
    with pytest.raises(ValueError, match=r"NaN, first at row 4, column 7.*cannot use pairwise"):
        ck.CoClust().fit(X)


def test_scores_of_the_package_papers_example(shared):
    run = json.loads((shared / "reference" / "coclust.json").read_text())["skew_normal_60x21"]
    scores = ck.coclust_scores(run["index_matrix"], np.arange(60).reshape(3, 20).T)
    assert scores == pytest.approx((0.65, 44 / 60, 13 / 15, 44 / 45))
    with pytest.raises(ValueError, match="names a row twice"):
        ck.coclust_scores([[0, 1], [1, 2]], [[0, 1]])
