"""Categories in `TransformedMixture`, against simulated truth and sums written out by hand."""

import itertools
import warnings

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import special, stats
from sklearn.metrics import adjusted_rand_score

import copulakit as ck
from mixed_tables import APART, CHANCES, GRADES, WEIGHTS, mixed_table, true_chances, with_gaps

TABLE, TRUTH = mixed_table()
NAMES = [*CHANCES]


def fitted(X, count=2, **settings):
    given = {key: settings.pop(key) for key in ("sample_weight", "known_labels") if key in settings}
    return ck.TransformedMixture(count, random_state=0, **settings).fit(X, **given)


@pytest.fixture(scope="module")
def model():
    return fitted(TABLE)


def assert_recovered(model, tolerance=0.05):
    np.testing.assert_allclose(model.weights_, WEIGHTS, atol=0.03)
    for name in CHANCES:
        assert model.categories_[name] == [*CHANCES[name]]
        np.testing.assert_allclose(
            model.level_probabilities_[name], true_chances(name), atol=tolerance
        )


@pytest.mark.sweep
@pytest.mark.parametrize(
    "settings",
    [
        *(
            {"margins": m, "components": c}
            for m in ("linear", "smooth", "ranks")
            for c in ("normal", "student")
        ),
        *({"covariance_type": kind} for kind in ("proportional", "tied", "diag")),
        {"solver": "l-bfgs-b"},
        {"pooling": 0},
        {"n_dimensions": 2},
    ],
    ids=str,
)
@pytest.mark.parametrize("has_gaps", [False, True])
def test_the_truth_is_recovered_and_saved(settings, has_gaps, tmp_path):
    X = with_gaps(TABLE) if has_gaps else TABLE
    model = fitted(X, **settings)
    assert_recovered(model)
    assert adjusted_rand_score(TRUTH, model.labels_) > 0.86
    np.testing.assert_array_equal(model.predict(X), model.labels_)
    ck.save(model, tmp_path / "m.ck")
    again = ck.load(tmp_path / "m.ck")
    np.testing.assert_array_equal(again.predict_proba(X), model.predict_proba(X))
    assert repr(again.summary(X)) == repr(model.summary(X))
    assert not model.impute(X).isna().any(axis=None)
    drawn, origins = model.sample(4000, as_frame=True)
    assert (drawn["colour"][origins == 1] == "blue").mean() == pytest.approx(0.7, abs=0.07)
    assert drawn["x"][origins == 1].mean() == pytest.approx(APART, abs=0.25)


@pytest.mark.parametrize("columns", [NAMES, [*NAMES, "x"]], ids=["alone", "with one number"])
def test_few_or_no_numbers(columns):
    model = fitted(with_gaps(TABLE[columns], 0.05), "auto", covariance_type="auto", criterion="bic")
    assert model.n_components_ == 2
    assert_recovered(model, 0.06)


def test_latent_classes_reach_the_maximum_of_plain_em():
    X = TABLE[NAMES]
    model = fitted(X, pooling=0, tol=1e-10)
    hot = [pd.get_dummies(X[name]).to_numpy(float) for name in NAMES]
    posterior = np.eye(2)[TRUTH]
    for _ in range(500):
        chances = [posterior.T @ one / posterior.sum(axis=0)[:, None] for one in hot]
        terms = np.log(posterior.mean(axis=0)) + sum(
            map(np.matmul, hot, (np.log(c).T for c in chances))
        )
        posterior = special.softmax(terms, axis=1)
    value = special.logsumexp(terms, axis=1).mean()
    assert model.score(X) == pytest.approx(value, abs=1e-7)
    assert model.n_parameters_ == 1 + 2 * (2 + 1 + 3 + 1)
    assert model.bic(X) == pytest.approx(-2 * len(X) * value + 15 * np.log(len(X)))
    every = pd.DataFrame(itertools.product(*CHANCES.values()), columns=NAMES)
    probabilities = np.exp(model.score_samples(every))
    assert probabilities.sum() == pytest.approx(1)
    is_below = (every["colour"] != "red") & ~every["smokes"]
    corner = pd.DataFrame([["green", False, "Yew", "dog"]], columns=NAMES)
    assert model.cdf(corner) == pytest.approx(probabilities[is_below].sum())


