import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import adjusted_rand_score

import copulakit as ck
from copulakit.distributions._variables import Values

TRUTH = np.repeat([0, 1, 2], 100)


def simulate(seed=0, size=80):
    """Classes 0 and 1 differ in the first variable's spread, and class 2 in the second's mean."""
    first, second = np.random.default_rng(seed).normal(size=(2, 300, size))
    return first * np.where(TRUTH == 1, 3, 1)[:, None], second + 1.5 * (TRUTH == 2)[:, None]


def clustering(**settings):
    return ck.DistributionClustering(3, **{"n_init": 3, "random_state": 0} | settings)


def test_readings_are_the_kernel_and_empirical_cdfs(tier):
    rng, at = np.random.default_rng(0), np.array([-30, -1, 0.5, 2, 1e9])
    units = [rng.normal(size=n).round(1) for n in (2, 3, 7, 8, 9, 40)] + [1e9 + rng.normal(size=20)]
    gappy = Values.of([np.insert(unit, [0, 1], np.nan) for unit in units])
    widths = [1.06 * unit.std(ddof=1) * len(unit) ** -0.2 for unit in units]
    kernel = [
        stats.norm.cdf(at[:, None], x, h).mean(axis=1) for x, h in zip(units, widths, strict=True)
    ]
    np.testing.assert_allclose(gappy._read(at, True), kernel, rtol=1e-9, atol=1e-200)
    np.testing.assert_array_equal(
        gappy._read(at, False), [(x <= at[:, None]).mean(axis=1) for x in units]
    )
    flat = Values.of([[0.5], [2, 2, 2], [], [np.nan]])._read(at, True)
    np.testing.assert_array_equal(flat, [at >= 0.5, at >= 2, at * np.nan, at * np.nan])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"cdf": "empirical"},
        {"algorithm": "em"},
        {"thresholds": [[-2, 2], 0.7], "copula": "gaussian"},
    ],
    ids=str,
)
def test_classes_are_found_and_new_units_assigned(settings):
    model = clustering(**settings).fit(simulate())
    assert adjusted_rand_score(TRUTH, model.labels_) > 0.97
    np.testing.assert_allclose(model.weights_, 1 / 3, atol=0.01)
    new = simulate(1)
    assert np.mean(model.predict(new) == model.labels_) > 0.97
    np.testing.assert_allclose(
        model.predict_proba([x[5:6] for x in new]), model.predict_proba(new)[5:6]
    )


def test_two_stages_cluster_the_values_of_each_variables_mixture_cdf():
    X = simulate()
    model = clustering(coupling="two-stage", thresholds=[[-2, -1], [0, 1]], init=TRUTH).fit(X)
    readings = np.hsplit(model.readings(X), 2)
    values = np.column_stack(
        [stage.cdf(own) for stage, own in zip(model.stages_, readings, strict=True)]
    )
    for own, column in zip(readings, values.T, strict=True):
        np.testing.assert_allclose(
            column, (own <= own[:, None]).all(axis=2).mean(axis=1), atol=0.05
        )
    np.testing.assert_array_equal(model.mixture_.predict(values), model.labels_)
    assert adjusted_rand_score(TRUTH, model.labels_) > 0.8


def test_scores_are_the_log_density_of_the_readings():
    X, weights = simulate()[:1], 1 + np.arange(300) % 3
    model = ck.DistributionClustering(1, copula="independence", margins="normal").fit(X)
    readings = model.readings(X)
    expected = stats.norm(readings.mean(axis=0), readings.std(axis=0)).logpdf(readings).sum(axis=1)
    np.testing.assert_allclose(model.score_samples(X), expected)
    mean = np.average(expected, weights=weights)
    assert model.score(X, sample_weight=weights) == pytest.approx(mean)


def test_every_form_of_input_gives_the_same_classes():
    X, at = simulate(), [-2.0, 0.0, 1.0]
    settings = {"thresholds": [at, at], "cdf": "empirical", "init": TRUTH}
    expected = clustering(**settings).fit(X).predict_proba(X)
    edges = np.arange(-20.0, 21)
    forms = [
        np.array(X),
        [pd.Series(list(x)) for x in X],
        {"first": X[0].tolist(), "second": X[1].reshape(20, 15, -1).astype(">f8")},
        [[np.append(row, [np.nan] * (i % 3)) for i, row in enumerate(x)] for x in X],
        [np.ma.masked_greater(np.c_[x, np.full(300, 999)], 900) for x in X],
        [ck.Histograms([np.histogram(row, edges)[0] for row in x], edges) for x in X],
        [ck.Readings((x[:, :, None] <= at).mean(axis=1), at) for x in X],
    ]
    for form in forms:
        np.testing.assert_allclose(
            clustering(**settings).fit(form).predict_proba(form), expected, atol=1e-9
        )
    assert clustering(init=TRUTH).fit(forms[-1]).thresholds_[0].tolist() == at


