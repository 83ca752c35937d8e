"""Georeferenced scenes. rasterio, which writes the inputs and reads the outputs, is the oracle."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
from PIL import Image
from rasterio.control import GroundControlPoint
from rasterio.enums import ColorInterp
from scene_files import BANDS, PLACE, SPECTRA, TRUTH, VOID, write
from sklearn.metrics import adjusted_rand_score as ari

import copulakit as ck
from copulakit.io.images import _read
from copulakit.io.images._read import read_image


def assert_label_map(name, void, truth=TRUTH):
    with rasterio.open(name) as dataset:
        assert (dataset.crs, dataset.transform) == tuple(PLACE.values())
        np.testing.assert_array_equal(dataset.read_masks(1) == 0, void)
        assert ari(dataset.read(1)[~void], truth[~void]) == 1
        assert len({dataset.colormap(1)[k] for k in np.unique(dataset.read(1)[~void])}) == 3


@pytest.mark.sweep
@pytest.mark.usefixtures("reading")
@pytest.mark.parametrize("kind", ["value", "float", "nan", "mask", "msk file", "flag"])
def test_no_data_and_the_grid_reach_every_output(run, kind):
    fill = {"float": -3.4e38, "nan": np.nan}.get(kind, 0)
    bands = np.where(VOID[..., None], fill, BANDS).astype("f4" if fill else "u2")
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=kind != "msk file"):
        declared = {"nodata": fill} if kind in ("value", "float", "nan") else {}
        write("in.tif", bands, ~VOID if kind.startswith("m") else None, "abcd", **declared)
    flag = "--nodata 0" * (kind == "flag")
    result = run(f"segment in.tif -k 3 {flag} -o out.tif --labels l.tif --palette p.csv --json")
    assert json.loads(result.out)["pixels_unlabelled"] == VOID.sum()
    assert ("120 pixels" in result.err) == (kind != "flag")
    assert_label_map("l.tif", VOID)
    with rasterio.open("out.tif") as out:
        assert (out.crs, out.transform, out.descriptions) == (*PLACE.values(), tuple("abcd"))
        np.testing.assert_array_equal(out.dataset_mask() == 0, VOID)
        np.testing.assert_allclose(
            np.moveaxis(out.read(), 0, 2)[~VOID], SPECTRA[TRUTH][~VOID], atol=4
        )
    assert list(pd.read_csv("p.csv")) == ["label", "share", *"abcd"]
    assert not [*Path().glob(".*"), *Path().glob("*.xml")]


@pytest.mark.usefixtures("reading")
@pytest.mark.parametrize("smooth", [0, 1])
def test_a_pixel_that_lacks_some_bands_is_labelled_from_the_others(run, smooth):
    bands = BANDS * ~VOID[..., None]
    bands[20:30, :, 1] = bands[25:40, :, 2] = 0
    write("in.tif", bands, nodata=0)
    result = run(f"segment in.tif -k 3 --smooth {smooth} --labels l.tif --json")
    assert "1,200 pixels lack some bands" in result.err
    assert_label_map("l.tif", VOID)
    np.testing.assert_allclose(sorted(json.loads(result.out)["palette"]), SPECTRA, atol=4)
    picture = np.asarray(Image.open("in_segmented.png"))
    np.testing.assert_array_equal(picture[..., 3] == 0, VOID)
    assert np.ptp(picture[~VOID, :3]) > 180


@pytest.mark.parametrize(
    ("name", "driver", "given"),
    [
        ("a.jp2", "JP2OpenJPEG", "a.jp2"),
        ("a.img", "ENVI", "a.img"),
        ("a.img", "ENVI", "a.hdr"),
        ("a.tif", "COG", "a.tif"),
        ("a.tif", "GTiff", "a.vrt"),
    ],
)
def test_each_format_is_read_in_full(tmp_path, name, driver, given):
    north_up = rasterio.Affine(10, 0, 5e5, 0, -10, 5e6)
    options = {"reversible": "yes", "quality": 100} if "JP2" in driver else {}
    write(tmp_path / name, driver=driver, transform=north_up, **options)
    if given == "a.vrt":
        pytest.importorskip("rasterio.shutil").copy(tmp_path / name, tmp_path / given, driver="VRT")
    picture = read_image(tmp_path / given)
    np.testing.assert_array_equal(picture.pixels, BANDS)
    assert picture.description.georeference.transform == tuple(north_up)[:6]


def test_ground_control_points_and_alpha(run):
    points = [GroundControlPoint(r, c, 10 * c, -10 * r, 0) for r, c in [(0, 0), (0, 60), (48, 0)]]
    write(
        "in.tif",
        np.dstack([BANDS[..., :3], 65535 * ~VOID]).astype("u2"),
        gcps=points,
        transform=None,
    )
    with rasterio.open("in.tif", "r+") as dataset:
        dataset.colorinterp = [*dataset.colorinterp[:3], ColorInterp.alpha]
    assert "band 4 is alpha" in run("segment in.tif -k 3 --labels l.tif").err
    with rasterio.open("l.tif") as labels:
        assert [(p.row, p.col, p.x) for p in labels.gcps[0]] == [
            (p.row, p.col, p.x) for p in points
        ]
        assert labels.gcps[1] == PLACE["crs"]
        np.testing.assert_array_equal(labels.read_masks(1) == 0, VOID)


@pytest.mark.usefixtures("reading")
def test_a_stack_of_band_files_at_two_resolutions(run):
    Path("scene").mkdir()
    for j, name in enumerate(["B2", "B3", "B10"]):
        write(f"scene/{name}.tif", BANDS[..., j] * ~VOID, nodata=0)
    coarse = rasterio.Affine(20, 2, 5e5, 2, -20, 5e6)
    write("scene/B11.tif", BANDS[::2, ::2, 3], transform=coarse)
    result = run("segment --stack scene -k 3 --labels all.tif --palette p.csv")
    assert "pixels of B11 are repeated" in result.err
    assert list(pd.read_csv("p.csv"))[2:] == ["B2", "B3", "B10", "B11"]
    assert Path("scene_segmented.png").exists()
    assert run("segment --stack scene -k 3 --bands 1 b3 3 --labels l.tif").status == 0
    assert_label_map("l.tif", VOID)


def test_mistakes_are_named(refused):
    write("a.tif")
    write("b.tif", transform=rasterio.Affine(10, 0, 0, 0, -10, 0))
    assert "same ground" in refused("segment --stack a.tif b.tif")
    assert "the bands are 1 to 4" in refused("segment a.tif --bands 0")
    assert "is an input" in refused("segment --stack a.tif b.tif -o b.tif")
    assert "each of y, x" in refused("segment a.tif --spacing 1 1 1")
    Path("cut.tif").write_bytes(Path("a.tif").read_bytes()[:9000])
    assert "cut.tif is damaged" in refused("segment cut.tif")
    write("cut.img", driver="ENVI", transform=rasterio.Affine(10, 0, 0, 0, -10, 0))
    Path("cut.img").write_bytes(Path("cut.img").read_bytes()[:20_000])
    assert "damaged" in refused("segment cut.hdr")


def test_without_rasterio_nothing_is_misread(run, refused, monkeypatch):
    write("a.tif", BANDS * ~VOID[..., None], nodata=0)
    write("a.jp2", driver="JP2OpenJPEG")
    monkeypatch.setitem(sys.modules, "rasterio", None)
    monkeypatch.setattr(_read, "find_spec", lambda name: name != "rasterio")
    assert "geo extra" in refused("segment a.jp2")
    assert "geo extra" in run("segment a.tif -k 3 --labels l.npy").err
    np.testing.assert_array_equal(np.load("l.npy") < 0, VOID)


def test_zarr_carries_the_description_on(run):
    write("in.tif", BANDS * ~VOID[..., None], nodata=0)
    assert run("segment in.tif -k 3 -o out.zarr").status == 0
    assert run("segment out.zarr -k 3 --labels l.tif").status == 0
    assert_label_map("l.tif", VOID)


@pytest.mark.sweep
@pytest.mark.usefixtures("reading")
@pytest.mark.parametrize("form", ["grey", "colours", "transparent", "palette"])
def test_scribbles_name_the_classes(run, form):
    write("in.tif")
    numbers, marks = (
        np.array([3, 1, 7] if form in ("grey", "palette") else [3, 1, 2]),
        np.zeros((48, 60), "u1"),
    )
    marks[30, 3::4] = numbers[TRUTH[30, 3::4]]
    inks = np.array([[0, 0, 0, 0], [0, 0, 255, 255], [0, 255, 0, 255], [255, 0, 0, 255]], "u1")
    painting = marks if numbers.max() == 7 else inks[marks][..., : 3 + (form == "transparent")]
    Image.fromarray(painting).convert("P" if form == "palette" else None).save("marks.png")
    assert (
        run("segment in.tif --scribbles marks.png --labels l.tif --save m.ck --plot p.png").status
        == 0
    )
    assert run("predict m.ck in.tif --labels again.tif").status == 0
    for name in ("l.tif", "again.tif"):
        with rasterio.open(name) as labels:
            np.testing.assert_array_equal(labels.read(1), numbers[TRUTH])


def test_scribbles_in_python():
    marks = np.full(TRUTH.shape, -1)
    marks[0, :3], marks[0, -3:] = 0, 4
    result = ck.segment(BANDS, 3, scribbles=marks, random_state=0)
    np.testing.assert_array_equal(result.labels, np.array([0, 5, 4])[TRUTH])
    assert result.classes.tolist() == [0, 4, 5]
    with pytest.warns(UserWarning, match="one channel"):
        grey = ck.segment(BANDS[..., 0], 3, scribbles=marks, random_state=0)
    assert (grey.labels == result.labels).mean() > 0.99
    with pytest.raises(ValueError, match="2 classes"):
        ck.segment(BANDS, 1, scribbles=marks)
    with pytest.raises(ValueError, match="mark no pixel"):
        ck.segment(BANDS, scribbles=0 * marks)


@pytest.mark.parametrize(
    "name",
    [
        "elev_vinschgau.tif",
        "rgb-byte-tenth.tif",
        "internal_mask.tif",
        "goes.tif",
        "L7_ETMs.tif",
        "L7_3band16.jp2",
        "L7_4band8.jp2",
    ],
)
def test_public_scenes(run, shared, name):
    path = shared / "data" / "files" / name
    result = run(f"segment {path} -k 3 --labels l.tif --json")
    assert max(json.loads(result.out)["shares"]) < 0.9
    with rasterio.open(path) as scene, rasterio.open("l.tif") as labels:
        assert json.loads(result.out)["bands"] == scene.count
        assert (labels.crs, labels.transform) == (scene.crs, scene.transform)
        np.testing.assert_array_equal(labels.dataset_mask(), scene.dataset_mask())


def test_a_world_file_places_an_ordinary_picture(run):
    Image.fromarray((BANDS[..., :3] // 5).astype("u1")).save("in.png")
    Path("in.pgw").write_text("10\n0\n0\n-10\n505\n995\n")  # it names the first pixel's centre
    assert run("segment in.png -k 3 --labels l.tif").status == 0
    with rasterio.open("l.tif") as labels:
        assert tuple(labels.transform)[:6] == (10, 0, 500, 0, -10, 1000)


def test_the_summary_says_how_many_dimensions_are_fitted(run):
    cube = np.random.default_rng(0).normal(size=(20, 24, 16))
    np.save("cube.npy", cube)
    np.save("table.npy", cube.reshape(-1, 16))
    assert "16 bands reduced to 8 dimensions" in run("segment cube.npy -k 1").out
    assert "reduced to 3 dimensions" in run("segment cube.npy -k 1 --dimensions 3").out
    assert "n_dimensions" not in json.loads(
        run("segment cube.npy -k 1 --dimensions none --json").out
    )
    assert "in 3 principal components" in run("cluster table.npy -k 1 --dimensions 3").out
