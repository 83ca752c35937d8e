import os
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

from copulakit import _kernels

os.environ["COPULAKIT_BENCH_SMALL"] = "1"

# `--hypothesis-profile=explore` searches longer, and with new examples each time.
settings.register_profile("explore", max_examples=2000, deadline=None, database=None)
settings.register_profile("seeded", max_examples=60, deadline=None, database=None, derandomize=True)
settings.load_profile("seeded")

SWEEP_STRIDE = 7  # a prime, so that it seldom meets the same column of a grid of cases


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Most cases of a sweep are slow, so `make test` takes a spread of them."""
    seen = Counter()
    for item in items:
        if item.get_closest_marker("sweep"):
            if seen[item.function] % SWEEP_STRIDE:
                item.add_marker("slow")
            seen[item.function] += 1


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and reference results, which is not part of the project."""
    folder = Path(os.environ.get("COPULAKIT_DATA", Path(__file__).parents[2] / "shared"))
    if not folder.is_dir():
        pytest.skip("the shared data folder is absent; set COPULAKIT_DATA to use it")
    return folder


@pytest.fixture(params=_kernels.available_tiers())
def tier(request):
    """Run the test on every SIMD tier that this machine has."""
    before = _kernels.active_tier()
    _kernels.select_tier(request.param)
    yield request.param
    _kernels.select_tier(before)