def test_the_density_is_the_product_that_the_manual_gives():
    X = with_gaps(TABLE[["x", *NAMES]])
    model = fitted(X, margins="linear")
    logs = stats.norm.logpdf(X[["x"]], model.means_[:, 0], model.covariances_[:, 0, 0] ** 0.5)
    terms = np.log(model.weights_) + np.nan_to_num(logs)
    for name in NAMES:
        hot = pd.get_dummies(X[name]).to_numpy(float)
        terms += hot @ np.log(model.level_probabilities_[name].T)
    np.testing.assert_allclose(model.score_samples(X), special.logsumexp(terms, axis=1), atol=1e-9)
    np.testing.assert_allclose(model.predict_proba(X), special.softmax(terms, axis=1), atol=1e-9)
    row = X.iloc[:1].assign(x=0.5, **dict.fromkeys(NAMES))
    below = stats.norm.cdf(0.5, model.means_[:, 0], model.covariances_[:, 0, 0] ** 0.5)
    assert model.cdf(row) == pytest.approx(model.weights_ @ below)


def test_many_rows_take_the_proxy_and_still_reach_the_truth():
    X, truth = mixed_table(60_000)
    model = fitted(X.drop(columns="grade"))
    assert_recovered(model, 0.012)
    assert adjusted_rand_score(truth, model.labels_) > 0.9


def test_weights_count_as_copies():
    weights = 1 + 2 * (TABLE["colour"] == "green").to_numpy()
    one, other = (
        fitted(TABLE, sample_weight=weights),
        fitted(TABLE.iloc[TABLE.index.repeat(weights)]),
    )
    for name in NAMES:
        np.testing.assert_allclose(*(m.level_probabilities_[name] for m in (one, other)), atol=1e-3)


@pytest.mark.parametrize("columns", [NAMES, [*TABLE]])
def test_known_labels_name_the_clusters(columns):
    known = np.where(np.arange(len(TABLE)) < 300, np.array(["usual", "other"])[TRUTH], None)
    model = fitted(TABLE[columns], known_labels=known)
    assert model.classes_.tolist() == ["other", "usual"]
    np.testing.assert_allclose(
        model.level_probabilities_["town"], true_chances("town")[::-1], atol=0.1
    )
    assert ((model.labels_ == "other") == TRUTH).mean() > 0.94


def _polars(table):
    cells = {
        name: own.astype(object).where(own.notna(), None).tolist() for name, own in table.items()
    }
    return pl.DataFrame(cells).cast({"grade": pl.Enum(GRADES), "town": pl.Categorical})


KINDS = {
    "objects": lambda t: t.astype(dict.fromkeys(NAMES, object)),
    "category": lambda t: t.astype(dict.fromkeys(NAMES, "category")),
    "arrow types": lambda t: pa.Table.from_pandas(t).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": _polars,
    "arrow": lambda t: pa.Table.from_pandas(t),
}


@pytest.mark.sweep
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_table_gives_one_fit_and_gets_its_own_kind_back(kind):
    holed = with_gaps(TABLE[:500])
    X, expected = KINDS[kind](holed), fitted(holed, margins="linear")
    model = fitted(X, margins="linear")
    assert model.feature_names_in_.tolist() == [*TABLE]
    assert model.is_categorical_.tolist() == [name in NAMES for name in TABLE]
    np.testing.assert_allclose(model.predict_proba(X), expected.predict_proba(holed))
    filled = model.impute(X)
    assert type(filled) is type(X)
    if kind != "arrow types":
        assert getattr(filled, "schema", None) == getattr(X, "schema", None)
    cells = filled if isinstance(filled, pd.DataFrame) else filled.to_pandas()
    for name in [*NAMES, "grade"]:
        assert cells[name].tolist() == expected.impute(holed)[name].tolist()


