"""Summaries, bootstrap intervals, and the figures that go with them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.datasets import load_iris

import copulakit as ck

NAME = "<b>$x$\x1b"
LABELS = np.arange(600) % 3 == 0
MEANS = np.array([[10, 0], [20, -9]])
X = pd.DataFrame(
    MEANS[1 * LABELS] + np.random.default_rng(0).normal(size=(600, 2)), columns=[NAME, "y"]
)
MODELS = {
    "GMCM": ck.GMCM(2, n_init=2),
    "SMCM": ck.SMCM(2, n_init=2),
    "TransformedMixture": ck.TransformedMixture(2, margins="linear", n_init=2),
    "CopulaMixture": ck.CopulaMixture(2, n_init=2),
}


@pytest.fixture(scope="module", params=MODELS)
def model(request):
    return MODELS[request.param].set_params(random_state=0).fit(X)


def test_a_summary_has_the_true_sizes_and_quartiles(model):
    summary = model.summary(X)
    assert summary.tables["Clusters"]["rows"].tolist() == [400, 200]
    np.testing.assert_allclose(summary.tables["Medians"].T, MEANS, atol=0.25)
    low, high = map(float, summary.tables["Quartiles"].loc["y", 0].split(" to "))
    assert (low, high) == pytest.approx(stats.norm.ppf([0.25, 0.75]), abs=0.15)
    assert summary.facts["BIC"] == model.bic(X)
    assert ("<b>$x$\\x1b" in str(summary), "\x1b" in str(summary)) == (True, False)
    assert ("&lt;b&gt;$x$" in summary._repr_html_(), "<b>$x" in summary._repr_html_()) == (
        True,
        False,
    )
    assert list(model.sample(3, as_frame=True)[0]) == list(X)


@pytest.mark.sweep
def test_standard_errors_are_those_of_separate_normal_samples(model):
    found = ck.bootstrap(model, X, 16, 0)
    errors = found.table["std_error"]
    assert errors[1, "weight"] == pytest.approx(np.sqrt(2 / 9 / 600), rel=0.5)
    assert errors[0, "median[y]"] == pytest.approx(1.1 / np.sqrt(400), rel=0.6)
    assert errors.loc[1].iloc[-1] == pytest.approx(0.85 / np.sqrt(200), rel=0.6)
    assert found.stability.min() > 0.99
    assert "median[y]" in str(found.summary())


def test_clusters_of_equal_weight_are_matched_across_resamples():
    flowers = load_iris(as_frame=True).data
    model = ck.GMCM(3, n_init=4, random_state=0).fit(flowers)
    found = ck.bootstrap(model, flowers, 12, 0, restart=True)
    petals = found.samples.xs("median[petal length (cm)]", axis=1, level="parameter")
    assert (petals.idxmin(axis=1) == model.labels_[0]).all()
    assert found.stability.idxmax() == model.labels_[0]


def test_workers_change_nothing():
    from joblib import parallel_config

    truth = ck.copulas.reproducibility_mixture(0.6, 2.5, 1, 0.8).rvs(2000, 0)
    model = ck.IDR().fit(truth)
    alone = ck.bootstrap(model, truth, 8, 0)
    with parallel_config(backend="threading"):
        shared = ck.bootstrap(model, truth, 8, 0, n_jobs=2)
    pd.testing.assert_frame_equal(alone.table, shared.table)
    rho = alone.table.loc[("signal", "rho")]
    assert abs(rho["estimate"] - 0.8) < 3 * rho["std_error"] < 0.15
    assert model.summary().facts["rows with IDR <= 0.05"] == model.reproducible().sum()
    legend = ck.plot.panels(model, truth).axes[2].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["noise", "signal"]


def test_known_classes_constant_columns_and_projections():
    known = np.where(np.arange(600) < 30, np.where(LABELS, "few", "many"), None)
    wide = X.assign(same=3.0, z=X["y"] + X[NAME] ** 2)
    with pytest.warns(UserWarning, match="same"):
        model = ck.GMCM(2, n_init=2, random_state=0).fit(wide, known_labels=known)
    assert model.summary().tables["Medians"].loc["same"].to_dict() == {"few": 3, "many": 3}
    with pytest.raises(ValueError, match="pass them here too"):
        ck.bootstrap(model, wide)
    table = ck.bootstrap(model, wide, 3, 0, known_labels=known).table
    assert table["low"]["few", "weight"] == pytest.approx(1 / 3, abs=0.06)
    reduced = ck.GMCM(2, n_init=2, n_dimensions=2, random_state=0).fit(wide.drop(columns="same"))
    np.testing.assert_allclose(reduced.summary().tables["Medians"].loc["y"], [0, -9], atol=0.5)
    with pytest.raises(ValueError, match="got a CoClust"):
        ck.bootstrap(ck.CoClust(), X)


def test_names_reach_a_copulas_fit():
    u = ck.pseudo_observations(X.set_axis(range(1, 601)).assign(z=range(600)), as_frame=True)
    assert (list(u), u.index[0]) == ([*X, "z"], 1)
    fit = ck.copulas.Gaussian.fit(u)
    assert ([*fit.named_parameters][2], fit.parameter_names[2]) == ("corr[y, z]", "corr[1, 2]")
    expected = np.c_[fit.parameters, fit.rank_std_error]
    np.testing.assert_array_equal(fit.summary().tables["Parameters"], expected)
    joint = ck.copulas.Joint.fit(X, "frank_90", "norm").summary()
    assert joint.facts["family"] == "Frank, rotated by 90"
    assert joint.tables["Margins"].loc["y", "50%"] == pytest.approx(X["y"].mean())


def test_simulated_rows_and_profiles_are_drawn(model):
    observed, drawn = (ax.collections[0].get_offsets() for ax in ck.plot.simulated(model, X).axes)
    assert stats.ks_2samp(observed[:, 1].data, drawn[:, 1].data).pvalue > 0.01
    first, second = ck.plot.profiles(model).axes[0].lines[:2]
    # A third of the rows lie 10 above the others, which makes a spread of the root of 200 / 9 + 1.
    assert second.get_ydata()[0] - first.get_ydata()[0] == pytest.approx(10 / 4.82, abs=0.05)


def test_the_correspondence_curve_is_the_survival_copulas_diagonal():
    copula = ck.copulas.Gumbel(2)
    t, curve = ck.plot.correspondence(copula.rvs(20_000, 0)).axes[0].lines[0].get_data()
    np.testing.assert_allclose(curve, 2 * t - 1 + copula.cdf(np.c_[1 - t, 1 - t]), atol=0.01)
