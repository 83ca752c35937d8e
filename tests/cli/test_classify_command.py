import json
from pathlib import Path

import geopandas as gpd
import nibabel
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import tifffile
import zarr
from PIL import Image

import copulakit as ck

pytestmark = pytest.mark.filterwarnings("ignore:.*has no georeferencing")
Y, X = np.indices((60, 90))
NAMES = ["Forêt", "field", "water"]  # in their order
TRUTH = 1 + X // 30
SPECTRA = np.array([[0] * 4, [300, 500, 300, 3000], [900, 1000, 1200, 2000], [400, 300, 200, 100]])
BANDS = np.random.default_rng(0).normal(SPECTRA[TRUTH] + 500, 60).astype(np.uint16)
PLACE = rasterio.Affine(10, 0, 6e5, 0, -10, 5e6)


def write_scene(path, bands=BANDS, names=("blue", "green", "red", "nir"), **place):
    place = {"crs": "EPSG:32632", "transform": PLACE} | place
    with rasterio.open(path, "w", "GTiff", 90, 60, 4, dtype="uint16", nodata=0, **place) as file:
        file.write(np.moveaxis(bands, 2, 0))
        file.descriptions = names


def placed(column, row):
    return 6e5 + 10 * column, 5e6 - 10 * row


def box(top, left, height=8, width=10):
    return shapely.box(*placed(left, top + height), *placed(left + width, top))


def areas(top=5, names=NAMES, **columns):
    geometry = [box(top, 5 + 30 * k) for k in range(3)]
    return gpd.GeoDataFrame({"class": names, **columns}, geometry=geometry, crs=32632)


@pytest.fixture(autouse=True)
def scene(run):
    write_scene("scene.tif")


def facts_of(run, command):
    result = run(f"{command} --json")
    assert result.status == 0, result.err
    return json.loads(result.out)


def read(path):
    with rasterio.open(path) as file:
        assert (file.crs, file.transform) == ("EPSG:32632", PLACE)
        return file.read(), file.tags(), file.descriptions


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "crs"), [("t.geojson", 4326), ("t.json", 32632), ("t.gpkg", 3035), ("t.shp", 3857)]
)
def test_a_map_from_polygons(run, reading, name, crs):
    areas().to_crs(crs).to_file(name, driver="GeoJSON" if "json" in name else None)
    areas(40, ["water", "field", "water"]).to_file("v.gpkg")
    outputs = "--labels l.tif --probabilities p.tif --palette a.csv"
    facts = facts_of(run, f"classify scene.tif --training {name} --validation v.gpkg {outputs}")
    (labels,), tags, _ = read("l.tif")
    probabilities, _, band_names = read("p.tif")
    np.testing.assert_array_equal(labels, TRUTH)
    np.testing.assert_array_equal(1 + probabilities.argmax(axis=0), TRUTH)
    assert [tags[f"CLASS_{k}"] for k in (1, 2, 3)] == [*band_names] == facts["class_names"] == NAMES
    assert (facts["areas"], facts["map_areas"], facts["unit"]) == ([1800] * 3, [18e4] * 3, "m²")
    assert pd.read_csv("a.csv")[["name", "map_area"]].values.tolist() == [[n, 18e4] for n in NAMES]
    accuracy = facts["accuracy"]
    assert accuracy["confusion"] == [[0, 0, 0], [0, 80, 0], [80, 0, 80]]
    assert (accuracy["producers"], accuracy["users"]) == ([None, 1, 0.5], [0, 1, 1])
    assert (accuracy["overall"], accuracy["kappa"]) == pytest.approx((2 / 3, 0.5))


def test_the_saved_model_names_the_classes_of_another_scene(run):
    areas().to_file("t.gpkg")
    summary = run("classify scene.tif --training t.gpkg --save m.ck --plot p.png").out
    assert all(name in summary for name in NAMES)
    assert ck.load("m.ck").classes_.tolist() == NAMES
    write_scene("other.tif", BANDS[:, ::-1, ::-1], ("nir", "red", "green", "blue"))
    facts = facts_of(run, "predict m.ck other.tif --labels l.tif --validation t.gpkg")
    (labels,), tags, _ = read("l.tif")
    np.testing.assert_array_equal(labels, TRUTH[:, ::-1])
    assert (tags["CLASS_3"], facts["accuracy"]["overall"]) == ("water", pytest.approx(1 / 3))
    assert len(np.unique(np.asarray(Image.open("other_classified.png"))[0], axis=0)) == 3
    facts_of(run, "predict m.ck other.tif --smooth 0 --labels l.zarr --probabilities p.zarr")
    assert zarr.open("l.zarr").attrs["class_names"]["2"] == "field"
    assert zarr.open("p.zarr").shape == (60, 90, 3)


