import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats
from sklearn.metrics import adjusted_rand_score as ari
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV

import copulakit as ck
from box_oracle import with_gaps

KINDS = pytest.mark.parametrize("margins", ["linear", "smooth", "ranks"])
MEANS = np.array([[0.0, 0], [4, 1], [1, 5]])
COVARIANCES = np.array([[[1, 0.6], [0.6, 1]], [[0.5, -0.2], [-0.2, 0.5]], [[1.5, 0], [0, 0.4]]])


def clusters(n=1500, covariances=COVARIANCES, seed=0):
    rng = np.random.default_rng(seed)
    labels = rng.choice(3, n, p=[0.5, 0.3, 0.2])
    noise = np.linalg.cholesky(covariances)[labels] @ rng.normal(size=(n, 2, 1))
    return MEANS[labels] + noise[..., 0], labels


def true_log_density(Z):
    parts = zip([0.5, 0.3, 0.2], MEANS, COVARIANCES, strict=True)
    return np.log(sum(w * stats.multivariate_normal(m, C).pdf(Z) for w, m, C in parts))


def fit(X, n_components=3, sample_weight=None, **settings):
    model = ck.TransformedMixture(n_components, random_state=0, **settings)
    return model.fit(X, sample_weight=sample_weight)


@pytest.mark.parametrize("covariance_type", ["full", "tied", "diag"])
def test_linear_margins_without_pooling_are_a_gaussian_mixture(covariance_type):
    X = clusters()[0] * [1000, 0.01] + [5e6, -3]
    settings = {"covariance_type": covariance_type, "tol": 1e-10}
    ours = fit(X, margins="linear", pooling=0, **settings)
    peer = GaussianMixture(3, reg_covar=0, means_init=ours.means_, max_iter=999, **settings).fit(X)
    np.testing.assert_allclose(ours.score_samples(X), peer.score_samples(X), atol=2e-3)
    np.testing.assert_allclose(ours.transform(X), X, rtol=1e-12)
    assert ours.bic(X) == pytest.approx(peer.bic(X), abs=0.01)
    assert ours.aic(X) == pytest.approx(peer.aic(X), abs=0.01)
    assert ours.lower_bound_ == pytest.approx(peer.score(X), abs=1e-6)
    doubt = -np.log(peer.predict_proba(X).max(axis=1)).sum()
    assert ours.icl(X) == pytest.approx(peer.bic(X) + 2 * doubt, abs=0.1)


def test_the_defaults_recover_a_gaussian_mixture():
    model = fit(clusters(30_000)[0])
    assert model.margins_ == "linear"
    np.testing.assert_allclose(model.weights_, [0.5, 0.3, 0.2], atol=0.01)
    np.testing.assert_allclose(model.means_, MEANS, atol=0.04)
    np.testing.assert_allclose(model.covariances_, COVARIANCES, atol=0.06)


@pytest.mark.parametrize("sign", [1, -1])
def test_smooth_margins_recover_a_log_normal_mixture(sign):
    (Z, labels), new = clusters(20_000), clusters(5000, seed=1)[0]
    model = fit(sign * np.exp(Z))
    assert model.margins_ == "smooth"
    truth = (true_log_density(new) - new.sum(axis=1)).mean()
    assert model.score(sign * np.exp(new)) == pytest.approx(truth, abs=0.01)
    np.testing.assert_allclose(
        np.log(sign * model.inverse_transform(model.means_)), MEANS, atol=0.05
    )
    assert ari(labels, model.labels_) > 0.95


def test_ranks_are_chosen_when_the_margins_hide_the_clusters():
    Z, labels = clusters(3000)
    X = special.ndtri(ck.pseudo_observations(Z))
    model = fit(X)
    assert model.margins_ == "ranks"
    assert ari(labels, model.labels_) > 0.95
    assert list(model.candidates_["margins"]) == ["linear", "smooth", "ranks"]
    assert list(model.candidates_["chosen"]) == [False, False, True]
    np.testing.assert_array_equal(*(fit(x, margins="ranks").labels_ for x in (X, np.exp(Z))))


