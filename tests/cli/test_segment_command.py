import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import copulakit as ck
from samples import striped_image

IMAGE, STRIPES = striped_image()


@pytest.fixture(autouse=True)
def photos(tmp_path):
    (tmp_path / "photos").mkdir()
    for name in ("a.png", "photos/b.png", "photos/b.bmp", "photos/z.tif"):
        Image.fromarray(IMAGE).save(tmp_path / name)
    Image.fromarray(np.dstack([IMAGE, STRIPES.astype(np.uint8)])).save(tmp_path / "alpha.png")
    (tmp_path / "photos/cut.png").write_bytes((tmp_path / "a.png").read_bytes()[:900])
    (tmp_path / "link.png").symlink_to("a.png")


def test_demo(run):
    assert "640 x 427 pixels" in run("segment --demo").out
    with Image.open("china_segmented.png") as image:
        assert len(image.getcolors()) == 10


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        (
            "--model smcm --colors center --smooth 1",
            {"model": "smcm", "colors": "center", "smooth": 1},
        ),
    ],
)
def test_every_output_holds_the_librarys_result(run, flags, options):
    outputs = (
        "-o o.png --labels l.npy --palette p.csv --side-by-side s.png --plot f.svg --save m.ck"
    )
    facts = json.loads(run(f"segment a.png -k 2-4 --seed 5 --json {outputs} {flags}").out)
    expected = ck.segment(IMAGE, range(2, 5), random_state=5, **options)
    np.testing.assert_array_equal(Image.open("o.png"), expected.image)
    np.testing.assert_array_equal(np.load("l.npy"), expected.labels)
    np.testing.assert_allclose(
        pd.read_csv("p.csv"), np.c_[range(3), expected.shares, expected.palette]
    )
    both = np.asarray(Image.open("s.png"))
    np.testing.assert_array_equal([both[:, :48], both[:, -48:]], [IMAGE, expected.image])
    assert facts["lower_bound"] == ck.load("m.ck").lower_bound_ == expected.model.lower_bound_
    assert (facts["n_components"], list(facts["bic"])) == (3, ["2", "3", "4"])
    assert "<svg" in Path("f.svg").read_text()


def test_one_bad_file_does_not_stop_the_others(run):
    result = run("segment photos missing.jpg -k 3 -o out --labels maps/{name}.npy --json")
    assert (result.status, len(result.err.splitlines())) == (1, 2)
    assert ["error" in json.loads(line) for line in result.out.splitlines()] == [0, 0, 1, 0, 1]
    assert {path.name for path in Path("out").iterdir()} == {
        f"{n}_segmented.png" for n in ("b", "b_2", "z")
    }
    assert np.load("maps/z.npy").shape == STRIPES.shape


@pytest.mark.parametrize(
    "command", ["predict m.ck flipped.png", "segment flipped.png --model m.ck"]
)
def test_a_saved_model_applies_to_other_images(run, command):
    run("segment a.png -k 3 --save m.ck --labels first.png")
    Image.fromarray(IMAGE[:, :20:-1]).save("flipped.png")
    assert run(f"{command} --labels second.png").status == 0
    np.testing.assert_array_equal(
        Image.open("second.png"), np.asarray(Image.open("first.png"))[:, :20:-1]
    )


def test_a_folder_takes_the_output_of_a_single_photo_too(run):
    assert run("segment a.png -k 2 -o new/ --save model").status == 0
    assert Path("new/a_segmented.png").is_file()
    assert Path("model").is_file()


def test_masks_and_transparency_reach_the_outputs(run):
    Image.fromarray(STRIPES != 2).save("mask.png")
    run("segment alpha.png -k 1 --mask mask.png --labels l.png -o o.png")
    np.testing.assert_array_equal(Image.open("l.png"), np.where(STRIPES == 1, 0, 255))
    np.testing.assert_array_equal(np.asarray(Image.open("o.png"))[..., 3], STRIPES)


def test_notes_and_progress_are_shown_unless_quiet(run, monkeypatch):
    Image.fromarray(IMAGE[..., 0]).save("grey.png")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    shown, quiet = (run(f"segment grey.png a.png -k 3 {flag}") for flag in ("", "--quiet"))
    assert "note: grey.png: one channel has no copula" in shown.err
    assert "Racing starts" in shown.err
    assert (quiet.status, quiet.out, quiet.err) == (0, "", "")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "PHOTO or --demo"),
        ("none.jpg", "none.jpg: No such file"),
        ("photos/cut.png", "cut short"),
        ("a.png -o a.png", "is an input"),
        ("a.png --labels link.png", "is an input"),
        ("a.png -o o.png --plot o.png", "already an output"),
        ("a.png --save no/m.ck", "does not exist"),
        ("a.png -o o.xyz", "must end in"),
        ("a.png --labels l.jpg", "must end in .png, .npy"),
        ("alpha.png -o o.jpg", "no transparency"),
        ("a.png alpha.png -o o.png", "must be a folder"),
        ("a.png -k 5000", "from 1 to 256"),
        ("a.png -k 5-2", "such as 2-8"),
        ("a.png --smooth nan", "from 0 to 10"),
        ("a.png --model kmeans", "gmcm, smcm"),
        ("a.png --model alpha.png", "not a copulakit model"),
    ],
)
def test_mistakes_get_one_line(refused, arguments, cause):
    assert cause in refused(f"segment {arguments}")


def test_an_album_is_read_in_full_and_other_files_are_listed(run, shared):
    Path("album").mkdir()
    for photo in (shared / "data" / "files" / "album").iterdir():
        Path("album", photo.name).symlink_to(photo)
    Path("album/notes.txt").write_text("holiday")
    result = run("segment album -k 1 -o out")
    assert (result.status, len(list(Path("out").iterdir()))) == (0, 5)
    assert "as not images: notes.txt" in result.err
    with Image.open("out/IMG_5195_segmented.png") as image:
        assert (image.size, "icc_profile" in image.info) == ((2566, 3313), True)
