import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import copulakit as ck
from samples import blobs

X = blobs(120)[0].round(3)
TABLE = pd.DataFrame(
    {"id": [f"{i:03d}" for i in range(120)], "a": X[:, 0], "note": "ok", "b": X[:, 1], "label": 7}
)
MODEL = ck.GMCM(3, random_state=0).fit(TABLE[["a", "b"]])


@pytest.fixture(autouse=True)
def files(tmp_path):
    TABLE.to_csv(tmp_path / "t.csv", index=False)
    TABLE.assign(a=TABLE["a"].mask(TABLE.index == 4)).to_csv(tmp_path / "gap.csv", index=False)
    ck.save(MODEL, tmp_path / "m.ck")


def test_output_keeps_the_table_and_adds_the_results(run):
    summary = run("cluster t.csv -k 3").out
    assert "Columns used: a, b\nLeft out: id (ID), note (text), label (labels)" in summary
    medians = re.search(r"Medians by label:\n.*\n  a (.*)", summary)[1].split()
    expected = TABLE.groupby(MODEL.labels_)["a"].median()
    np.testing.assert_allclose(np.array(medians, float), expected, atol=0.3)
    output = pd.read_csv("t_clusters.csv", dtype={"id": str})
    pd.testing.assert_frame_equal(
        output.iloc[:, :5], TABLE.rename(columns={"label": "input_label"})
    )
    np.testing.assert_array_equal(output["label"], MODEL.labels_)
    np.testing.assert_allclose(
        output.filter(like="probability_"), MODEL.predict_proba(TABLE[["a", "b"]])
    )


def test_bic_is_the_default_and_everything_can_be_kept(run):
    command = (
        "cluster t.csv --model smcm --covariance diag -o o.xlsx --save s.ck --plot p.png --json"
    )
    facts = json.loads(run(command).out)
    assert (facts["model"], facts["n_components"], len(facts["bic"])) == ("SMCM", 3, 8)
    assert np.bincount(pd.read_excel("o.xlsx")["label"]).tolist() == facts["sizes"]
    assert ck.load("s.ck").covariance_type == "diag"
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_standard_input_to_standard_output(tmp_path):
    command = [sys.executable, "-m", "copulakit", "cluster", "-", "-k", "3"]
    text = TABLE.to_csv(index=False, sep=";", decimal=",").encode("utf-16")
    done = subprocess.run(command, input=text, capture_output=True, check=True, cwd=tmp_path)
    assert [
        int(line.split(b",")[5]) for line in done.stdout.splitlines()[1:]
    ] == MODEL.labels_.tolist()
    assert b"standard input: 120 rows" in done.stderr


def test_skipped_rows_keep_their_place(run):
    assert "1 of them skipped" in run("predict m.ck gap.csv --skip-missing -o o.parquet").out
    output = pd.read_parquet("o.parquet")
    assert output["label"].tolist() == [*MODEL.labels_[:4], -1, *MODEL.labels_[5:]]
    assert output.index[output["probability_0"].isna()].tolist() == [4]


@pytest.mark.parametrize("model", ["gmcm", "copula-mixture"])
def test_incomplete_rows_are_labelled_and_counted(run, model):
    rows = TABLE.assign(a=TABLE["a"].mask(TABLE.index < 5), b=TABLE["b"].mask(TABLE.index == 0))
    rows.to_csv("gaps.csv", index=False)
    facts = json.loads(run(f"cluster gaps.csv -k 3 --model {model} --json --plot p.png").out)
    assert (facts["rows_skipped"], facts["rows_incomplete"]) == (1, 4)
    output = pd.read_csv("gaps_clusters.csv")
    assert output["a"].isna().sum() == 5
    assert output["label"][0] == -1
    assert adjusted_rand_score(blobs(120)[1][1:], output["label"][1:]) == 1


