"""`cluster` and `predict` say when their answer deserves doubt."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from samples import blobs

X, TRUTH = blobs(300)
FRAME = pd.DataFrame(X, columns=["a", "b"])


@pytest.fixture
def facts(run):
    def facts(command, frame=FRAME):
        frame.to_csv("t.csv", index=False)
        done = run(f"{command} --json")
        assert done.status == 0, done.err
        return json.loads(done.out, parse_constant=pytest.fail)

    return facts


def test_far_rows_get_a_note_and_their_own_medians(facts):
    facts("cluster t.csv --model auto -k 3 --save m.ck")
    assert facts("predict m.ck t.csv")["notes"] == []
    far = FRAME[TRUTH == 1][:99].assign(a=lambda rows: rows.a * 1000)
    found = facts("predict m.ck t.csv", far)
    (note,) = found["notes"]
    assert note.startswith("100% of the rows lie far outside")
    assert (" a (" in note, " b (" in note) == (True, False)
    assert [x for x in found["medians"]["a"] if x is not None] == pytest.approx([far.a.median()])


@pytest.mark.sweep
@pytest.mark.parametrize("model", ["auto", "gmcm", "copula-mixture"])
def test_a_best_number_at_the_end_of_its_range_is_noted(facts, model):
    assert (
        "is the largest that was tried"
        in facts(f"cluster t.csv --model {model} -k 1-3")["notes"][0]
    )
    assert not any("largest" in n for n in facts(f"cluster t.csv --model {model} -k 3-4")["notes"])


def test_a_label_without_rows_is_noted(facts):
    rows = np.random.default_rng(0).random((300, 3)) < 0.5
    found = facts("cluster t.csv -k 8", pd.DataFrame(rows * 1, columns=[*"abc"]))
    empty = ", ".join(str(k) for k, size in enumerate(found["sizes"]) if not size)
    assert any(note.startswith(f"no row gets the label {empty},") for note in found["notes"])
    assert {x for medians in found["medians"].values() for x in medians} <= {0, 1}


def test_gaps_that_depend_on_another_column(facts):
    rng = np.random.default_rng(0)
    whole = pd.DataFrame(
        rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 1500), columns=[*"ab"]
    )
    at_random = whole.assign(b=whole.b.mask(rng.random(1500) < 0.4))
    assert facts("cluster t.csv -k 1 --impute", at_random)["notes"] == []
    selective = whole.assign(b=whole.b.mask(whole.a > 0.3))
    (note,) = facts("cluster t.csv -k 1 --impute", selective)["notes"]
    assert note.startswith("whether 'b' is missing depends on 'a'")
    advice = note[note.index("--model") : note.index(" allows")]
    assert facts(f"cluster t.csv -k 1 --impute {advice}", selective)["notes"] == []
    assert (pd.read_csv("t_clusters.csv").b - whole.b)[whole.a > 0.3].mean() == pytest.approx(
        0, abs=0.2
    )


@pytest.mark.parametrize("n_copies", [1, 100], ids=["short", "long"])
def test_none_is_a_class_among_words_but_not_among_numbers(facts, n_copies):
    rows, truth = pd.concat([FRAME] * n_copies), np.tile(TRUTH, n_copies)
    is_known = np.arange(len(rows)) % 10 == 0
    words = np.where(is_known, np.array(["None", "mild", "severe"])[truth], "NA")
    found = facts("cluster t.csv --model auto --known k -k 3", rows.assign(k=words))
    assert dict(zip(found["classes"], found["sizes"], strict=True)) == {
        "None": 150 * n_copies,
        "mild": 100 * n_copies,
        "severe": 50 * n_copies,
    }
    numbers = np.where(is_known, truth.astype(str), "None")
    assert facts("cluster t.csv --known k -k 3", rows.assign(k=numbers))["classes"] == [0, 1, 2]


def test_a_single_column_keeps_its_name(facts):
    found = facts("cluster t.csv --model auto -k 3", FRAME[["a"]])
    assert (found["columns_used"], found["notes"]) == (["a"], [])


@pytest.mark.parametrize("given", ["lake", "lake/year=2020"])
def test_a_delta_lake_table_is_refused(refused, given):
    for folder in ("_delta_log", "year=2020"):
        Path("lake", folder).mkdir(parents=True)
    FRAME.to_csv("lake/year=2020/part-0.csv")
    assert "Delta Lake table, whose files also hold deleted rows" in refused(f"cluster {given}")
