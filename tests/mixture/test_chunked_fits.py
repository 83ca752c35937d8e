"""On Dask's local scheduler. The oracle is the fit in memory, which has oracles of its own."""

import gc
import pickle
from dataclasses import replace

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import zarr
from joblib import Parallel, delayed
from sklearn.metrics import adjusted_rand_score

import copulakit as ck
from copulakit.chunks import _detect
from copulakit.margins._levels import LevelGrid
from copulakit.mixture._chunked import objective, survey
from copulakit.mixture._chunked.rows import ChunkedRows
from copulakit.mixture._family import Family
from copulakit.mixture._objective import Prior
from copulakit.mixture._rows import RowsInMemory
from samples import assert_same_parameters, blobs, continuous_rows, photo_rows


@pytest.fixture
def never_gathered(monkeypatch):
    monkeypatch.setattr(survey, "MOST_DISTINCT_BYTES", 0)
    monkeypatch.setattr(objective, "LEAST_ROWS_PER_PART", 1000)


@pytest.fixture(scope="module")
def floats():
    X, start = continuous_rows()
    return X, start, ck.GMCM(3, init=start).fit(X)


@pytest.mark.sweep
@pytest.mark.parametrize("model", [ck.GMCM, ck.SMCM])
@pytest.mark.parametrize("chunks", [-1, (997, 1), ((0, 1, 4000, 0, 13119, 0), (2, 1))])
def test_8_bit_rows_give_the_fit_in_memory_even_through_the_race(model, chunks):
    X = photo_rows()
    whole, chunked = (
        model(3, n_init=2, random_state=0).fit(x) for x in (X, da.from_array(X, chunks))
    )
    assert_same_parameters(chunked, whole, 0)
    np.testing.assert_array_equal(chunked.labels_.compute(), whole.labels_)


@pytest.mark.parametrize("interval", [True, False])
@pytest.mark.parametrize("df", [None, 4])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_sums_from_the_workers_are_those_in_memory(never_gathered, interval, df, is_weighted):
    X = photo_rows()
    weights = np.arange(len(X)) % 3 * 1.5 if is_weighted else None
    chunked = ChunkedRows.of(da.from_array(X, ((5000, 0, 20, 12100), 3)), weights)
    mixture = ck.copulas.random_mixture(4, 3, df=df, random_state=0)._latent
    step = np.zeros(4 * Family(4, 3).step_size)
    remote, local = (
        replace(rows.objective(LevelGrid.of(rows.margins, "max", 100), interval), prior=Prior(0.01))
        for rows in (chunked, RowsInMemory(X, weights))
    )
    assert isinstance(remote.likelihood, objective.RemoteTerm)
    for found, expected in [
        *zip(
            *(one.value_and_gradient(mixture, step, mixture) for one in (remote, local)),
            strict=True,
        ),
        *zip(*(one.evaluate(mixture).moments for one in (remote, local)), strict=True),
        (remote.value(mixture), local.value(mixture)),
    ]:
        np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize("solver", ["lbfgs", "pem"])
def test_8_bit_rows_that_stay_in_their_chunks_reach_the_same_fit(never_gathered, solver):
    X, start = photo_rows(), ck.copulas.random_mixture(3, 3, random_state=0)
    estimator = ck.GMCM(3, init=ck.GMCM(3, init=start, max_iter=0).fit(X).copula_, solver=solver)
    whole = pickle.loads(pickle.dumps(estimator.fit(X)))
    lazy = da.from_array(X, (6000, 3))
    if solver == "pem":
        assert_same_parameters(estimator.fit(lazy), whole, 1e-8)
        return
    # L-BFGS takes its gradients in single precision, whose rounding depends on the chunks.
    assert estimator.fit(lazy).lower_bound_ == pytest.approx(whole.lower_bound_, abs=whole.tol)
    assert_same_parameters(ck.GMCM(3, init=whole.copula_, max_iter=0).fit(lazy), whole, 1e-8)


def test_floats_agree(floats, monkeypatch):
    monkeypatch.setattr(objective, "SAMPLE_ROWS", 20_000)
    X, start, whole = floats
    lazy = da.from_array(X, ((70_000, 0, 3, len(X) - 70_003), (1, 2)))
    chunked = ck.GMCM(3, init=start).fit(lazy)
    assert len(chunked._model.margins.columns[0].values) <= 2**16 < len(X)
    assert (chunked.labels_.compute() == whole.labels_).mean() >= 0.999
    assert chunked.lower_bound_ == pytest.approx(whole.lower_bound_, abs=1e-3)
    assert chunked.bic(lazy) == pytest.approx(whole.bic(X), rel=1e-3)


@pytest.mark.parametrize(
    "method", ["predict", "predict_proba", "transform", "score_samples", "cdf"]
)
def test_lazy_answers_are_those_for_an_array(floats, method):
    X, model = floats[0][:12], floats[2]
    lazy = getattr(model, method)(da.from_array(X, ((5, 0, 7), (1, 2))))
    expected = getattr(model, method)(X)
    assert (type(lazy), lazy.shape, lazy.dtype) == (da.Array, expected.shape, expected.dtype)
    np.testing.assert_allclose(lazy.compute(), expected, atol=1e-5 * (method == "cdf"))