@pytest.mark.sweep
@pytest.mark.parametrize(
    "wanted", [[1, 2, 3, 4], np.arange(5) > 0, "names", "objects", "dask"], ids=str
)
def test_codes_are_categories_when_they_are_listed(wanted):
    X = TABLE[["x", *NAMES]]
    expected = fitted(X)
    codes = X.assign(**{name: 10 * pd.factorize(X[name], sort=True)[0] for name in NAMES})
    tables = {
        "names": codes,
        "objects": X.to_numpy(),
        "dask": da.from_array(codes.to_numpy(), (700, 2)),
    }
    X = tables[wanted] if isinstance(wanted, str) else codes.to_numpy()
    wanted = (NAMES if wanted == "names" else [1, 2, 3, 4]) if isinstance(wanted, str) else wanted
    model = fitted(X, categorical_features=wanted)
    np.testing.assert_allclose(
        model.predict_proba(X), expected.predict_proba(TABLE[["x", *NAMES]]), atol=1e-6
    )


@pytest.mark.sweep
@pytest.mark.parametrize("columns", [NAMES, [*TABLE]])
@pytest.mark.parametrize("is_gathered", [True, False])
def test_dask_gives_the_fit_in_memory(columns, is_gathered, monkeypatch):
    if not is_gathered:
        monkeypatch.setattr("copulakit.mixture._chunked.survey.MOST_DISTINCT_BYTES", 0)
    X = with_gaps(TABLE[columns]).sort_values("colour", ignore_index=True)  # chunks lack levels
    lazy = dd.from_pandas(X, npartitions=4)
    model, expected = (fitted(one, margins="linear") for one in (lazy, X))
    assert model.categories_ == expected.categories_
    np.testing.assert_allclose(
        model.predict_proba(lazy).compute(), expected.predict_proba(X), atol=5e-3
    )
    assert (model.impute(lazy).compute()[:, columns.index("town")] == model.impute(X)["town"]).all()
    selection = ck.select_components(ck.TransformedMixture(margins="linear"), lazy, [1, 2], "bic")
    assert selection.best_estimator.n_components == 2


def test_an_ordered_category_is_a_rating(model):
    numbers = fitted(TABLE.assign(grade=TABLE["grade"].cat.codes))
    np.testing.assert_allclose(
        model.predict_proba(TABLE),
        numbers.predict_proba(TABLE.assign(grade=TABLE["grade"].cat.codes)),
    )
    assert model.summary().tables["Medians"].loc["grade"].tolist() == ["fair", "good"]
    assert model.sample(5, as_frame=True)[0]["grade"].dtype == TABLE["grade"].dtype
    ranks = ck.GMCM(2, random_state=0).fit(TABLE[["x", "y", "grade"]])
    assert set(ranks.sample(500)[0][:, 2]) == set(GRADES)


def test_sample_given_levels_follows_bayes(model):
    rows, origins = model.sample(
        20_000, {"colour": "RED", "smokes": True}, random_state=0, as_frame=True
    )
    odds = (
        model.weights_
        * model.level_probabilities_["colour"][:, 2]
        * model.level_probabilities_["smokes"][:, 1]
    )
    assert origins.mean() == pytest.approx(odds[1] / odds.sum(), abs=0.01)
    assert (rows["colour"] == "red").all()
    assert rows["smokes"].all()
    with pytest.raises(ValueError, match="'colour' has no level 'pink'; it has 'blue'"):
        model.sample(1, {"colour": "pink"})


def test_imputed_levels_are_the_likeliest_or_are_drawn(model):
    holed = TABLE.assign(pet=None)
    shares = model.predict_proba(holed) @ model.level_probabilities_["pet"][:, 1]
    assert ((model.impute(holed)["pet"] == "dog") == (shares > 0.5)).all()
    is_dog = model.impute(holed, "draw", random_state=0)["pet"] == "dog"
    assert is_dog[shares > 0.5].mean() == pytest.approx(shares[shares > 0.5].mean(), abs=0.04)


