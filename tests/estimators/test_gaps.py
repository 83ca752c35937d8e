"""Missing values, and filling them in."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import adjusted_rand_score

import copulakit as ck
from box_oracle import tied, true_posterior, with_gaps
from samples import assert_same_parameters, blobs

EVERY_MODEL = pytest.mark.parametrize("model", [ck.GMCM, ck.SMCM, ck.CopulaMixture])
WHOLE = (4 * blobs(240, 3)[0]).round()
GAPS = with_gaps(WHOLE, 0.2)
QUICK = {"n_init": 2, "random_state": 0}


@pytest.mark.parametrize("seed", range(3))
def test_skewed_clusters_are_found_with_a_third_of_the_cells_missing(seed):
    truth = ck.copulas.random_mixture(3, 4, random_state=seed)
    u, labels = truth.sample(2000, seed)
    u = with_gaps(u, 0.3, seed + 1)
    best = adjusted_rand_score(labels, true_posterior(truth, u).argmax(axis=1))
    assert (
        adjusted_rand_score(labels, ck.GMCM(3, random_state=0).fit_predict(u / (1 - u)))
        > 0.9 * best
    )


@pytest.mark.parametrize("size", [500, 40_000])
def test_an_incomplete_row_gets_the_posterior_of_its_other_columns(size):
    truth = ck.copulas.random_mixture(3, 4, separation=1, random_state=0)
    X = with_gaps(truth.rvs(size, 0), 0.3)
    model = ck.GMCM(3, init=truth, max_iter=0).fit(X)
    expected = true_posterior(model.copula_, ck.pseudo_observations(X))
    np.testing.assert_allclose(model.predict_proba(X), expected, atol=1e-10)
    np.testing.assert_array_equal(model.labels_, expected.argmax(axis=1))
    np.testing.assert_array_equal(np.isnan(model.transform(X)), np.isnan(X))


@pytest.mark.sweep
@EVERY_MODEL
def test_every_way_to_mark_a_gap_gives_the_same_fit(model):
    is_gap, expected = np.isnan(GAPS), model(3, **QUICK).fit(GAPS)
    masked = np.ma.array(np.where(is_gap, -9999, WHOLE).astype(int), mask=is_gap)
    nullable = pd.DataFrame(GAPS).astype("Int64")
    for X in (masked, nullable, nullable.astype(object)):
        fitted = model(3, **QUICK).fit(X)
        assert fitted.lower_bound_ == expected.lower_bound_
        np.testing.assert_array_equal(fitted.predict_proba(X), expected.predict_proba(GAPS))
        np.testing.assert_array_equal(ck.pseudo_observations(X), ck.pseudo_observations(GAPS))
    seen = ~is_gap.all(axis=1)
    assert adjusted_rand_score(blobs(240)[1][seen], expected.labels_[seen]) > 0.97


def test_pseudo_observations_rank_the_values_that_are_there():
    expected = stats.rankdata(GAPS, axis=0, nan_policy="omit") / (1 + (~np.isnan(GAPS)).sum(axis=0))
    np.testing.assert_allclose(ck.pseudo_observations(GAPS), expected)


@EVERY_MODEL
def test_a_row_with_no_value_gets_the_weights(model):
    fitted, empty = model(3, **QUICK).fit(WHOLE), np.full((1, 3), np.nan)
    np.testing.assert_allclose(fitted.predict_proba(empty)[0], fitted.weights_)
    assert fitted.score_samples(empty)[0] == pytest.approx(0, abs=1e-12)
    assert fitted.cdf(empty)[0] == pytest.approx(1)


@EVERY_MODEL
def test_columns_that_never_meet_get_a_warning(model):
    table = pd.DataFrame(WHOLE, columns=["a", "b", "c"])
    table.loc[:120, "a"], table.loc[121:, "c"] = np.nan, np.nan
    with pytest.warns(
        UserWarning, match="column 'a' and column 'c' are never seen in the same row"
    ):
        model(3, **QUICK).fit(table)


def test_weights_count_as_repeated_rows():
    counts = np.random.default_rng(0).integers(0, 4, len(GAPS))
    weighted = ck.GMCM(3, **QUICK).fit(GAPS, sample_weight=counts)
    assert_same_parameters(weighted, ck.GMCM(3, **QUICK).fit(GAPS.repeat(counts, axis=0)), 0)


@pytest.mark.parametrize("n_rows", [600, 90_000], ids=["gathered", "on the workers"])
def test_chunks_give_the_fit_in_memory(n_rows):
    rng, start = np.random.default_rng(0), ck.copulas.random_mixture(2, 3, random_state=0)
    X = with_gaps(tied(start.rvs(n_rows, 0), "mixed", rng), 0.1)
    lazy = da.ma.masked_invalid(da.from_array(X, (n_rows // 3, 3)))
    whole, chunked = (ck.GMCM(2, init=start, tol=1e-7).fit(rows) for rows in (X, lazy))
    assert chunked.lower_bound_ == pytest.approx(whole.lower_bound_, abs=2e-4)
    assert (chunked.labels_.compute() == whole.labels_).mean() > 0.998
    np.testing.assert_array_equal(whole.impute(lazy[:300]).compute(), whole.impute(X[:300]))


def test_chunked_columns_are_recoded_too():
    X = np.c_[WHOLE, np.eye(3)[np.arange(240) % 3], np.ones(240)]
    with pytest.warns(UserWarning, match="column 6 is constant"):
        whole, chunked = (ck.GMCM(3, **QUICK).fit(rows) for rows in (X, da.from_array(X, 100)))
    assert_same_parameters(whole, chunked, 1e-9)


@EVERY_MODEL
def test_imputation_matches_the_lognormal_closed_form(model):
    z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 20_000)
    scale = (lambda x: x) if model is ck.CopulaMixture else np.exp
    fitted, row = model(1, random_state=0).fit(with_gaps(scale(z), 0.1)), [[scale(1.0), np.nan]]
    mean = 0.8 if model is ck.CopulaMixture else np.exp(0.8 + 0.36 / 2)
    assert fitted.impute(row)[0, 1] == pytest.approx(scale(0.8), rel=0.03)
    assert fitted.impute(row, "mean")[0, 1] == pytest.approx(mean, rel=0.03)
    drawn = fitted.impute(row * 4000, "draw", random_state=0)[:, 1]
    assert stats.ks_2samp(drawn, scale(0.8 + 0.6 * z[:, 0])).statistic < 0.04


@EVERY_MODEL
def test_draws_of_several_gaps_keep_their_dependence(model):
    X = stats.norm.ppf(ck.copulas.Gaussian(0.7, 3).rvs(3000, 0))
    drawn = model(1, random_state=0).fit(X).impute(X * [1, np.nan, np.nan], "draw")
    np.testing.assert_allclose(np.corrcoef(drawn.T), np.corrcoef(X.T), atol=0.04)


@EVERY_MODEL
@pytest.mark.parametrize("method", ["median", "mean", "draw"])
def test_impute_keeps_names_types_whole_numbers_and_known_values(model, method):
    table = pd.DataFrame(GAPS, columns=["a", "b", "c"], index=np.arange(240)[::-1] // 2)
    table = table.astype({"a": "Int64", "b": "float32"})
    before, filled = table.copy(), model(3, **QUICK).fit(table).impute(table, method)
    pd.testing.assert_frame_equal(table, before)
    assert filled.dtypes.equals(table.dtypes)
    assert filled.index.equals(table.index)
    values, is_known = filled.to_numpy(float), ~np.isnan(GAPS)
    np.testing.assert_array_equal(values[is_known], GAPS[is_known])
    assert (values % 1 == 0).all()
    assert np.median(np.abs(values - WHOLE)[~is_known]) <= 6  # the clusters are 32 apart


def test_impute_names_its_methods():
    with pytest.raises(ValueError, match="method must be one of 'median', 'mean', 'draw'"):
        ck.GMCM(3, **QUICK).fit(WHOLE).impute(GAPS, "mode")


@pytest.mark.parametrize("copula", ["frank", "clayton_180", "student_t", "nested_gumbel"])
def test_copula_mixtures_of_any_family_take_gaps(copula):
    truth = {
        "frank": ck.copulas.Frank.from_tau(0.5, 3),
        "clayton_180": ck.copulas.Rotated(ck.copulas.Clayton(2, 3), 180),
        "student_t": ck.copulas.StudentT.from_tau(0.5, 3),
        "nested_gumbel": ck.copulas.Nested("gumbel", [2, 2]),
    }[copula]
    X = with_gaps(stats.norm.ppf(truth.rvs(2000, 0)), 0.3)
    tau = ck.CopulaMixture(1, copula=copula).fit(X).copulas_[0].tau
    assert np.broadcast_to(tau, (3, 3))[0, 2] == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("options", [{}, {"solver": "pem", "spread_ties": True}])
def test_idr_takes_features_that_some_replicates_lack(options):
    truth = ck.copulas.reproducibility_mixture(0.7, 2.5, 1, 0.8, 3)
    scores, is_signal = truth.sample(10_000, 0)
    scores = with_gaps(scores.round(3), 0.25)
    model = ck.IDR(**options).fit(scores)
    assert (model.noise_weight_, model.rho_) == pytest.approx((0.7, 0.8), abs=0.03)
    assert is_signal[model.reproducible(0.05)].mean() == pytest.approx(0.95, abs=0.015)
    expected = true_posterior(model.copula_, ck.pseudo_observations(scores))[:, 0]
    np.testing.assert_allclose(model.local_idr_, expected, atol=1e-9)
    np.testing.assert_array_equal(ck.IDR(**options).fit(scores[:, ::-1]).idr_, model.idr_)
