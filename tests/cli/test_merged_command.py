"""cluster --model merged."""

import json
from pathlib import Path

import pandas as pd
import pytest
from sklearn.datasets import make_circles
from sklearn.metrics import adjusted_rand_score as ari

from copulakit.cli import main

X, RING = make_circles(900, noise=0.05, factor=0.4, random_state=0)


@pytest.fixture(autouse=True)
def rings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(X, columns=["x", "y"]).to_csv("t.csv", index=False)


@pytest.mark.parametrize("flags", ["", "-k 2 --margins linear --impute"])
def test_rings_are_found_drawn_and_predicted(flags, capsys):
    assert (
        main(f"cluster t.csv --model merged --json --save m.ck --plot p.png {flags}".split()) == 0
    )
    assert json.loads(capsys.readouterr().out)["sizes"] == [450, 450]
    assert ari(RING, pd.read_csv("t_clusters.csv").label) == 1
    assert Path("p.png").stat().st_size > 10_000
    assert main(["predict", "m.ck", "t.csv", "-o", "again.csv"]) == 0
    assert Path("again.csv").read_text() == Path("t_clusters.csv").read_text()


@pytest.mark.parametrize("flags", ["-k 2-4", "--covariance diag", "--criterion bic", "--known y"])
def test_flags_of_other_models_are_refused(flags, capsys):
    assert main(f"cluster t.csv --model merged {flags}".split()) == 1
    assert flags.split()[0] in capsys.readouterr().err