def test_starts_are_raced_on_a_sample(floats, monkeypatch):
    monkeypatch.setattr(objective, "SAMPLE_ROWS", 5000)
    X, _, whole = floats
    chunked = ck.GMCM(3, random_state=0).fit(da.from_array(X, (50_000, 3)))
    assert chunked.lower_bound_ == pytest.approx(whole.lower_bound_, abs=2e-3)


def test_the_local_scheduler_spills_levels_to_disk_and_cleans_up(floats, monkeypatch, tmp_path):
    rows, start = ChunkedRows.of(da.from_array(floats[0], (50_000, 3))), floats[1]._latent
    grid = LevelGrid.of(rows.margins, "average", 4096)
    expected = rows.objective(grid, True).value(start)
    monkeypatch.setattr(objective, "MOST_LOCAL_BYTES", 0)
    with dask.config.set({"temporary-directory": str(tmp_path)}):
        spilled = rows.objective(grid, True)
    assert (spilled.value(start), len(list(tmp_path.glob("*/*")))) == (expected, 1)
    del spilled
    gc.collect()
    assert list(tmp_path.iterdir()) == []


def test_weights_of_any_chunking_and_scale():
    X, weights = blobs(900)[0], np.arange(900) % 3 / 4096
    estimator, lazy = ck.GMCM(3, n_init=1, random_state=0), da.from_array(X, (400, 2))
    whole = ck.GMCM(**estimator.get_params()).fit(X, sample_weight=weights)
    for given in (weights, da.from_array(weights, 77)):
        assert_same_parameters(estimator.fit(lazy, sample_weight=given), whole, 1e-8)
        expected = whole.score(X, sample_weight=weights)
        assert estimator.score(lazy, sample_weight=given) == pytest.approx(expected)


def as_group(X, folder):
    zarr.open_group(folder / "g.zarr").create_array("rows", data=X)
    return folder / "g.zarr"


def as_mapped_view(X, folder):
    np.save(folder / "wide.npy", np.asfortranarray(np.hstack([X * 0, X])[::-1].astype(">f8")))
    return np.load(folder / "wide.npy", mmap_mode="r")[::-1, 2:]


def of_unknown_length(X, folder):
    padded = da.from_array(np.vstack([X[:100], np.full((200, 2), np.nan), X[100:]]), 100)
    return padded[da.isfinite(padded[:, 0])]


SOURCES = {
    "zarr array": lambda X, folder: zarr.create_array(folder / "a", data=X, chunks=(70, 1)),
    "zarr store": lambda X, folder: zarr.create_array({}, data=X).store,
    "zarr 2 path": lambda X, folder: str(
        zarr.create_array(folder, data=X, zarr_format=2).store.root
    ),
    "zarr group": as_group,
    "mapped view": as_mapped_view,
    "unknown length": of_unknown_length,
}


@pytest.mark.parametrize("source", SOURCES)
def test_every_kind_of_source(source, tmp_path, monkeypatch):
    monkeypatch.setattr(_detect, "MOST_MAPPED_VALUES", 100)
    X = blobs(300)[0]
    given = SOURCES[source](X, tmp_path)
    whole, chunked = (ck.GMCM(3, n_init=1, random_state=0).fit(x) for x in (X, given))
    assert_same_parameters(chunked, whole, 0)
    np.testing.assert_array_equal(chunked.predict(given).compute(), whole.labels_)


def test_mappings_that_workers_could_not_read_are_ordinary_arrays(tmp_path, monkeypatch):
    np.save(tmp_path / "x.npy", np.zeros((200, 2)))
    assert not _detect.is_chunked(np.load(tmp_path / "x.npy", mmap_mode="r"))
    monkeypatch.setattr(_detect, "MOST_MAPPED_VALUES", 100)
    mapped = np.load(tmp_path / "x.npy", mmap_mode="r")
    assert _detect.is_chunked(mapped)
    assert not _detect.is_chunked(mapped.copy())
    assert not _detect.is_chunked(np.load(tmp_path / "x.npy", mmap_mode="c"))
    look = delayed(lambda x: (type(x), _detect.whole_mapping(x)))
    assert Parallel(2, max_nbytes=10)([look(np.zeros((200, 2)))]) == [(np.memmap, None)]


def test_a_dataframe_keeps_its_names():
    frame = pd.DataFrame(blobs(300)[0].round(), columns=["a", "b"]).astype({"b": "Int64"})
    lazy = dd.from_pandas(frame, npartitions=3)
    model = ck.GMCM(3, n_init=1, random_state=0).fit(lazy)
    np.testing.assert_array_equal(model.predict(frame), model.labels_.compute())
    with pytest.raises(ValueError, match="same order"):
        model.predict(lazy[["b", "a"]])


