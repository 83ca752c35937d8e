"""Inputs that break similar packages."""

import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.metrics import adjusted_rand_score

import copulakit as ck
from samples import blobs, copula_of

MODELS = pytest.mark.parametrize("model", [ck.GMCM, ck.SMCM])
SOLVERS = pytest.mark.parametrize("solver", ["lbfgs", "pem", "nelder-mead", "annealing"])
MAY_STOP_EARLY = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
SHORT = {"lbfgs": 100, "pem": 50, "nelder-mead": 100, "annealing": 1}


def assert_finite(fitted, X):
    for values in (fitted.lower_bound_, fitted.means_, fitted.score_samples(X)):
        assert np.isfinite(values).all()
    np.testing.assert_allclose(fitted.predict_proba(X).sum(axis=1), 1)


def assert_same_fit(one, other):
    assert one.lower_bound_ == other.lower_bound_
    np.testing.assert_array_equal(one.means_, other.means_)


@MODELS
@SOLVERS
@MAY_STOP_EARLY
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_two_random_clusters(model, solver, seed):
    rng = np.random.default_rng(seed)
    scales = [[[1, r], [r, 1]] for r in rng.uniform(-1, 1, 2)]
    X = np.vstack([rng.multivariate_normal(rng.uniform(0, 10, 2), s, 500) for s in scales])
    likelihood = ["interval", "point"][seed % 2]
    fitted = model(2, solver=solver, likelihood=likelihood, n_init=2, max_iter=SHORT[solver])
    assert_finite(fitted.set_params(random_state=seed).fit(X), X)


@MODELS
@SOLVERS
@MAY_STOP_EARLY
@pytest.mark.parametrize("far", [(1000, -1000), (-60, -60), (1e6, 8)])
def test_a_start_with_one_mean_far_from_all_rows(model, solver, far):
    X = blobs()[0]
    start = copula_of([0.5, 0.4, 0.1], [[0, 8], [8, 16], far], [np.eye(2)] * 3)
    fitted = model(3, solver=solver, init=start, max_iter=SHORT[solver], random_state=0).fit(X)
    assert_finite(fitted, X)
    assert fitted.lower_bound_ > 0.5
    assert np.bincount(fitted.labels_, minlength=3).min() > 0


@MODELS
@SOLVERS
@MAY_STOP_EARLY
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_five_components_in_five_columns_from_a_random_start(model, solver, seed):
    X = ck.copulas.random_mixture(5, 5, random_state=seed).rvs(500, seed)
    start = ck.copulas.random_mixture(5, 5, random_state=100 + seed)
    fitted = model(5, solver=solver, init=start, max_iter=SHORT[solver], random_state=0).fit(X)
    assert_finite(fitted, X)
    assert fitted.predict_proba(X).sum(axis=0).min() > 0.1


def test_a_hopeless_start_does_not_end_the_race():
    X, labels = blobs()
    start = copula_of([0.4, 0.3, 0.3], [[0, 0], [1e17, 0], [0, 1e17]], [np.eye(2)] * 3)
    fitted = ck.GMCM(3, init=start, n_init=4, random_state=0).fit(X)
    assert adjusted_rand_score(labels, fitted.labels_) > 0.99


@MODELS
@pytest.mark.parametrize("dtype", [np.uint8, float])
def test_counts_equal_the_expanded_table_and_zero_weights_do_nothing(model, dtype):
    X = (blobs(300)[0] * 4 + 30).round().astype(dtype)
    counts = np.random.default_rng(0).integers(0, 4, len(X))
    X[counts == 0] = 255
    weighted = model(3, random_state=0).fit(X, sample_weight=counts)
    expanded = model(3, random_state=0).fit(X.repeat(counts, axis=0))
    assert_same_fit(weighted, expanded)
    np.testing.assert_array_equal(weighted.labels_, expanded.predict(X))
    assert weighted.bic(X, counts) == pytest.approx(expanded.bic(X.repeat(counts, axis=0)))


def test_very_uneven_weights():
    X = blobs(300)[0]
    weights = np.where(np.arange(300) % 3, 1, 10.0 ** -np.arange(300))
    assert_finite(ck.GMCM(3, random_state=0).fit(X, sample_weight=weights), X)