def test_points_lines_slivers_and_a_polygon_within_another():
    def at(row, column):
        return placed(column + 0.5, row + 0.5)

    geometry = [
        box(20, 8, 2, 3),
        box(10, 2, 30, 20),
        shapely.MultiPoint([at(row, 45) for row in range(0, 60, 5)]),
        shapely.LineString([at(5, 70), at(50, 70)]),
        box(55.1, 5.1, 0.2, 0.2),
        None,
        box(500, 500),
    ]
    frame = gpd.GeoDataFrame({"CLASS": [9, 4, 0, 9, 9, 4, 4]}, geometry=geometry, crs=32632)
    with pytest.warns(UserWarning, match="no valid geometry for 1 of its features"):
        result = ck.classify("scene.tif", frame, random_state=0)
    assert result.classes.tolist() == [0, 4, 9]
    np.testing.assert_array_equal(
        result.accuracy(frame.dropna()).confusion, np.diag([12, 594, 6 + 46 + 1])
    )
    assert result.labels[55, 5] == result.labels[21, 9] == 9


def test_names_as_people_type_them():
    frame = pd.concat(
        [areas(), areas(20, ["forêt ", "FIELD", None]), areas(40, ["", "field", "water"])]
    )
    with pytest.warns(UserWarning, match="read alike|has no class for") as notes:
        result = ck.classify("scene.tif", frame, random_state=0)
    assert result.class_names == NAMES
    assert "'FIELD' as 'field', 'forêt ' as 'Forêt'" in str(notes[0].message)
    assert "for 2 of its shapes" in str(notes[1].message)
    assert len(result.objects("FIELD")) == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_geojson_from_windows(run, encoding):
    Path("t.geojson").write_text(areas().to_crs(4326).to_json(ensure_ascii=False), encoding)
    assert facts_of(run, "classify scene.tif --training t.geojson")["class_names"] == NAMES


def test_layers_of_a_geopackage_and_a_grid_past_180_degrees(run):
    write_scene("scene.tif", crs="EPSG:4326", transform=rasterio.Affine(0.1, 0, 176, 0, -0.1, 10))
    for k, name in enumerate(NAMES):
        west = (176.5 + 3 * k + 180) % 360 - 180 - 0.3 * (k == 1)
        layer = gpd.GeoDataFrame(
            {"class": [name]}, geometry=[shapely.box(west, 6, west + 0.6, 8)], crs=4326
        )
        layer.to_file("t.gpkg", layer=name)
    facts = facts_of(run, "classify scene.tif --training t.gpkg")
    assert facts["areas"] == [1800] * 3
    assert "several layers" in facts["notes"][0]


def test_mistakes_in_the_shapes_are_named(refused):
    areas(kind=NAMES).to_file("t.shp")
    command = "classify scene.tif --training"
    assert "no field 'cover'; its fields are class, kind" in refused(
        f"{command} t.shp --class-field cover"
    )
    assert "cannot write" in refused(f"{command} t.shp --probabilities p.png")
    areas(names=[1, 2, 3]).set_geometry([box(5, 5), box(5, 35), box(900, 0)], crs=32632).to_file(
        "far.gpkg"
    )
    assert "class 3 of the training data has no pixel" in refused(f"{command} far.gpkg")
    areas(names=["a", "b", "c"]).to_file("v.gpkg")
    assert "has the classes a, b, c, but" in refused(f"{command} t.shp --validation v.gpkg")
    np.save("bare.npy", BANDS)
    assert "the image has no CRS" in refused("classify bare.npy --training t.shp")
    Path("t.prj").unlink()
    assert "t.shp has no CRS" in refused(f"{command} t.shp")
    Path("metres.geojson").write_text(areas().set_crs(None, allow_override=True).to_json())
    assert "metres.geojson has no CRS that suits it" in refused(f"{command} metres.geojson")
    Path("empty.geojson").write_text('{"type": "FeatureCollection", "features": []}')
    assert "has no features" in refused(f"{command} empty.geojson")
    Path("stray.json").write_text(areas().to_json().replace('"Feature"', '"feature"', 1))
    assert "feature 1 of stray.json lacks" in refused(f"{command} stray.json")
    Path("cut.gpkg").write_bytes(Path("v.gpkg").read_bytes()[:5000])
    assert "damaged" in refused(f"{command} cut.gpkg")
    assert "No such file" in refused(f"{command} absent.gpkg")


@pytest.mark.parametrize("name", ["t.geojson", "t.gpkg", "t.shp"])
def test_a_file_cannot_name_others_to_read(refused, name):
    areas().to_file("real.gpkg")
    source = "<SrcDataSource>real.gpkg</SrcDataSource>"
    Path(name).write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="real">{source}</OGRVRTLayer></OGRVRTDataSource>'
    )
    assert f"{name} is " in refused(f"classify scene.tif --training {name}")


