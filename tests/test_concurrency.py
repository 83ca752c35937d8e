"""Callers' own threads and processes get the results that one call after another would."""

import multiprocessing
import os
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from joblib import Parallel, delayed
from threadpoolctl import threadpool_info, threadpool_limits

import copulakit as ck
from jobs import FRANK, JOBS, QUICK, X, run

pytestmark = [
    pytest.mark.xdist_group("concurrency"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]


@cache
def expected():
    with threadpool_limits(2, "openmp"):
        return [*map(run, JOBS)]


@pytest.mark.slow
def test_threads_agree_and_restore_the_blas_limit():
    wanted, before = expected(), threadpool_info()
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_equal(list(pool.map(run, [*JOBS, *JOBS])), 2 * wanted)
    assert threadpool_info() == before


def test_threads_may_share_a_fitted_model():
    model, parts = ck.SMCM(3, df=5, **QUICK).fit(X), np.array_split(X, 16)
    with ThreadPoolExecutor(8) as pool:
        for method in (model.predict_proba, model.score_samples, model.predict):
            np.testing.assert_array_equal(np.concatenate([*pool.map(method, parts)]), method(X))


@pytest.mark.slow
def test_joblib_workers_agree():
    found = Parallel(2, timeout=120)(map(delayed(run), JOBS))
    np.testing.assert_equal(found, expected())


def send_results(pipe):
    pipe.send([*map(run, JOBS)])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_after_threaded_work_and_during_it_agrees():
    wanted, is_over = expected(), threading.Event()
    u = FRANK.rvs(50_000, 0)

    def keep_busy():
        while not is_over.is_set():
            FRANK.logpdf(u)

    context, other = multiprocessing.get_context("fork"), threading.Thread(target=keep_busy)
    ours, theirs = context.Pipe()
    child = context.Process(target=send_results, args=(theirs,), daemon=True)
    other.start()
    try:
        child.start()
    finally:
        is_over.set()
    try:
        assert ours.poll(120), "the child hangs"
        np.testing.assert_equal(ours.recv(), wanted)
    finally:
        child.kill()
    np.testing.assert_equal(run("GMCM"), wanted[0])


FORK_BEFORE_IMPORT = """
import ctypes, os, signal, sys

# Another library starts the threads of the OpenMP runtime that the kernels use.
ctypes.CDLL(sys.argv[1]).GOMP_parallel(ctypes.CDLL(None).getpid, None, 2, 0)
if child := os.fork():
    sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
signal.alarm(60)
import numpy, copulakit
print(copulakit.copulas.Clayton(1).cdf(numpy.full((10**6, 2), 0.5)).mean().round(9))
print(sys.modules["copulakit._kernels"].thread_count(), flush=True)
os._exit(0)  # as multiprocessing does; otherwise LLVM's runtime may join the parent's threads
"""


def own_openmp_runtime():
    code = "import copulakit._kernels; print(open('/proc/self/maps').read())"
    maps = subprocess.check_output([sys.executable, "-c", code], text=True)
    if not (found := re.search(r"/.*/libg?omp[^/\n]*$", maps, re.MULTILINE)):
        pytest.skip("built without OpenMP")
    return Path(found[0])


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("is_renamed", [False, True])
def test_a_child_may_be_the_first_to_import_copulakit(is_renamed, tmp_path):
    runtime = own_openmp_runtime()
    if is_renamed:  # as auditwheel leaves it
        if not runtime.name.startswith("libgomp"):
            pytest.skip("two copies of LLVM's runtime cannot be loaded")
        data = runtime.read_bytes().replace(b"libgomp.so.1\0", b"libgomp-a1.1\0")
        (runtime := tmp_path / "libgomp-a1.1").write_bytes(data)
    command = [sys.executable, "-c", FORK_BEFORE_IMPORT, runtime]
    printed = subprocess.check_output(command, env=os.environ | {"OMP_NUM_THREADS": "2"}).split()
    assert (float(printed[0]), int(printed[1])) == (pytest.approx(1 / 3), 1)


FORK_AFTER_KMEANS = """
import os, signal, sys, numpy
from sklearn.cluster import KMeans

KMeans(3).fit(numpy.random.default_rng(0).random((50_000, 2)))
if child := os.fork():
    sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
signal.alarm(60)
import copulakit
print(copulakit.copulas.Clayton(1).logpdf(numpy.full((10**6, 2), 0.5)).mean())
"""


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_after_scikit_learns_threads_does_not_hang():
    command, threads = [sys.executable, "-c", FORK_AFTER_KMEANS], {"OMP_NUM_THREADS": "2"}
    printed = subprocess.check_output(command, env=os.environ | threads)
    assert float(printed) == pytest.approx(np.log(32 / 27))
