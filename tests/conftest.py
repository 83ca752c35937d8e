import os
from pathlib import Path

import pytest

from copulakit import _kernels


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