def test_selection_and_saving(tmp_path):
    X = blobs(300)[0]
    estimator = ck.GMCM(n_init=2, random_state=0)
    whole, chunked = (ck.select_components(estimator, x, [2, 3]) for x in (X, da.from_array(X, 99)))
    pd.testing.assert_frame_equal(chunked.table, whole.table)
    ck.save(chunked.best_estimator, tmp_path / "model.ck")
    labels = ck.load(tmp_path / "model.ck").predict(X)
    np.testing.assert_array_equal(labels, whole.best_estimator.labels_)


def test_idr(tmp_path):
    scores = ck.copulas.reproducibility_mixture(0.7, 2, 1, 0.8).rvs(150_000, random_state=0)
    lazy = da.from_array(scores, ((60_000, 0, 90_000), 1))
    whole, chunked = ck.IDR(n_init=1).fit(scores), ck.IDR(n_init=1).fit(lazy)
    assert (chunked.mu_, chunked.rho_) == pytest.approx((whole.mu_, whole.rho_), abs=1e-3)
    np.testing.assert_allclose(chunked.idr_.compute(), whole.idr_, atol=1e-3)
    assert (chunked.reproducible().compute() == whole.reproducible()).mean() >= 0.999
    for method in ("predict", "predict_proba", "predict_idr"):
        answer = getattr(chunked, method)
        np.testing.assert_array_equal(answer(lazy[:50]).compute(), answer(scores[:50]))
    ck.save(chunked, tmp_path / "model.ck")
    loaded = ck.load(tmp_path / "model.ck")
    np.testing.assert_array_equal(loaded.predict_idr(scores[:50]), chunked.idr_[:50].compute())
    with pytest.raises(ValueError, match="use predict_idr"):
        loaded.reproducible()
    with pytest.raises(ValueError, match="must be in memory"):
        ck.IDR(spread_ties=True).fit(lazy)


ROWS = np.arange(20.0).reshape(10, 2)


@pytest.mark.parametrize(
    ("X", "weights", "message"),
    [
        (np.where(ROWS == 15, np.inf, ROWS), None, "infinity in column 1, first at row 7"),
        (ROWS * [1, 0], None, "column 1 is constant"),
        (ROWS[:0], None, "n_samples = 0"),
        (ROWS[:, :1], None, "n_features = 1"),
        (ROWS[:, 0], None, "must have shape"),
        (ROWS.astype(complex), None, "must hold numbers"),
        (ROWS, np.zeros(10), "zero for every row"),
        (ROWS, -np.ones(10), "not negative"),
        (ROWS, np.ones(9), r"shape \(10,\)"),
    ],
)
def test_bad_rows_name_the_cause(X, weights, message):
    with pytest.raises(ValueError, match=message):
        ck.GMCM(2).fit(da.from_array(X, 3), sample_weight=weights)


def test_a_group_of_several_arrays_is_refused(tmp_path):
    zarr.open_group(as_group(ROWS, tmp_path)).create_array("more", data=ROWS)
    with pytest.raises(ValueError, match=r"\['more', 'rows'\]; name one"):
        ck.GMCM().fit(tmp_path / "g.zarr")


@pytest.mark.sweep
@pytest.mark.usefixtures("never_gathered")
@pytest.mark.parametrize("margins", ["linear", "smooth", "ranks", "auto"])
def test_a_transformed_mixture_is_the_one_in_memory(margins):
    X = continuous_rows(40_000)[0] ** 0.25
    X[::17, 0] = np.nan
    lazy = da.from_array(X, (7000, -1))
    whole, chunked = (
        ck.TransformedMixture(3, margins=margins, random_state=0).fit(x) for x in (X, lazy)
    )
    assert chunked.margins_ == whole.margins_
    assert chunked.score(lazy) == pytest.approx(whole.score(X), abs=0.01)
    assert chunked.icl(lazy) == pytest.approx(chunked.icl(X))
    assert adjusted_rand_score(chunked.labels_.compute(), whole.labels_) > 0.98
    np.testing.assert_allclose(chunked.inverse_transform(chunked.transform(lazy)), X, rtol=1e-9)


@pytest.mark.sweep
@pytest.mark.parametrize("model", [ck.GMCM, ck.TransformedMixture])
@pytest.mark.parametrize("is_lazy", [False, True])
def test_known_labels_reach_the_chunks(model, is_lazy):
    rng = np.random.default_rng(0)
    truth = rng.integers(3, size=30_000)
    X = da.from_array(rng.normal(size=(30_000, 2)) + 6 * np.eye(3, 2)[truth], (7000, -1))
    known = np.where(
        (rng.random(30_000) < 0.001) & (truth > 0), np.array(["", "b", "c"])[truth], ""
    )
    known = da.from_array(known, 4000) if is_lazy else known
    labels = model(3, random_state=0).fit_predict(X, known_labels=known).compute()
    assert (labels == np.array(["new_1", "b", "c"])[truth]).mean() > 0.99