def test_student_components_recover_their_degrees_of_freedom():
    X = np.vstack([stats.multivariate_t(mean, df=4, seed=0).rvs(15_000) for mean in 3 * MEANS[:2]])
    model = fit(X, 2, components="student")
    np.testing.assert_allclose(model.df_, 4, atol=0.4)
    np.testing.assert_allclose(model.scales_, [np.eye(2)] * 2, atol=0.08)
    assert not hasattr(model, "covariances_")


@pytest.mark.parametrize("model", [ck.TransformedMixture, ck.GMCM])
def test_proportional_covariances_share_their_shape(model):
    volumes = np.array([1, 0.25, 0.5])[:, None, None]
    X = clusters(20_000, volumes * COVARIANCES[0])[0]
    found = model(3, covariance_type="proportional", random_state=0).fit(X).covariances_
    ratios = found / found[0]
    np.testing.assert_allclose(ratios, ratios[:, :1, :1] * np.ones((2, 2)), rtol=1e-9)
    np.testing.assert_allclose(ratios[:, 0, 0], volumes.ravel(), rtol=0.12)


@pytest.mark.parametrize(
    ("covariance_type", "covariances"),
    [
        ("full", COVARIANCES),
        ("tied", COVARIANCES[[1, 1, 1]]),
        ("proportional", np.array([0.2, 1, 0.5])[:, None, None] * COVARIANCES[0]),
        ("diag", np.array([[0.2, 0.9], [0.5, 0.5], [1, 0.3]])[:, None] * np.eye(2)),
    ],
)
def test_the_covariance_type_and_the_number_of_components_are_found(covariance_type, covariances):
    X = clusters(900, covariances)[0]
    model = fit(X, range(2, 5), covariance_type="auto", margins="linear", criterion="bic")
    assert (model.n_components_, model.covariance_type_) == (3, covariance_type)
    assert len(model.candidates_) == 12
    chosen = model.candidates_[model.candidates_["chosen"]].iloc[0]
    assert chosen["bic"] == pytest.approx(model.bic(X), abs=0.01)
    assert chosen["icl"] == pytest.approx(model.icl(X), abs=0.01)


@pytest.mark.parametrize("skew", [np.positive, np.exp])
def test_one_population_is_one_cluster(skew):
    assert fit(skew(np.random.default_rng(0).normal(size=(500, 3))), range(1, 4)).n_components_ == 1


def fine_grid(column):
    """Reach far into the tails, and resolve the steps around tied values."""
    values = np.unique(column)
    halfway = np.convolve(np.pad(values, 1, "reflect", reflect_type="odd"), [0.5, 0.5], "valid")
    inner = np.union1d(halfway, np.linspace(halfway[0], halfway[-1], 100))
    far = np.ptp(column) * np.geomspace(1e-4, 1e3, 100)
    edges = np.concatenate([inner[0] - far[::-1], inner, inner[-1] + far])
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges)


@pytest.mark.sweep
@KINDS
@pytest.mark.parametrize("components", ["normal", "student"])
@pytest.mark.parametrize("is_tied", [False, True])
def test_the_density_integrates_to_one_and_to_the_cdf(margins, components, is_tied):
    X = np.exp(clusters(600)[0] / 3)
    X = np.c_[X[:, 0].clip(1), np.round(X[:, 1] * 2) / 2] if is_tied else X
    model = fit(X, margins=margins, components=components, n_init=2)
    (x, dx), (y, dy) = map(fine_grid, X.T)
    points = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
    masses = np.exp(model.score_samples(points)).reshape(len(x), -1) * np.outer(dx, dy)
    assert masses.sum() == pytest.approx(1, abs=0.005)
    below = masses[x < 2][:, y < 2.25].sum()
    assert below == pytest.approx(model.cdf([[2, 2.249]])[0], abs=0.01)