def test_transform_can_be_undone(model):
    back = model.inverse_transform(model.transform(TABLE))
    assert back[:, 1:5].tolist() == TABLE[NAMES].to_numpy().tolist()
    np.testing.assert_allclose(back[:, 0].astype(float), TABLE["x"], atol=1e-9)
    np.testing.assert_allclose(model.means_[:, 2], true_chances("smokes")[:, 1], atol=0.03)


def test_the_summary_names_the_marking_levels(model):
    marks = model.summary().tables["Levels"]
    assert {("colour", "blue"), ("smokes", True), ("pet", "dog")} < {
        *zip(marks.loc[1, "column"], marks.loc[1, "level"], strict=True)
    }


def test_bootstrap_has_the_binomial_error():
    X = TABLE[:600]
    found = ck.bootstrap(fitted(X, margins="linear", n_init=2), X, 30, random_state=0)
    line = found.table.loc[(0, "share[pet=dog]")]
    assert line["std_error"] == pytest.approx((0.15 * 0.85 / 360) ** 0.5, rel=0.4)
    assert not any("colour," in name or "median[pet" in name for _, name in found.table.index)


def test_an_unseen_level_is_missing_and_is_kept(model):
    new = TABLE[:5].assign(colour="pink")
    with pytest.warns(UserWarning, match="'colour' holds 'pink', which the fit did not see"):
        found, filled = model.predict_proba(new), model.impute(new)
    np.testing.assert_array_equal(found, model.predict_proba(new.assign(colour=None)))
    assert (filled["colour"] == "pink").all()


def test_a_rare_level_does_not_decide_a_row():
    X = TABLE.copy()
    X.loc[np.flatnonzero(TRUTH == 0)[0], "town"] = "Fir"
    model = fitted(X)
    rare = model.level_probabilities_["town"][:, model.categories_["town"].index("Fir")]
    assert 1e-4 < rare[1] / rare[0] < 1


def test_case_and_spaces_make_no_new_level(model):
    X = TABLE.copy()
    X.loc[::7, "colour"] = X["colour"][::7].str.upper() + " "
    with pytest.warns(UserWarning, match="in column 'colour', the spellings .* count as one"):
        assert fitted(X).lower_bound_ == model.lower_bound_
    np.testing.assert_array_equal(model.predict_proba(X), model.predict_proba(TABLE))
    with pytest.warns(UserWarning, match="they stay apart"):
        assert len(fitted(X.astype({"colour": "category"})).categories_["colour"]) == 6


def test_identifiers_are_left_out_and_named(model):
    X = TABLE.assign(name=[f"person {i}" for i in range(len(TABLE))])
    with pytest.warns(UserWarning, match="'name' holds identifiers or free text"):
        found = fitted(X)
    assert (found.categories_["name"], found.n_parameters_) == ([], model.n_parameters_)
    np.testing.assert_allclose(found.predict_proba(X), model.predict_proba(TABLE), atol=2e-3)
    assert found.impute(X)["name"].equals(X["name"])
    assert found.sample(3, as_frame=True)[0]["name"].isna().all()


def test_a_constant_number_leaves_the_categories():
    with pytest.warns(UserWarning, match="'wave' is constant"):
        model = fitted(TABLE[NAMES].assign(wave=3.0))
    assert_recovered(model, 0.06)
    assert (model.sample(3, as_frame=True)[0]["wave"] == 3).all()


def test_numbers_in_text_and_booleans_are_still_numbers_for_ranks():
    X = TABLE[["x", "y", "smokes"]]
    as_text = X.astype({"x": str})
    expected = ck.GMCM(2, random_state=0).fit(X.astype(float))
    assert ck.GMCM(2, random_state=0).fit(as_text).lower_bound_ == expected.lower_bound_
    assert fitted(as_text).is_categorical_.tolist() == [False, False, True]
    assert not fitted(X, categorical_features=None).is_categorical_.any()


