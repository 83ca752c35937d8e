import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

import copulakit as ck
from copulakit.io._output import replacing
from samples import blobs, striped_image

SAVED = Path(__file__).parents[1] / "saved"
TABLE = pd.DataFrame(blobs(90)[0], columns=["größe", "=x"])
START = ck.copulas.random_mixture(3, 2, random_state=0)


def reloaded(model, tmp_path):
    ck.save(model, tmp_path / "model.ck")
    return ck.load(tmp_path / "model.ck")


@pytest.mark.parametrize(
    "estimator",
    [
        ck.GMCM(3, ties="max", random_state=np.int64(1)),
        ck.GMCM(3, init=START, random_state=np.random.RandomState(1)),
        ck.SMCM(3, df=np.array([2, 3, 4]), random_state=np.random.default_rng(1)),
    ],
)
def test_an_estimator_comes_back_whole(tmp_path, estimator):
    loaded = reloaded(estimator.fit(TABLE), tmp_path)
    assert type(loaded) is type(estimator)
    assert vars(loaded).keys() == vars(estimator).keys()
    for name, value in vars(estimator).items():
        if name not in ("_model", "copula_", "init", "random_state"):
            np.testing.assert_array_equal(getattr(loaded, name), value, strict=True)
    np.testing.assert_array_equal(
        loaded.predict_proba(TABLE + 0.1), estimator.predict_proba(TABLE + 0.1)
    )
    np.testing.assert_array_equal(loaded.sample(5)[0], estimator.sample(5)[0])
    assert loaded.fit(TABLE).lower_bound_ == estimator.fit(TABLE).lower_bound_


@pytest.mark.filterwarnings("ignore:one channel")
def test_a_grey_images_model_comes_back(tmp_path):
    grey = striped_image()[0][..., 0]
    result = ck.segment(grey, 3)
    np.testing.assert_array_equal(
        ck.segment(grey, model=reloaded(result.model, tmp_path)).image, result.image
    )


@pytest.mark.parametrize("name", ["gmcm", "smcm", "grey"])
def test_files_of_version_1_open(name):
    """These files and their results are fixed for good. Never write them again."""
    expected = json.loads((SAVED / "version_1.json").read_text())[name]
    model = ck.load(SAVED / f"version_1_{name}.ck")
    rows = np.array(expected["rows"])
    rows = pd.DataFrame(rows, columns=expected["columns"]) if expected["columns"] else rows
    np.testing.assert_allclose(model.predict_proba(rows), expected["predict_proba"], atol=1e-10)
    np.testing.assert_allclose(model.score_samples(rows), expected["score_samples"], rtol=1e-10)
    assert model.labels_.tolist() == expected["labels_"]
    assert (model.lower_bound_, model.n_iter_) == (expected["lower_bound_"], expected["n_iter_"])


def test_damage_anywhere_is_noticed_or_harmless(tmp_path):
    data, path = (SAVED / "version_1_smcm.ck").read_bytes(), tmp_path / "model.ck"
    expected = ck.load(SAVED / "version_1_smcm.ck").sample(9, random_state=0)[0]
    messages = []
    for at in range(0, len(data), 23):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :]):
            path.write_bytes(damaged)
            try:
                model = ck.load(path)
            except ValueError as error:
                messages.append(str(error))
            else:
                np.testing.assert_array_equal(model.sample(9, random_state=0)[0], expected)
    assert len(messages) > len(data) // 23
    assert all("model.ck is damaged" in message for message in messages)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"version": 99, "model": {"class": "Future"}}, "version 99, .* Upgrade"),
        ({"version": 1, "model": {"class": "os.system", "state": {}}}, "holds a os.system"),
        ({"version": 1, "model": 5}, "damaged"),
    ],
)
def test_newer_and_foreign_files_are_refused(tmp_path, content, message):
    with zipfile.ZipFile(tmp_path / "model.ck", "w") as archive:
        archive.writestr("model.json", json.dumps({"format": "copulakit model", **content}))
    with pytest.raises(ValueError, match=message):
        ck.load(tmp_path / "model.ck")


@pytest.mark.parametrize(("model", "error"), [(ck.GMCM(), NotFittedError), ({}, TypeError)])
def test_only_models_are_saved(tmp_path, model, error):
    with pytest.raises(error):
        ck.save(model, tmp_path / "model.ck")
    assert not any(tmp_path.iterdir())


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    def write_half():
        with replacing(tmp_path / "a") as file:
            file.write(b"half")
            raise KeyboardInterrupt

    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    "name", ["idr", "copula_mixture", "distributions", "student_t", "rotated_nested"]
)
def test_other_files_of_version_1_open(name):
    expected = json.loads((SAVED / "version_1_results.json").read_text())[name]
    result = getattr(ck.load(SAVED / f"version_1_{name}.ck"), expected["method"])(expected["rows"])
    np.testing.assert_allclose(result, expected["result"], rtol=1e-8, atol=1e-12)


def test_a_coclust_file_of_version_1_opens():
    model = ck.load(SAVED / "version_1_coclust.ck")
    assert model.index_matrix_.tolist() == [[8, 2, 5], [6, 0, 3], [7, 1, 4]]
    assert model.criterion_ == {2: -37.753341037984185, 3: -101.08069640192478}
    assert (model.copula_.theta, model.n_clusters) == (12.621332031013777, range(2, 4))


@pytest.mark.parametrize(
    "file", sorted(SAVED.glob("version_*_tied_*.ck")), ids=lambda file: file.stem
)
def test_models_of_tied_data_give_the_answers_that_they_gave(file, tmp_path):
    """Format 1 took tied values as points, and its models still do."""
    record = json.loads((SAVED / f"{file.stem[:9]}_tied.json").read_text())
    rows, model = np.array(record["rows"], dtype=float), ck.load(file)
    for one in (model, reloaded(model, tmp_path)):
        for method, expected in record[file.stem].items():
            found = getattr(one, method)(rows)
            np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-8, err_msg=method)


@pytest.mark.parametrize("margins", ["linear", "smooth", "ranks"])
def test_a_transformed_mixture_gives_the_answers_that_it_gave(margins):
    """Each has known classes, and the last a projection."""
    record = json.loads((SAVED / "version_2_transformed.json").read_text())
    model = ck.load(SAVED / f"version_2_transformed_{margins}.ck")
    assert model.predict(record["rows"]).tolist() == record[margins]["labels"]
    np.testing.assert_allclose(
        model.score_samples(record["rows"]), record[margins]["scores"], rtol=1e-6
    )