def test_one_variable_and_one_threshold():
    values = simulate()[1]
    for form in (values, [values], list(values), pd.Series(list(values))):
        model = ck.DistributionClustering(thresholds=[0.7], n_init=1, random_state=0).fit(form)
        assert adjusted_rand_score(TRUTH == 2, model.labels_) == 1


def test_automatic_thresholds_lie_where_the_classes_differ():
    wide, shifted = clustering(init=TRUTH).fit(simulate()).thresholds_
    assert -3 < wide[0] < -1 < 1 < wide[1] < 3
    assert np.abs(shifted - 0.75).min() < 0.3


def test_each_classs_mean_distribution():
    X = dict(zip("ab", simulate(), strict=True))
    means = (
        clustering(cdf="empirical", init=TRUTH)
        .fit(X)
        .mean_distributions({"b": X["b"], "a": X["a"]})
    )
    for name, laws in {
        "a": stats.norm(0, [[1], [3], [1]]),
        "b": stats.norm([[0], [0], [1.5]]),
    }.items():
        points, cdfs = means[name]
        np.testing.assert_allclose(cdfs, laws.cdf(points), atol=0.02)


def test_awe_selects_the_classes_and_the_model_is_saved(tmp_path):
    X = dict(zip(["class", "array"], simulate(), strict=True))
    estimator = clustering(thresholds={"class": np.array([-2, 2])}, tol=1e-3)
    model = ck.select_components(estimator, X, range(2, 5), "awe").best_estimator
    assert model.n_components == 3
    ck.save(model, tmp_path / "model.ck")
    loaded = ck.load(tmp_path / "model.ck")
    assert (vars(loaded).keys(), loaded.thresholds.keys()) == (vars(model).keys(), {"class"})
    np.testing.assert_array_equal(loaded.predict_proba(X), model.predict_proba(X))


@pytest.mark.slow
@pytest.mark.parametrize("coupling", ["two-stage", "joint"])
def test_the_atmosphere_has_its_zones_and_seasons(shared, coupling):
    with np.load(shared / "data" / "atmosphere" / "gfs_20110115T12.npz") as grid:
        X = [grid[name][..., grid["level"] >= 150] for name in ("temperature", "humidity")]
        latitude = grid["lat"].repeat(len(grid["lon"]))
    settings = {
        "thresholds": [[225, 265], [0.00003, 0.006]],
        "coupling": coupling,
        "init": latitude,
    }
    labels = ck.DistributionClustering(7, **settings).fit(X).labels_
    zones = [latitude > 75, np.abs(latitude + 50) < 5, np.abs(latitude) < 15, latitude < -75]
    assert len({np.bincount(labels[zone]).argmax() for zone in zones}) == 4
    assert np.bincount(labels[zones[0]]).argmax() not in labels[zones[2]]
    assert np.mean(labels == np.roll(labels, 1)) > 0.8


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (lambda a, b: [a, b[1:]], {}, r"same units; their numbers are \[300, 299\]"),
        (
            lambda a, b: [a, np.where(TRUTH[:, None] == 2, np.nan, b)],
            {},
            "100 units have no values of variable 1",
        ),
        (lambda a, b: [a, b * np.inf], {}, "infinity"),
        (lambda a, b: [a, b.astype(str).astype(object) + "x"], {}, "must be numbers"),
        (lambda a, b: a[0], {}, r"shape \(units, values\)"),
        (lambda a, b: [a, b], {"thresholds": [[0, 500], [0]]}, "same CDF of variable 0 at 500"),
        (lambda a, b: [a, b], {"thresholds": [[0]]}, "each of the 2 variables"),
        (lambda a, b: [a, b], {"thresholds": [[0, 0], [1]]}, "distinct numbers"),
        (lambda a, b: {"a": a}, {"thresholds": {"b": [0]}}, "names 'b'"),
        (lambda a, b: ck.Readings([[0.5, 0.2]], [0, 1]), {}, "must not fall"),
        (lambda a, b: ck.Histograms([[1, 2]], [0, 1]), {}, "one more edge"),
    ],
)
def test_bad_units(change, settings, message):
    with pytest.raises(ValueError, match=message):
        clustering(**settings).fit(change(*simulate()))