@pytest.mark.parametrize(
    ("estimator", "X", "message"),
    [
        (ck.GMCM(), TABLE, "'colour' holds categories.* GMCM .* use TransformedMixture"),
        (ck.SMCM(), pa.Table.from_pandas(TABLE), "'colour' holds categories.* TransformedMixture"),
        (ck.GMCM(), dd.from_pandas(TABLE, npartitions=2), "'colour' holds categories"),
        (ck.TransformedMixture(categorical_features=None), TABLE, "from_dtype"),
        (ck.TransformedMixture(), TABLE.to_numpy(), "list their columns in categorical_features"),
        (ck.TransformedMixture(categorical_features=["nose"]), TABLE, "got 'nose'"),
        (ck.TransformedMixture(categorical_features=[True]), TABLE, "1 flags, but X has 7"),
        (ck.TransformedMixture(categorical_features="colour"), TABLE, "or a list of names"),
        (ck.TransformedMixture(categorical_features=["x"]), TABLE, "limit of 1,000 levels"),
        (
            ck.TransformedMixture(),
            TABLE.assign(x=["1,5", *map(str, TABLE["x"][1:])]),
            "'x' is one of numbers, but holds '1,5'",
        ),
        (ck.TransformedMixture(), TABLE.assign(day=pd.Timestamp(0)), "'day' holds dates"),
        (ck.TransformedMixture(), TABLE[:0], "no rows"),
        (ck.TransformedMixture(), TABLE[["pet"]].assign(pet="cat"), "two levels or more"),
        (ck.TransformedMixture(3), TABLE[["pet"]], "only 2 distinct rows"),
        (ck.TransformedMixture(margins="ranks"), TABLE[["x", "pet"]], "needs two or more"),
    ],
)
def test_bad_input_names_its_cause(estimator, X, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(ValueError, match=message):
        estimator.fit(X)


def test_icl_joins_what_overlaps_and_the_summary_says_so():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1500, 2)) + np.repeat([[0, 0], [3, 0], [1.5, 2.6]], 500, axis=0)
    by_icl, by_bic, by_aic = (
        fitted(X, range(1, 4), margins="linear", criterion=name) for name in ("icl", "bic", "aic")
    )
    assert (by_icl.n_components_, by_bic.n_components_, by_aic.n_components_) == (1, 3, 3)
    assert by_icl.summary().facts["BIC would choose"] == "3 clusters"
    assert "BIC would choose" not in by_bic.summary().facts


@pytest.mark.sweep
@pytest.mark.parametrize("columns", [NAMES, ["x", *NAMES], [*TABLE]])
def test_figures_show_the_levels(columns):
    from copulakit.plot._clusters import overview

    X = with_gaps(TABLE[columns][:300])
    model = fitted(X)
    ticks = [text.get_text() for text in ck.plot.levels(model).axes[0].get_xticklabels()]
    assert {"colour: red", "pet: dog"} < {*ticks}
    assert "pet: cat" not in ticks
    for draw in (ck.plot.panels, ck.plot.simulated):
        ax = draw(model, X, ["colour", "town"]).axes[0]
        assert [text.get_text() for text in ax.get_xticklabels()] == [*CHANCES["colour"]]
    assert ck.plot.profiles(model).axes
    assert any("Shares" in ax.get_title() for ax in overview(model, X, None).axes)


@pytest.mark.parametrize("spelling", ["red.", "\uff52ed", "RED. "])
def test_a_full_stop_or_a_wide_letter_makes_no_level(spelling):
    table = mixed_table(300)[0]
    table.loc[0, "colour"] = spelling
    with pytest.warns(UserWarning, match="spellings"):
        model = ck.TransformedMixture(1).fit(table)
    assert list(model.categories_["colour"]) == ["blue", "green", "red"]