@KINDS
def test_outliers_score_lower_the_farther_they_are(margins):
    X = np.exp(clusters()[0] / 3)
    model = fit(X, margins=margins)
    for end, side in ((X.max(axis=0), 1), (X.min(axis=0), -1)):
        scores = model.score_samples(end + side * np.array([3, 30, 3e3, 3e9])[:, None])
        assert (np.diff(scores) < 0).all()
        assert np.quantile(model.score_samples(X), 0.001) > scores[0]
    assert np.isfinite(model.predict_proba([[1e300, -1e300], [1.7e308, 1]])).all()


@KINDS
def test_samples_are_new_values_that_follow_the_model(margins):
    X = np.exp(clusters()[0] / 3)
    model = fit(X, margins=margins)
    drawn, labels = model.sample(20_000)
    assert not np.isin(drawn, X).any()
    np.testing.assert_allclose(np.bincount(labels) / 20_000, model.weights_, atol=0.015)
    below = (drawn[:, None] <= X[:20]).all(axis=2).mean(axis=0)
    np.testing.assert_allclose(below, model.cdf(X[:20]), atol=0.015)
    np.testing.assert_allclose(model.inverse_transform(model.transform(drawn)), drawn, rtol=1e-9)
    assert (model.sample(5, {0: 1.5})[0][:, 0] == 1.5).all()


@pytest.mark.parametrize("model", [ck.GMCM, ck.SMCM])
def test_models_of_ranks_invert_their_transform_and_have_an_icl(model):
    X = pd.DataFrame(with_gaps(np.exp(clusters(400)[0]).round(1), 0.05), columns=["a", "b"])
    fitted = model(3, n_init=2, random_state=0).fit(X)
    np.testing.assert_array_equal(fitted.inverse_transform(fitted.transform(X)), X)
    doubt = -np.log(fitted.predict_proba(X).max(axis=1)).sum()
    assert fitted.icl(X) == pytest.approx(fitted.bic(X) + 2 * doubt)


def test_a_grid_search_compares_margins():
    search = GridSearchCV(
        ck.TransformedMixture(3, random_state=0), {"margins": ["linear", "smooth"]}, cv=3
    )
    assert search.fit(np.exp(clusters(900)[0])).best_params_ == {"margins": "smooth"}


def test_one_column():
    rng = np.random.default_rng(0)
    labels = rng.random(3000) < 0.3
    x = np.exp(rng.normal(5 * labels) / 2)[:, None]
    model = fit(x, range(1, 4))
    assert (model.n_components_, model.margins_, model.copula_) == (2, "smooth", None)
    assert ari(labels, model.labels_) > 0.95
    grid = np.geomspace(1e-3, 30, 5000)
    area = integrate.trapezoid(np.exp(model.score_samples(grid[:, None])), grid)
    assert area == pytest.approx(np.diff(model.cdf([[1e-3], [30]]))[0], abs=1e-3)
    with pytest.raises(ValueError, match="two or more columns"):
        fit(x, margins="ranks")


@pytest.mark.parametrize("margins", ["linear", "smooth"])
@pytest.mark.parametrize(
    "coarsen",
    [np.round, lambda Z: Z.clip(0.3), lambda Z: with_gaps(Z, 0.3)],
    ids=["round", "clip", "gaps"],
)
def test_ties_and_gaps_do_not_bias_the_estimates(margins, coarsen):
    Z = np.random.default_rng(5).multivariate_normal([0, 0], COVARIANCES[0], 20_000)
    covariance = fit(coarsen(Z), 1, margins=margins).covariances_[0]
    assert covariance[0, 1] / np.sqrt(covariance.diagonal().prod()) == pytest.approx(0.6, abs=0.025)
    if margins == "linear":
        np.testing.assert_allclose(covariance, COVARIANCES[0], atol=0.06)


def test_imputation_is_the_conditional_mean_and_counts_stay_whole():
    Z = np.random.default_rng(5).multivariate_normal([0, 0], COVARIANCES[0], 20_000)
    model = fit(Z, 1)
    for method in ("median", "mean"):
        assert model.impute([[2, np.nan]], method)[0, 1] == pytest.approx(1.2, abs=0.04)
    counts = stats.poisson(2).ppf(special.ndtr(Z))
    drawn = fit(counts, 1).sample(5000)[0]
    assert drawn.min() == 0
    assert not (drawn % 1).any()
    assert drawn.mean() == pytest.approx(2, abs=0.07)


