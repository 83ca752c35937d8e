import json

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from sklearn.metrics import adjusted_rand_score

import copulakit as ck

RNG = np.random.default_rng(0)
TRUTH = RNG.integers(3, size=300)
VALUES = pd.DataFrame(RNG.normal(size=(300, 2)) + 7 * np.eye(3, 2)[TRUTH], columns=["a", "b"])


def test_the_penguins_with_nothing_given(run, shared):
    path = shared / "data" / "measured" / "penguins.csv.gz"
    result = run(f"cluster {path} --model auto -o out.csv --plot plot.png --json")
    facts, table = json.loads(result.out), pd.read_csv("out.csv")
    assert facts["n_components"] == 3
    assert len({one["covariance_type"] for one in facts["candidates"]}) == 4
    assert adjusted_rand_score(table["input_label"], table["label"]) >= 0.93


@pytest.mark.parametrize("model", ["auto", "gmcm"])
@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
@pytest.mark.slow
def test_known_classes_name_the_output(run, model, suffix):
    kinds = np.where(np.arange(300) < 20, np.array(["$_x$", "y z", ""])[TRUTH], "")
    VALUES.assign(kind=kinds).to_csv("in.csv", index=False)
    counts = "1-3" if model == "auto" else "3"
    command = f"cluster in.csv --model {model} -k {counts} --known kind --save m.ck --plot p.png"
    assert run(f"{command} -o out.{suffix}").status == 0
    assert run(f"predict m.ck in.csv -o again.{suffix}").status == 0
    read = {"csv": pd.read_csv, "parquet": pd.read_parquet, "xlsx": pd.read_excel}[suffix]
    for table in map(read, (f"out.{suffix}", f"again.{suffix}")):
        assert (table["label"] == np.array(["$_x$", "y z", "new_1"])[TRUTH]).mean() > 0.99
        assert list(table)[-3:] == ["probability_$_x$", "probability_y z", "probability_new_1"]


def test_numbered_classes_are_not_clustered_and_keep_their_numbers(run):
    VALUES.assign(code=np.where(np.arange(300) < 20, 10 * TRUTH, -1)).to_csv("in.csv", index=False)
    facts = json.loads(run("cluster in.csv --model auto -k 3 --known code --json").out)
    assert (facts["columns_used"], facts["classes"]) == (["a", "b"], [0, 10, 20])
    assert (pd.read_csv("in_clusters.csv")["label"] == 10 * TRUTH).mean() > 0.99


def test_one_column(run):
    VALUES[["a"]].to_csv("in.csv", index=False)
    assert run("cluster in.csv --model auto -k 1-3 --plot p.png --save m.ck").status == 0
    assert run("predict m.ck in.csv -o again.csv").status == 0
    assert adjusted_rand_score(TRUTH == 0, pd.read_csv("again.csv")["label"]) > 0.97


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--covariance auto", "goes with --model auto"),
        ("--margins smooth", "goes with --model auto"),
        ("--model auto --margins beta", "goes with --model copula-mixture"),
        ("--model copula-mixture --known code", "--known goes with"),
        ("--known code -k 2", "names 3 classes"),
        ("--known nothing", "names no row's class"),
        ("--known absent", "has no column"),
        ("--known serial", "past the limit of 256"),
    ],
)
def test_mistakes_are_named(refused, flags, message):
    VALUES.assign(code=TRUTH, nothing="", serial=np.arange(300)).to_csv("in.csv", index=False)
    assert message in refused(f"cluster in.csv {flags}")


@pytest.mark.parametrize("channels", [[0, 1, 2], [0]])
@pytest.mark.parametrize("noise", [0, 4])
def test_segments(run, channels, noise):
    truth = np.arange(90 * 60).reshape(90, 60) // 1800
    colours = np.array([[200, 30, 30], [30, 30, 200], [110, 200, 110]])[truth][..., channels]
    pixels = (colours + np.random.default_rng(0).normal(0, noise, colours.shape)).astype(np.uint8)
    Image.fromarray(pixels.squeeze()).save("in.png")
    result = run("segment in.png --model auto -k 2-3 --colors center --labels l.npy --save m.ck")
    assert f"{'TransformedMixture' if noise else ''} with 3 components" in result.out
    assert adjusted_rand_score(truth.ravel(), np.load("l.npy").ravel()) == 1
    painted = np.asarray(Image.open("in_segmented.png")).reshape(colours.shape)
    np.testing.assert_allclose(painted, colours, atol=2)
    again = ck.segment(pixels, model=ck.load("m.ck"), smooth=1)
    np.testing.assert_array_equal(again.labels, np.load("l.npy"))