def test_row_order_and_increasing_transforms_change_nothing():
    X = blobs()[0]
    changed = np.c_[np.exp(X[:, 0]), X[:, 1] ** 3][::-1]
    one, other = (ck.GMCM(3, random_state=0).fit(data) for data in (X, changed))
    assert_same_fit(one, other)
    np.testing.assert_array_equal(one.labels_, other.labels_[::-1])


@MODELS
@MAY_STOP_EARLY
@pytest.mark.parametrize("likelihood", ["interval", "point"])
@pytest.mark.parametrize("solver", ["lbfgs", "pem"])
@pytest.mark.parametrize("kind", ["duplicated column", "wide", "binary", "two rows", "one outlier"])
def test_degenerate_tables_give_finite_fits(model, likelihood, solver, kind):
    rng = np.random.default_rng(0)
    X = {
        "duplicated column": blobs(100)[0][:, [0, 1, 0]],
        "wide": rng.normal(size=(8, 12)),
        "binary": rng.integers(0, 2, (200, 3)),
        "two rows": np.eye(2),
        "one outlier": np.eye(500, 2),
    }[kind]
    fitted = model(2, likelihood=likelihood, solver=solver, n_init=3, max_iter=60, random_state=0)
    assert_finite(fitted.fit(X), X)


def test_a_collapse_under_the_point_likelihood_is_reported():
    with pytest.warns(ConvergenceWarning, match="collapsed"):
        fitted = ck.GMCM(2, likelihood="point", random_state=0).fit(blobs(100)[0][:, [0, 1, 0]])
    assert not fitted.converged_


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([7, 7, 7, 7], "column 'b' is constant"),
        ([np.nan] * 4, "column 'b' has no values"),
        ([1, -np.inf, 3, 4], "infinity in column 'b'"),
        ([1, 1, 2, 2], "only 2 distinct rows"),
    ],
)
def test_unusable_tables_name_the_cause_and_leave_no_model(column, message):
    estimator = ck.GMCM(3, n_init=1, random_state=0).fit(blobs(60)[0])
    table = pd.DataFrame({"a": [0, 0, 1, 1], "b": column})
    with pytest.raises(ValueError, match=message):
        estimator.fit(table)
    with pytest.raises(NotFittedError):
        estimator.predict(table)


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


@pytest.mark.parametrize("dtype", ["f4", "f2", ">f8", "u1", "i1", "<u2", ">i2", "i8", object])
@pytest.mark.parametrize("layout", [np.asfortranarray, lambda X: X.repeat(2, 1)[:, ::2], read_only])
def test_any_array_gives_the_result_of_clean_float64(dtype, layout):
    clean = (blobs(120)[0] * 4 + 30).round()
    X = layout(clean.astype(dtype))
    one, other = (ck.GMCM(3, n_init=1, random_state=0).fit(data) for data in (X, clean))
    assert_same_fit(one, other)
    np.testing.assert_array_equal(one.labels_, other.labels_)
    np.testing.assert_array_equal(one.predict_proba(X), other.predict_proba(clean))


def test_labels_need_no_rows_by_components_array():
    X = np.random.default_rng(0).integers(0, 256, (14_000_000, 2), dtype=np.uint8)
    start = ck.copulas.random_mixture(20, 2, random_state=0)
    tracemalloc.start()
    fitted = ck.GMCM(20, init=start, max_iter=0).fit(X)
    labels = fitted.predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(X) * 20 * 4 / 2
    np.testing.assert_array_equal(labels, fitted.labels_)


@pytest.mark.slow
def test_ctrl_c_stops_a_fit_that_would_not_end():
    program = (
        "import signal, numpy as np, copulakit as ck;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "X = np.random.default_rng(0).normal(size=(200_000, 3));"
        "ck.GMCM(8, solver='nelder-mead', n_init=1, tol=0, max_iter=10**9, verbose=True).fit(X)"
    )
    with subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.PIPE) as process:
        try:
            shown = b""
            while b"Fitting" not in shown and process.poll() is None:
                shown += process.stderr.read1()
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