@pytest.mark.parametrize("source", ["gaps.csv", "gaps.parquet"])
def test_impute_writes_the_medians(run, source):
    rows = TABLE.assign(a=TABLE["a"].mask(TABLE.index < 5), b=TABLE["b"].mask(TABLE.index == 0))
    rows.to_csv("gaps.csv", index=False)
    rows.to_parquet("gaps.parquet")
    summary = run(f"predict m.ck {source} --impute -o o.csv").out
    assert "1 of them skipped, 4 labelled although values are missing" in summary
    assert "Filled in 6 missing values" in summary
    output = pd.read_csv("o.csv", dtype={"id": str})
    pd.testing.assert_frame_equal(output[["a", "b"]], MODEL.impute(rows[["a", "b"]]))
    assert output["id"].equals(TABLE["id"])
    assert np.abs(output["a"] - TABLE["a"])[1:].max() < 3.5  # clusters are 8 apart


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "flags", "n_rows", "size"),
    [
        ("survey_one_population.csv", "-k 1-4", 1000, 1),
        ("penguins.csv", "-k 3 --exclude year", 342, 3),
        ("breast-cancer-wisconsin.data", "-k 2 --exclude 1 11", 699, 2),
        ("horse-colic.data", "-k 2 --shrinkage 0.3", 300, 2),
    ],
)
def test_every_public_row_with_a_value_is_labelled(run, shared, name, flags, n_rows, size):
    shutil.copy(shared / "data" / "incomplete" / name, "table")
    facts = json.loads(run(f"cluster table {flags} --json").out)
    assert (sum(facts["sizes"]), facts["n_components"]) == (n_rows, size)


@pytest.mark.parametrize(
    ("write", "flags"),
    [
        (lambda rows: rows[["b", "note", "a"]].to_csv("new", index=False), ""),
        (lambda rows: rows[["a", "b"]].to_csv("new", index=False, header=False), ""),
        (
            lambda rows: rows[["b", "a"]].set_axis(["y", "x"], axis=1).to_parquet("new"),
            "--columns x y",
        ),
    ],
)
@pytest.mark.parametrize("n_rows", [1, 50])
def test_predict_matches_columns_by_name_or_else_by_position(run, write, flags, n_rows):
    write(TABLE[:n_rows])
    assert run(f"predict m.ck new -o o.csv {flags}").status == 0
    np.testing.assert_array_equal(pd.read_csv("o.csv")["label"], MODEL.labels_[:n_rows])


def test_a_missing_extra_is_noticed_before_the_fit(refused, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install matplotlib" in refused("cluster t.csv --plot p.png")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("cluster none.csv", "No such file"),
        ("cluster gap.csv --impute --skip-missing", "give only one"),
        ("cluster t.csv -o ./t.csv", "is an input"),
        ("cluster t.csv -o o.doc", "must end in"),
        ("cluster t.csv --plot no/p.png", "does not exist"),
        ("cluster t.csv -k 200", "only 120 distinct rows"),
        ("cluster t.csv --columns a note --model gmcm", "column 'note' holds categories"),
        ("cluster t.csv --columns a label", "column 'label' is constant"),
        ("cluster t.csv --encoding klingon", "not a known encoding"),
        ("predict t.csv t.csv", "not a copulakit model"),
        ("predict m.ck t.csv -o m.ck", "is an input"),
        ("predict m.ck t.csv --columns a b id", "the model has 2 columns"),
        ("predict m.ck t.csv --smooth 1", "for images"),
        ("predict m.ck t.csv gap.csv", "one table at a time"),
    ],
)
def test_mistakes_get_one_line(refused, command, cause):
    assert cause in refused(command)


def test_clusters_that_repeat_a_coded_column_get_a_note(run):
    TABLE.assign(site=blobs(120)[1], shift=np.arange(120) // 60).to_csv("coded.csv", index=False)
    note = run("cluster coded.csv -k 3 --exclude shift").err
    assert ("mostly repeat 'site'" in note, "--exclude site" in note) == (True, True)
    TABLE.assign(shift=np.random.default_rng(0).integers(0, 2, 120)).to_csv(
        "coded.csv", index=False
    )
    assert run("cluster coded.csv -k 3").err == ""


def test_the_wheat_seeds_variety_is_noticed(run, shared):
    shutil.copy(shared / "data" / "files" / "wheat-seeds.csv", "wheat.csv")
    assert "--exclude column_8" in run("cluster wheat.csv -k 3").err
    assert run("cluster wheat.csv -k 3 --exclude column_8").err == ""
