"""Input just past each stated limit is refused by name, in a process with 2 GB of address space."""

import gzip
import subprocess
import sys

import numpy as np
import pytest

import copulakit as ck
from benchmarks.past_limits import ADDRESS_SPACE, CASES, outcomes

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")


@pytest.mark.sweep
@pytest.mark.xdist_group("limits")
@pytest.mark.parametrize("name", CASES)
def test_the_limit_is_named(name):
    assert CASES[name][1] in outcomes()[name]["message"]


@pytest.mark.slow
def test_a_small_gzip_file_needs_little_address_space(tmp_path):
    rows = np.random.default_rng(0).normal(size=(50, 2))
    (tmp_path / "t.gz").write_bytes(gzip.compress("".join(f"{a},{b}\n" for a, b in rows).encode()))
    script = f'ulimit -v {ADDRESS_SPACE // 1024}; "$0" -m copulakit cluster t.gz -k 1 --threads 2'
    subprocess.run(["sh", "-c", script, sys.executable], cwd=tmp_path, check=True)
    assert len((tmp_path / "t_clusters.csv").read_text().splitlines()) == 51


def test_the_most_repetitive_model_is_within_the_limit_of_expansion(tmp_path):
    model = ck.GMCM(1).fit([[1, 2], [2, 1], [3, 4], [4, 3]])
    model.labels_ = np.zeros(2**23, dtype=np.int64)
    ck.save(model, tmp_path / "m.ck")
    assert len(ck.load(tmp_path / "m.ck").labels_) == 2**23