def test_cells_are_counted_in_their_own_units(run, refused):
    cells = (
        (np.hypot(Y - 20, X - 20) < 10)
        | (np.hypot(Y - 20, X - 37) < 10)
        | (np.hypot(Y - 45, X - 70) < 8)
    )
    image = np.random.default_rng(0).normal(100 + 400 * cells, 20).astype(np.uint16)
    sizes = {"axes": "YX", "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5}
    tifffile.imwrite("cells.ome.tif", image, metadata=sizes)
    Image.fromarray(((1 + cells) * (Y % 10 == 3)).astype(np.uint8)).save("strokes.png")
    outputs = "--objects o.csv --object-labels o.tif --object-outlines o.png"
    for command in ("classify cells.ome.tif --training strokes.png", "segment cells.ome.tif -k 2"):
        facts, table = facts_of(run, f"{command} {outputs}"), pd.read_csv("o.csv")
        assert facts["n_objects"] == len(table) == tifffile.imread("o.tif").max() == 3
        assert table["physical_size"].sum() == pytest.approx(cells.sum() / 4, rel=0.02)
        assert table["diameter"].tolist() == pytest.approx([10, 10, 8], rel=0.05)
    facts_of(run, "segment cells.ome.tif -k 2 --objects o.npy --min-size 250")
    assert np.load("o.npy").max() == 2
    assert "--object-class 0|1|2" in refused("segment scene.tif -k 3 --objects o.csv")
    assert "go with --objects" in refused("segment scene.tif --min-size 5")


def test_probabilities_of_segments_keep_the_grid(run, reading):
    facts_of(run, "segment scene.tif -k 3 --smooth 1 --labels l.tif --probabilities p.tif")
    np.testing.assert_array_equal(read("p.tif")[0].argmax(axis=0), read("l.tif")[0][0])
    affine = np.diag([1, 1, 3.0, 1])
    nibabel.save(
        nibabel.Nifti1Image(BANDS[..., 3:].repeat(5, 2) + np.arange(5, dtype="u2"), affine),
        "t1.nii",
    )
    facts_of(run, "segment t1.nii -k 3 --order brightness --probabilities out")
    found = nibabel.load("out/t1_probabilities.nii.gz")
    np.testing.assert_array_equal(found.affine, affine)
    np.testing.assert_array_equal(found.get_fdata().squeeze().argmax(axis=-1)[..., 0], 3 - TRUTH)


def test_the_bands_that_pictures_show(run, refused):
    facts_of(run, "segment scene.tif -k 3 --bands 1 3 4 --rgb-bands nir red 1 --side-by-side s.png")
    shown = np.asarray(Image.open("s.png"))[:, :90]
    for channel, band in enumerate([3, 2, 0]):
        assert np.corrcoef(shown[..., channel].ravel(), BANDS[..., band].ravel())[0, 1] > 0.999
    assert "among the bands" in refused("regions scene.tif --bands 1 2 3 --rgb-bands 4 3 2")


def test_markers_give_a_cutout_and_polygons(run, refused):
    Image.fromarray((np.array([0, 2, 1, 2])[TRUTH] * (X % 30 == 15)).astype(np.uint8)).save("m.png")
    facts = facts_of(
        run, "regions scene.tif --markers m.png --cutout c.png --polygons p.geojson --labels l.tif"
    )
    assert (facts["classes"], facts["areas"]) == ([1, 2], [1800, 3600])
    np.testing.assert_array_equal(np.asarray(Image.open("c.png"))[..., 3], 255 * (TRUTH == 2))
    np.testing.assert_array_equal(read("l.tif")[0][0], 2 - (TRUTH == 2))
    polygons = gpd.read_file("p.geojson").to_crs(32632)
    assert polygons.geom_type.tolist() == ["Polygon", "MultiPolygon"]
    assert polygons.area.tolist() == pytest.approx([18e4, 36e4], rel=1e-4)
    assert "needs --markers" in refused("regions scene.tif --cutout c.png")
    assert "cannot write" in refused("regions scene.tif --markers m.png --cutout c.jpg")
    assert "no label 7" in refused("regions scene.tif --markers m.png --cutout c.png --keep 7")
    facts_of(run, "regions scene.tif -n 3 --start-label 1 --labels l.tif --table t.csv")
    assert (
        np.unique(read("l.tif")[0]).tolist() == pd.read_csv("t.csv")["label"].tolist() == [1, 2, 3]
    )


@pytest.mark.parametrize("names", [np.array(["b", "a"], object), np.array([7, 3], np.uint8)])
def test_a_classifier_labels_a_table(run, refused, names):
    table, truth = pd.DataFrame(BANDS[0], columns=[*"wxyz"]), names[1 * (TRUTH[0] == 2)]
    ck.save(ck.MixtureClassifier(random_state=0).fit(table, truth), "m.ck")
    table[[*"zyxw"]].to_csv("t.csv", index=False)
    assert facts_of(run, "predict m.ck t.csv -o o.csv")["sizes"] == [30, 60]
    assert pd.read_csv("o.csv")["label"].tolist() == truth.tolist()
    assert "not for a classifier" in refused("predict m.ck t.csv --impute")