def test_far_apart_clusters_keep_their_spread_when_the_values_are_binned():
    X = np.random.default_rng(0).normal(size=(60_000, 2))
    X[20_001:] += 1e4
    np.testing.assert_allclose(fit(X, 2, margins="linear").covariances_, [np.eye(2)] * 2, atol=0.04)


@pytest.mark.parametrize("scale", [1e-200, 1e-30, 1e30, 1e300])
def test_the_units_do_not_matter(scale):
    X, labels = clusters(500)
    model = fit(X * scale)
    assert ari(labels, model.labels_) > 0.93
    assert model.score(X * scale) + 2 * np.log(scale) == pytest.approx(fit(X).score(X), abs=0.01)
    assert np.isfinite(model.covariances_).all()


@pytest.mark.parametrize("outlier", [1e6, 1e15, 1e300])
def test_a_wild_value_does_not_hide_the_clusters(outlier):
    X, labels = clusters(600)
    X[0, 0] = outlier
    model = fit(X)
    assert ari(labels, model.labels_) > 0.9
    assert np.isfinite(model.score_samples(X)).all()


def test_constant_and_one_hot_columns():
    X, labels = clusters(600)
    X = np.c_[X, np.full(600, 7), np.eye(3)[np.random.default_rng(1).integers(3, size=600)]]
    with pytest.warns(UserWarning, match="constant"):
        model = fit(X)
    assert ari(labels, model.labels_) > 0.9
    np.testing.assert_allclose(model.inverse_transform(model.transform(X)), X, atol=1e-9)
    assert (model.sample(50)[0][:, 3:].sum(axis=1) == 1).all()


@KINDS
@pytest.mark.filterwarnings("ignore:.*constant")
@pytest.mark.parametrize("is_coded", [False, True])
def test_a_saved_model_answers_alike(tmp_path, margins, is_coded):
    X = np.exp(clusters(300)[0] / 3).clip(1)
    X = pd.DataFrame(np.c_[X, np.ones(300)][:, : 2 + is_coded]).add_prefix("x")
    model = fit(X, range(2, 4), margins=margins, components="student", n_init=2)
    ck.save(model, tmp_path / "model.ck")
    loaded = ck.load(tmp_path / "model.ck")
    for method in ("score_samples", "predict_proba", "transform"):
        np.testing.assert_array_equal(getattr(loaded, method)(2 * X), getattr(model, method)(2 * X))
    pd.testing.assert_frame_equal(loaded.candidates_, model.candidates_)
    np.testing.assert_array_equal(loaded.scales_, model.scales_)
    assert loaded.get_params() == model.get_params()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"margins": None}, "margins must be"),
        ({"components": "t"}, "components must be"),
        ({"covariance_type": "spherical"}, "covariance_type must be"),
        ({"criterion": "awe"}, "criterion must be"),
        ({"df": 3}, "df goes with"),
        ({"pooling": -1}, "pooling"),
        ({"n_components": "many"}, "n_components"),
        ({"n_components": []}, "no number"),
        ({"n_components": [1, 2.5]}, "n_components"),
        ({"n_components": 60}, "distinct rows"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        fit(clusters(50)[0], **settings)


@pytest.mark.parametrize("name", ["lsun", "twodiamonds"])
def test_gaps_in_the_margins_are_used(shared, name):
    table = pd.read_csv(shared / "data" / "clustering" / f"{name}.csv").to_numpy()
    labels = fit(table[:, :-1], len(set(table[:, -1]))).labels_
    assert ari(table[:, -1], labels) >= 0.98


def test_select_components_takes_the_estimators_own_criterion(shared):
    table = pd.read_csv(shared / "data" / "measured" / "penguins.csv.gz")
    species = table.pop("label")
    model = ck.TransformedMixture(covariance_type="auto", margins="linear", random_state=0)
    selection = ck.select_components(model, table, range(2, 5))
    assert (selection.criterion, selection.best_estimator.n_components) == ("icl", 3)
    assert ari(species, selection.best_estimator.labels_) >= 0.93
