"""Runs every benchmark once, at the small size that conftest.py asks for, so that none rots."""

import inspect
import pkgutil
from importlib import import_module
from itertools import product

import numpy as np
import pytest

import benchmarks
from benchmarks import estimators, inputs, peers
from benchmarks.common import AbsentError, Jobs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # small fits may be poor

MODULES = [import_module(f"benchmarks.{m.name}") for m in pkgutil.iter_modules(benchmarks.__path__)]
PREFIXES = ("time_", "peakmem_", "track_")


def runs():
    for module in MODULES:
        for name, kind in inspect.getmembers(module, inspect.isclass):
            is_suite = any(member.startswith(PREFIXES) for member in dir(kind))
            if kind.__module__ != module.__name__ or not is_suite or kind is Jobs:
                continue
            if issubclass(kind, Jobs):
                yield from (
                    pytest.param(kind, [case, 1, 2], id=f"{name}-{case}") for case in kind.cases
                )
            else:
                yield pytest.param(kind, None, id=name)


@pytest.mark.parametrize(("kind", "arguments"), list(runs()))
@pytest.mark.slow
def test_benchmark(kind, arguments):
    suite, tracked = kind(), []
    cached = [suite.setup_cache()] if hasattr(suite, "setup_cache") else []
    for name in (name for name in dir(suite) if name.startswith(PREFIXES)):
        if arguments and name != "track_quality":
            continue  # the other two make the same call
        method = getattr(suite, name)
        choices = getattr(method, "params", getattr(suite, "params", []))
        for chosen in [arguments] if arguments else product(*choices):
            try:
                getattr(suite, "setup", lambda *_: None)(*cached, *chosen)
            except AbsentError:
                continue
            try:
                result = method(*cached, *chosen)
            finally:
                getattr(suite, "teardown", lambda *_: None)(*cached, *chosen)
            tracked.append(result if name.startswith("track_") else 0)
    if not tracked:
        pytest.skip("its data is absent")
    assert np.isfinite(tracked).all()


def test_the_comparison_prints_ratios_beside_qualities(capsys):
    peers.main(["1,000 x 2", "limit"])
    row = next(line for line in capsys.readouterr().out.splitlines() if "1,000 x 2" in line)
    _, peer, ours, theirs, ratio, measure, *qualities = (c.strip() for c in row.split("|")[1:-1])
    assert (peer, measure) == ("GaussianMixture", "ARI")
    assert float(ratio) == pytest.approx(float(ours) / float(theirs), rel=0.02)
    assert min(map(float, qualities)) > 0.5


def test_a_skipped_case_can_be_torn_down(monkeypatch, tmp_path):
    monkeypatch.setattr(inputs, "DATA", tmp_path)
    suite = estimators.Segment()
    with pytest.raises(AbsentError):
        suite.setup("coast, gmcm", 1, 1)
    assert suite.teardown() is None
