"""Models that releases saved give the answers that they gave. Never write these files again."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import copulakit as ck

SAVED = Path(__file__).parents[1] / "saved"
SECOND = json.loads((SAVED / "version_2.json").read_text())


def as_saved_and_again(name, tmp_path):
    model = ck.load(SAVED / f"{name}.ck")
    ck.save(model, tmp_path / "again.ck")
    return model, ck.load(tmp_path / "again.ck")


def rows_for(model, rows):
    rows = np.array(rows, dtype=float)
    names = getattr(model, "feature_names_in_", None)
    return rows if names is None else pd.DataFrame(rows, columns=names)


def assert_answers(model, record):
    rows = rows_for(model, record["rows"])
    assert model.predict(rows).tolist() == record["predict"]
    for method in ("predict_proba", "score_samples"):
        found = getattr(model, method)(rows)
        np.testing.assert_allclose(found, record[method], rtol=1e-6, atol=1e-8, err_msg=method)


@pytest.mark.parametrize("file", sorted(SAVED.glob("*.ck")), ids=lambda file: file.stem)
def test_every_file_opens_and_can_be_saved_again(file, tmp_path):
    model, again = as_saved_and_again(file.stem, tmp_path)
    assert type(again) is type(model)
    assert vars(again).keys() == vars(model).keys()


@pytest.mark.parametrize("name", sorted(SECOND["tables"].keys() - {"whole_linear"}))
def test_models_of_tables_in_format_2(name, tmp_path):
    for model in as_saved_and_again(f"version_2_{name}", tmp_path):
        assert_answers(model, SECOND["tables"][name])


def test_linear_margins_of_whole_numbers_are_corrected_once(tmp_path):
    """Format 2 holds them half a step too low."""
    rows = np.array(SECOND["whole_rows"])
    for model in as_saved_and_again("version_2_whole_linear", tmp_path):
        drawn = np.asarray(model.sample(50_000, random_state=0)[0])
        np.testing.assert_allclose(drawn.mean(axis=0), rows.mean(axis=0), atol=0.05)
        np.testing.assert_allclose(model.weights_ @ model.means_, rows.mean(axis=0), atol=0.15)
        assert model.score(rows_for(model, rows)) == pytest.approx(model.lower_bound_, abs=0.05)


@pytest.mark.parametrize("name", ["projected_gmcm", "copula_mixture"])
def test_a_model_without_its_ranges_says_so(name):
    with pytest.raises(ValueError, match="saved without its columns' ranges"):
        ck.load(SAVED / f"version_2_{name}.ck").sample(bounded=True)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", SECOND["images"])
def test_models_of_images_in_format_2(name, tmp_path):
    record = SECOND["images"][name]
    with np.load(SAVED / "version_2_pixels.npz") as arrays:
        pixels = arrays[record["pixels"]]
    for model in as_saved_and_again(f"version_2_image_{name}", tmp_path):
        result = ck.segment(pixels, model=model)
        np.testing.assert_array_equal(result.labels, record["labels"])
        np.testing.assert_allclose(result.palette, record["palette"])


def test_the_other_methods_in_format_2():
    others = SECOND["others"]
    coclust = ck.load(SAVED / "version_2_coclust.ck")
    assert coclust.index_matrix_.tolist() == others["coclust"]
    for name, method in (("distributions", "predict_proba"), ("gaussian", "logpdf")):
        found = getattr(ck.load(SAVED / f"version_2_{name}.ck"), method)(others[name]["rows"])
        np.testing.assert_allclose(found, others[name][method], rtol=1e-8, atol=1e-12)


THIRD = json.loads((SAVED / "version_3.json").read_text())


@pytest.mark.parametrize("name", THIRD)
def test_models_in_format_3(name, tmp_path):
    record = THIRD[name]
    for model in as_saved_and_again(f"version_3_{name}", tmp_path):
        assert_answers(model, record)
        drawn = model.sample(2000, bounded=True, random_state=0)[0]
        assert (drawn.min(axis=0) >= record["least"]).all()


def test_a_pixel_classifier_in_format_3(tmp_path):
    """It also holds the meaning of every context feature in place."""
    record = np.load(SAVED / "version_3_classifier.npz")
    for model in as_saved_and_again("version_3_classifier", tmp_path):
        result = ck.classify(record["image"], model=model, smooth=0)
        assert (result.class_names, len(result.features)) == (["bare", "crop", "wood"], 28)
        np.testing.assert_allclose(result.probabilities[::4, ::4], record["expected"], atol=1e-3)


WHOLE_TABLES = json.loads((SAVED / "version_3_whole_tables.json").read_text())


@pytest.mark.parametrize("name", WHOLE_TABLES["models"])
def test_models_with_categories_in_format_3(name, tmp_path):
    rows, (method, expected) = pd.DataFrame(WHOLE_TABLES["rows"]), WHOLE_TABLES["models"][name]
    for model in as_saved_and_again(f"version_3_{name}", tmp_path):
        found = pd.DataFrame(getattr(model, method)(rows))
        pd.testing.assert_frame_equal(found, pd.DataFrame(expected, columns=found.columns))
