"""Work that needs only the engine loads no heavy library."""

import subprocess
import sys

import pytest

HEAVY = ("sklearn", "pandas", "dask", "scipy.stats")
ENGINE = """
import numpy as np
from copulakit.mixture._engine import fit_mixture
from copulakit.mixture._settings import Settings
from copulakit.mixture._rows import RowsInMemory
X = np.random.default_rng(0).normal(size=(300, 2)) + np.repeat([0, 9], 150)[:, None]
fit = fit_mixture(RowsInMemory(X), Settings(is_student=True, random_state=0))
assert np.bincount(fit.model.labels(X)).tolist() == [150, 150]
"""
COMMAND = """
import numpy as np
from copulakit.cli import main
np.save("grey.npy", np.arange(600).reshape(20, 30))
np.save("bands.npy", np.random.default_rng(0).random((20, 30, 3)))
np.save("marks.npy", np.repeat([1, 0, 2], 200).reshape(20, 30))
assert main("{} -q".split()) == 0
"""
PROGRAMS = {
    "engine": (ENGINE, []),
    "demo": (COMMAND.format("segment --demo"), []),
    "regions": (COMMAND.format("regions bands.npy --labels out --outlines out"), []),
    "ranges": (COMMAND.format("segment grey.npy bands.npy -k 2-3 --smooth 1 --labels out"), []),
    "classes": (COMMAND.format("classify bands.npy --training marks.npy --labels out"), []),
    "save": (COMMAND.format("segment bands.npy -k 2 --save model.ck"), ["sklearn"]),
}


@pytest.mark.sweep
@pytest.mark.parametrize("name", PROGRAMS)
def test_heavy_libraries_load_only_when_needed(name, tmp_path):
    code, needed = PROGRAMS[name]
    command = [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
    loaded = subprocess.check_output(command, cwd=tmp_path, text=True).split()
    heavy = [library for library in HEAVY if library in loaded]
    assert heavy[:1] == needed


def test_a_photo_needs_none_of_scipys_large_modules(tmp_path):
    code = COMMAND.format("segment --demo --smooth 1")
    command = [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
    loaded = subprocess.check_output(command, cwd=tmp_path, text=True).split()
    assert not {"scipy.special", "scipy.linalg", "scipy.optimize", "matplotlib"} & {*loaded}
