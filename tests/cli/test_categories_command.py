"""`cluster --categories`, `--criterion`, and `predict` with such a model."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import copulakit as ck
from mixed_tables import CHANCES, GRADES, mixed_table, with_gaps

TABLE, TRUTH = mixed_table(600)
NAMES = [*CHANCES]
EXTRA = {"name": [f"person {i}" for i in range(600)], "class": np.array(["a", "b"])[TRUTH]}


@pytest.fixture(autouse=True)
def files(tmp_path):
    TABLE.assign(**EXTRA).to_csv(tmp_path / "t.csv", index=False)


def facts(run, command):
    return json.loads(run(f"{command} --json").out)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("flags", "used"),
    [
        ("", ["x", "y"]),
        ("--categories", [*TABLE]),
        ("--categories town,PET", ["x", "town", "pet", "y"]),
        ("--categories --exclude x smokes", ["colour", "town", "pet", "y", "grade"]),
        ("--columns x colour", ["x", "colour"]),
        ("--columns x --categories pet", ["x", "pet"]),
        ("--exclude x y", [*NAMES, "grade"]),
    ],
)
def test_text_is_used_when_it_is_asked_for_or_is_all_there_is(run, flags, used):
    found = facts(run, f"cluster t.csv -k 2 {flags}")
    assert found["columns_used"] == used
    assert found["model"] == ("TransformedMixture" if flags else "GMCM")
    assert set(found["columns_left_out"]) == {*TABLE, *EXTRA} - {*used}


def test_the_summary_names_the_flag_the_levels_and_what_is_left_out(run):
    assert "--categories uses it" in run("cluster t.csv -k 2").out
    summary = run("cluster t.csv --categories --plot p.png").out
    assert "Left out: class (labels), name (identifiers or free text)" in summary
    assert "with 2 components" in summary
    assert "Levels that mark each label" in summary
    output = pd.read_csv("t_clusters.csv")
    pd.testing.assert_frame_equal(output.iloc[:, :9], pd.read_csv("t.csv"))
    assert adjusted_rand_score(TRUTH, output["label"]) > 0.9


@pytest.mark.sweep
@pytest.mark.parametrize("suffix", ["csv", "parquet", "feather", "xlsx"])
@pytest.mark.parametrize("is_large", [False, True])
def test_files_give_the_fit_of_their_table(run, suffix, is_large, monkeypatch):
    if is_large:
        monkeypatch.setattr("copulakit.io.tables._number_store.MOST_VALUES_IN_MEMORY", 100)
        monkeypatch.setattr("copulakit.io.tables._block._VALUES_PER_BLOCK", 100)
    X = with_gaps(TABLE).assign(zone=10 * TRUTH + np.arange(600) % 2)
    is_typed = suffix in ("parquet", "feather")
    write = getattr(X, f"to_{suffix.replace('xlsx', 'excel')}")
    write(f"g.{suffix}", **({} if is_typed else {"index": False}))
    run(
        f"cluster g.{suffix} -k 2 --categories {' '.join(NAMES)} grade zone --impute "
        "-o o.parquet --save m.ck"
    )
    model, output = ck.load("m.ck"), pd.read_parquet("o.parquet")
    assert model.categories_["zone"] == [0, 1, 10, 11]
    assert ("grade" in model.categories_) != is_typed  # there, it is a rating
    np.testing.assert_allclose(output.filter(like="probability"), model.predict_proba(X))
    for name in ("colour", "grade", "zone"):
        assert output[name].tolist() == model.impute(X)[name].tolist()
    assert set(output["grade"]) == set(GRADES)


def test_typing_slips_are_joined_with_a_note_and_none_is_a_level(run):
    X = TABLE.replace({"pet": {"cat": "None"}})
    X.loc[::9, "colour"] = X["colour"][::9].str.title() + " "
    X.loc[3, "town"] = "n/a"
    X.to_csv("slips.csv", index=False)
    found = facts(run, "cluster slips.csv -k 2 --categories")
    assert found["categories"]["colour"] == [*CHANCES["colour"]]
    assert found["categories"]["town"] == [*CHANCES["town"]]
    assert found["categories"]["pet"] == ["dog", "None"]
    assert any("differ only in case, spaces" in note for note in found["notes"])


def test_predict_takes_a_model_from_python_and_notes_new_levels(run):
    ck.save(model := ck.TransformedMixture(2, random_state=0).fit(TABLE), "m.ck")
    new = TABLE.iloc[:, ::-1].copy()
    new.loc[:4, "town"] = "Fir"
    new.to_csv("new.csv", index=False)
    found = facts(run, "predict m.ck new.csv --impute --plot p.png")
    assert [note for note in found["notes"] if "'town' holds 'Fir'" in note]
    assert (found["medians"]["colour"], found["values_imputed"]) == (["red", "blue"], 0)
    output = pd.read_csv("new_clusters.csv")
    assert output["town"].equals(new["town"])
    np.testing.assert_array_equal(output["label"][5:], model.labels_[5:])


def test_known_classes_go_with_categories(run):
    TABLE.assign(kind=np.where(TABLE.index < 50, EXTRA["class"], "")).to_csv("k.csv", index=False)
    assert "kind" not in facts(run, "cluster k.csv -k 2 --categories --known kind")["columns_used"]
    assert (pd.read_csv("k_clusters.csv")["label"] == EXTRA["class"]).mean() > 0.96


def test_the_criterion_can_be_chosen(run):
    X = np.random.default_rng(0).normal(size=(1500, 2))
    np.save("o.npy", X + np.repeat([[0, 0], [3, 0], [1.5, 2.6]], 500, axis=0))
    command = "cluster o.npy -k 1-4 --model auto --margins linear"
    assert "BIC would choose 3 clusters; see --criterion bic" in run(command).out
    assert facts(run, f"{command} --criterion bic")["n_components"] == 3
    assert len(facts(run, "cluster o.npy -k 1-2 --criterion aic")["aic"]) == 2


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("--categories --model gmcm", "'colour' holds categories, which --model gmcm cannot take"),
        ("--columns x pet --model copula-mixture", "Use --model auto"),
        ("--categories nose", "has no column 'nose'"),
        ("--columns name", "identifiers or free text"),
        ("--model copula-mixture --criterion icl", "--criterion icl goes with"),
    ],
)
def test_bad_input_names_its_cause(refused, command, message):
    assert message in refused(f"cluster t.csv {command}")
