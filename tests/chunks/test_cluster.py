"""On a real cluster: two worker processes on loopback, which these tests start and stop."""

import os
import pickle
import signal
from unittest import mock

import dask
import dask.array as da
import numpy as np
import pytest
import zarr
from distributed import Client, LocalCluster
from PIL import Image

import copulakit as ck
from copulakit import _kernels
from copulakit.chunks._dask import cluster as _cluster
from copulakit.chunks._dask.tasks import compute, task
from copulakit.cli import main
from copulakit.mixture._chunked import objective
from samples import assert_same_parameters, assert_same_segmentation, continuous_rows, small_photo

pytestmark = pytest.mark.xdist_group("cluster")
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}


@pytest.fixture(scope="module")
def cluster():
    # Dask's default of one OpenMP thread would hide oversubscription. It also sets its own
    # process's environment.
    threads = {"distributed.nanny.pre-spawn-environ.OMP_NUM_THREADS": 4}
    with (
        mock.patch.dict(os.environ),
        dask.config.set(threads),
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **LOOPBACK) as started,
    ):
        yield started


@pytest.fixture
def client(cluster):
    with Client(cluster) as connected:
        connected.wait_for_workers(2, timeout=120)
        yield connected


@pytest.fixture
def floats(tmp_path, monkeypatch):
    monkeypatch.setattr(objective, "LEAST_ROWS_PER_PART", 10_000)
    monkeypatch.setattr(objective, "SAMPLE_ROWS", 20_000)
    X, start = continuous_rows()
    stored = da.from_zarr(zarr.create_array(tmp_path / "rows.zarr", data=X, chunks=(20_000, 3)))
    return X, start, da.concatenate([stored[:7], stored[7:7], stored[7:]])


@pytest.mark.slow
@pytest.mark.parametrize("chunks", [(64, 64, 3), ((0, 100, 7), (1, 159), 1)])
def test_an_8_bit_image_equals_the_fit_in_memory(client, chunks):
    photo, start = small_photo(), ck.copulas.random_mixture(4, 3, random_state=0)
    options = {"n_components": 4, "model": ck.GMCM(init=start), "smooth": 0.3}
    whole, chunked = (ck.segment(x, **options) for x in (photo, da.from_array(photo, chunks)))
    assert_same_parameters(chunked.model, whole.model, 1e-8)
    assert_same_segmentation(chunked, whole)


@pytest.mark.slow
def test_floats_agree_and_only_sums_come_back(client, floats, monkeypatch):
    X, start, lazy = floats
    sizes, terms = [], objective.RemoteTerm.__call__

    def watched(self, *arguments, **options):
        result = terms(self, *arguments, **options)
        sizes.append(len(pickle.dumps(result)))
        assert len({w for held in client.who_has().values() for w in held}) == 2
        return result

    monkeypatch.setattr(objective.RemoteTerm, "__call__", watched)
    chunked, whole = (ck.SMCM(3, init=start, tol=2e-5).fit(x) for x in (lazy, X))
    assert (chunked.labels_.compute() == whole.labels_).mean() >= 0.999
    assert 0 < max(sizes) < 2000


@pytest.mark.slow
def test_a_worker_killed_in_mid_fit_changes_nothing(client, floats, monkeypatch):
    _, start, lazy = floats
    undisturbed = ck.GMCM(3, init=start).fit(lazy)
    calls, killed, terms = [], [], objective.RemoteTerm.__call__

    def fatal(self, *arguments, **options):
        calls.append(None)
        if len(calls) == 2:
            (holder,) = client.who_has(client.futures_of(self.parts[-1])).popitem()[1][:1]
            killed.append(client.run(os.getpid)[holder])
            os.kill(killed[0], signal.SIGKILL)
        return terms(self, *arguments, **options)

    monkeypatch.setattr(objective.RemoteTerm, "__call__", fatal)
    disturbed = ck.GMCM(3, init=start).fit(lazy)
    assert len(calls) > 2
    assert killed[0] not in client.run(os.getpid).values()
    assert_same_parameters(disturbed, undisturbed, 0)
    np.testing.assert_array_equal(disturbed.lower_bounds_, undisturbed.lower_bounds_)
    np.testing.assert_array_equal(*compute(disturbed.labels_, undisturbed.labels_))


def test_tasks_start_no_threads_of_their_own(client):
    assert compute(task(_kernels.thread_count)()) == (1,)
    unguarded = client.submit(_kernels.thread_count).result()
    assert unguarded == (4 if _kernels.has_openmp() else 1)


def test_the_command_line_works_on_the_cluster(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    photo = small_photo()
    Image.fromarray(photo[:50]).save("top.png")
    zarr.create_array("bottom.zarr", data=photo[50:], chunks=(20, 64, 3))
    command = "segment --joint top.png bottom.zarr -k 3 --labels {name}_labels.zarr -q --scheduler"
    n_tasks = cluster.scheduler.n_tasks
    assert main([*command.split(), cluster.scheduler_address]) == 0
    assert cluster.scheduler.n_tasks > n_tasks
    labels = np.vstack([zarr.open(f"{name}_labels.zarr")[:] for name in ("top", "bottom")])
    np.testing.assert_array_equal(labels, ck.segment(photo, 3, random_state=0).labels)


def test_a_scheduler_without_workers_or_a_stopped_one_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_cluster, "SECONDS_TO_CONNECT", 1)
    monkeypatch.setattr(_cluster, "SECONDS_FOR_A_WORKER", 0.2)
    with LocalCluster(n_workers=0, **LOOPBACK) as idle:
        command = ["segment", "--demo", "--scheduler", idle.scheduler_address]
        assert (main(command), "has no workers" in capsys.readouterr().err) == (1, True)
    assert (main(command), "no Dask scheduler answers" in capsys.readouterr().err) == (1, True)
    assert list(tmp_path.iterdir()) == []
