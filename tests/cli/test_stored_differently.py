"""The same image, stored in another way, gets the same labels on the ground."""

import json
from pathlib import Path

import nibabel
import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.shutil
import tifffile
import xarray as xr
from rasterio import Affine, warp
from scene_files import BANDS, PLACE, SPECTRA, write
from sklearn.metrics import adjusted_rand_score as ari

import copulakit as ck

pytestmark = pytest.mark.filterwarnings(
    "ignore::UserWarning", "ignore:Use `@`", "ignore:The data type"
)

ROWS, COLUMNS = np.indices((48, 60))
TRUTH = (COLUMNS + ROWS // 2 > 30) * 1 + (COLUMNS - ROWS > 25)  # no mirror maps it to itself
STORED = (SPECTRA[TRUTH] + BANDS - SPECTRA[COLUMNS // 20]).astype(np.uint16)
NAMES = np.array(["blue", "green", "red", "nir"])
NORTH_UP, SCALE, ORDER = Affine(10, 0, 5e5, 0, -10, 5e6), 1e-4, [2, 0, 3, 1]
WKT = PLACE["crs"].to_wkt()


def tif(name, bands=STORED, names=NAMES, scale=SCALE, transform=NORTH_UP, **more):
    write(name, bands, names=names, scale=scale, transform=transform, **more)
    return name


def data_array(values=STORED, names=NAMES, **attributes):
    coordinates = {"y": 5e6 - 5 - 10 * np.arange(48), "x": 5e5 + 5 + 10 * np.arange(60)}
    coordinates |= {"spatial_ref": xr.DataArray(0, attrs={"crs_wkt": WKT})}
    coordinates |= {"band": list(names)} if values.ndim == 3 else {}
    return xr.DataArray(values, coordinates, ("y", "x", "band")[: values.ndim], "v", attributes)


def zarr_store(array, version):
    array.to_zarr("b.zarr", zarr_format=version, consolidated=False)
    return "b.zarr"


def copied(name, driver):
    rasterio.shutil.copy(
        tif("source.tif", STORED[..., ORDER] + 1000, NAMES[ORDER], offset=-0.1), name, driver
    )
    return name


def band_files():
    scales = [1e-4, 5e-5, 1e-4, 2e-5]
    return [
        tif(f"june_{NAMES[j]}_10m.tif", STORED[..., j] * round(SCALE / scales[j]), (), scales[j])
        for j in ORDER
    ]


SCENES = {
    "the same": lambda: tif("b.tif"),
    "south up": lambda: tif("b.tif", STORED[::-1], transform=Affine(10, 0, 5e5, 0, 10, 5e6 - 480)),
    "transposed": lambda: tif(
        "b.tif", STORED.swapaxes(0, 1), transform=Affine(0, 10, 5e5, -10, 0, 5e6)
    ),
    "reordered": lambda: tif("b.tif", STORED[..., ORDER], NAMES[ORDER]),
    "in capitals, with one more": lambda: tif(
        "b.tif", STORED[..., [1, *ORDER]], ["x", *map(str.upper, NAMES[ORDER])]
    ),
    "another offset": lambda: tif("b.tif", STORED + 1000, offset=-0.1),
    "another scale": lambda: tif("b.tif", STORED * 4, scale=SCALE / 4),
    "a falling scale": lambda: tif("b.tif", 5000 - STORED, scale=-SCALE, offset=0.5),
    "floats": lambda: tif("b.tif", (STORED * SCALE).astype(np.float32), scale=None),
    "ENVI": lambda: copied("b.img", "ENVI"),
    "VRT": lambda: copied("b.vrt", "VRT"),
    "COG": lambda: copied("b.tif", "COG"),
    "a file for each band": band_files,
    "xarray": lambda: data_array(
        STORED[..., ORDER] + 1000, NAMES[ORDER], scale_factor=SCALE, add_offset=-0.1
    )[::-1],
    "Dataset": lambda: xr.Dataset(
        {
            NAMES[j]: data_array(STORED[..., j] * (j + 1), scale_factor=SCALE / (j + 1))
            for j in [3, 0, 1]
        }
        | {"red": data_array(STORED[..., 2], scale_factor=SCALE)}
    ),
    "Zarr 2": lambda: zarr_store(
        data_array(STORED[..., ORDER], NAMES[ORDER], scale_factor=SCALE), 2
    ),
    "Zarr 3": lambda: zarr_store(
        data_array(STORED + 500, scale_factor=SCALE, add_offset=-0.05)[:, ::-1], 3
    ),
}
MODELS = {
    "gmcm": {},
    "auto": {"model": "auto", "smooth": 0.3},
    "projected": {"n_dimensions": 2},
    "one band": {"bands": ["green"]},
}


def on_the_ground(result):
    result.save_labels("labels.tif")
    with rasterio.open("labels.tif") as dataset:
        assert dataset.crs == PLACE["crs"]
        columns, rows = ~dataset.transform * (NORTH_UP * (COLUMNS + 0.5, ROWS + 0.5))
        return dataset.read(1)[rows.astype(int), columns.astype(int)]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(run):
    pass


@pytest.fixture(scope="module", params=MODELS)
def saved(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    result = ck.segment(tif(folder / "a.tif"), 3, random_state=0, **MODELS[request.param])
    assert ari(TRUTH.ravel(), result.labels.ravel()) > 0.99
    ck.save(result.model, folder / "model.ck")
    return ck.load(folder / "model.ck"), result


@pytest.mark.sweep
@pytest.mark.parametrize("scene", SCENES)
def test_a_saved_model_gives_the_same_labels(saved, scene):
    model, first = saved
    expected = ck.segment(tif("a.tif"), model=model).labels
    assert (expected == first.labels).mean() > 0.999
    np.testing.assert_array_equal(on_the_ground(ck.segment(SCENES[scene](), model=model)), expected)


@pytest.mark.sweep
@pytest.mark.usefixtures("reading")
@pytest.mark.parametrize("scene", SCENES)
def test_a_new_fit_has_the_physical_means(scene):
    result = ck.segment(
        SCENES[scene](),
        3,
        bands=NAMES.tolist() if "file" not in scene else [1, 3, 0, 2],
        random_state=0,
    )
    labels = on_the_ground(result)
    assert ari(TRUTH.ravel(), labels.ravel()) == 1
    expected = [STORED[labels == k].mean(axis=0) * SCALE for k in range(3)]
    np.testing.assert_allclose(result.means, expected, rtol=1e-6)
    np.testing.assert_array_equal(result.model.predict(expected), range(3))


def test_a_collection_is_put_in_one_order_and_scale():
    second = tif("b.tif", STORED[..., ORDER] + 1000, NAMES[ORDER], offset=-0.1)
    third = SCENES["xarray"]()
    results = ck.segment_collection([tif("a.tif"), second, third], 3, random_state=0)
    for result in results:
        np.testing.assert_array_equal(on_the_ground(result), results[0].labels)
    assert ari(TRUTH.ravel(), np.ravel(results[0].labels)) == 1
    assert "scale_factor" not in results[2].image.attrs
    with pytest.raises(ValueError, match="image 1 lacks the bands nir"):
        ck.segment_collection(["a.tif", tif("c.tif", names=[*NAMES[:3], "swir"])], 3)


def test_bands_that_are_missing_or_unknown(run, refused):
    assert run(f"segment {tif('a.tif')} -k 3 --save m.ck --labels a.npy").status == 0
    tif("b.tif", names=[*NAMES[:3], "swir"])
    assert "needs the bands nir, but" in refused("predict m.ck b.tif")
    tif("c.tif", names=[*"wxyz"])
    tif("d.tif", scale=None)
    for flags, note in [
        ("b.tif --bands 1 2 3 4", ""),
        ("c.tif", "taken in their order"),
        ("d.tif", "only with the scale of the model's own image"),
    ]:
        assert note in run(f"predict m.ck {flags} --labels b.npy").err
        np.testing.assert_array_equal(np.load("b.npy"), np.load("a.npy"))


def test_a_model_of_format_2_still_takes_the_stored_numbers():
    saved = Path(__file__).parents[1] / "io" / "saved"
    with np.load(saved / "version_2_pixels.npz") as arrays:
        tif("old.tif", arrays["scene"], ["red", "nir", "swir"], offset=-0.1)
    found = ck.segment("old.tif", model=ck.load(saved / "version_2_image_scaled_scene.ck"))
    record = json.loads((saved / "version_2.json").read_text())["images"]["scaled_scene"]
    np.testing.assert_array_equal(found.labels, record["labels"])


def read_back(name):
    if name.endswith(".nii.gz"):
        return nibabel.load(name).get_fdata()[:, :, 0, 0].swapaxes(0, 1)
    if name.endswith(".ome.tif"):
        return np.moveaxis(tifffile.imread(name), 0, -1)
    if name.endswith(".zarr"):
        array = pytest.importorskip("zarr").open(name)
        return array[:] * array.attrs["scale_factor"] + array.attrs["add_offset"]
    with rasterio.open(name) as dataset:
        assert dataset.dtypes[0] == "uint16"
        return np.moveaxis(dataset.read(), 0, -1) * dataset.scales + dataset.offsets


@pytest.mark.parametrize("place", [{}, {"transform": None, "crs": None}], ids=["scene", "plain"])
@pytest.mark.parametrize("output", ["o.tif", "o.zarr", "o.ome.tif", "o.nii.gz"])
def test_tables_and_painted_files_have_physical_values(run, output, place):
    tif("a.tif", STORED + 1000, offset=-0.1, **place)
    assert run(f"segment a.tif -k 3 -o {output} --palette p.csv --labels l.npy").status == 0
    labels = np.load("l.npy")
    means = np.array([STORED[labels == k].mean(axis=0) * SCALE for k in range(3)])
    np.testing.assert_allclose(pd.read_csv("p.csv")[NAMES], means, atol=SCALE)
    np.testing.assert_allclose(read_back(output), means[labels], atol=SCALE)


def test_tables_of_distinct_colours_and_of_regions_have_the_means(run):
    tif("a.tif", STORED + 1000, offset=-0.1)
    columns = [f"mean_{name}" for name in NAMES]
    for command in ("segment a.tif -k 3 --colors distinct --palette", "regions a.tif -n 3 --table"):
        assert run(f"{command} p.csv --labels l.npy").status == 0
        means = [STORED[np.load("l.npy") == k].mean(axis=0) * SCALE for k in range(3)]
        np.testing.assert_allclose(pd.read_csv("p.csv")[columns], means, rtol=1e-6)
        assert ("red" in pd.read_csv("p.csv")) == command.startswith("segment")


def in_degrees(values):
    bounds = rasterio.transform.array_bounds(48, 60, NORTH_UP)
    size = {"dst_width": 400, "dst_height": 400}
    placed, *_ = warp.calculate_default_transform(WKT, "EPSG:4326", 60, 48, *bounds, **size)
    warped = np.zeros((400, 400), values.dtype)
    warp.reproject(values, warped, NORTH_UP, src_crs=WKT, dst_transform=placed, dst_crs="EPSG:4326")
    return tif("o.tif", warped, (), None, placed, crs="EPSG:4326")


def turned(values):
    placed = NORTH_UP * Affine.translation(30, -40) * Affine.rotation(40) * Affine.scale(0.25)
    columns, rows = ~NORTH_UP * placed * tuple(np.indices((440, 440))[::-1] + 0.5)
    seen = values[rows.clip(0, 47).astype(int), columns.clip(0, 59).astype(int)]
    return tif("o.tif", seen, (), None, placed)


def plane(values, change):
    return tif("o.tif", values, (), None, NORTH_UP * change)


OVERLAYS = {
    "south up": lambda v: plane(v[::-1], Affine(1, 0, 0, 0, -1, 48)),
    "transposed": lambda v: plane(v.T, Affine(0, 1, 0, 1, 0, 0)),
    "shifted": lambda v: plane(np.roll(v, (-3, -5), (0, 1)), Affine.translation(5, 3)),
    "cropped": lambda v: plane(v[3:, 5:], Affine.translation(5, 3)),
    "larger": lambda v: plane(np.pad(v, 7), Affine.translation(-7, -7)),
    "finer": lambda v: plane(v.repeat(3, 0).repeat(3, 1), Affine.scale(1 / 3)),
    "turned": turned,
    "in degrees": in_degrees,
    "xarray": lambda v: data_array(v)[::-1].T,
    "xarray without a CRS": lambda v: data_array(v)[:, ::-1].drop_vars("spatial_ref"),
    "Zarr": lambda v: zarr_store(data_array(v)[::-1], 3),
}
IS_REACHED = (ROWS >= 3) & (COLUMNS >= 5)


@pytest.mark.sweep
@pytest.mark.usefixtures("reading")
@pytest.mark.parametrize("overlay", OVERLAYS)
def test_masks_and_scribbles_lie_where_they_say(overlay):
    kept = (ROWS * COLUMNS % 7 < 5) & IS_REACHED
    with pytest.warns(UserWarning, match="the pixels of the mask are moved"):
        result = ck.segment(tif("a.tif"), 3, mask=OVERLAYS[overlay](kept.astype(np.uint8)))
    np.testing.assert_array_equal(result.labels >= 0, kept)
    if overlay != "Zarr":
        paint = ((2 * TRUTH + 3) * (ROWS % 9 == 4) * IS_REACHED).astype(np.uint8)
        result = ck.segment("a.tif", scribbles=OVERLAYS[overlay](paint))
        np.testing.assert_array_equal(result.labels, 2 * TRUTH + 3)


@pytest.mark.sweep
@pytest.mark.usefixtures("reading")
@pytest.mark.parametrize("overlay", ["south up", "transposed", "shifted", "cropped", "larger"])
def test_a_stacked_band_lies_where_it_says(overlay):
    others = tif("a.tif", STORED[..., :3], NAMES[:3], None)
    result = ck.segment([others, OVERLAYS[overlay](STORED[..., 3])], 3, random_state=0)
    labels = np.asarray(result.labels)
    assert ari(TRUTH.ravel(), labels.ravel()) == 1
    has_band = IS_REACHED | (overlay not in ("shifted", "cropped"))
    means = [STORED[(labels == k) & has_band, 3].mean() for k in range(3)]
    np.testing.assert_allclose(result.means[:, 3], means)


def test_overlays_that_cannot_be_aligned_are_refused(refused):
    tif("a.tif")
    plane(np.ones((48, 60), np.uint8), Affine.translation(60, 0))
    assert "do not cover the same ground" in refused("segment a.tif --mask o.tif")
    corners = [
        rasterio.control.GroundControlPoint(r, c, c, -r) for r, c in [(0, 0), (0, 9), (9, 0)]
    ]
    tif("o.tif", np.ones((48, 60), np.uint8), (), None, None, gcps=corners)
    assert "control points or RPCs" in refused("regions a.tif --mask o.tif")
    tif("o.tif", np.ones((48, 60), np.uint8), (), None, crs='LOCAL_CS["bench",UNIT["metre",1]]')
    assert "cannot be put on the grid" in refused("segment a.tif --scribbles o.tif")


Z, Y, X = np.indices((12, 12, 12))
INSIDE = (X + 2 * Y + 4 * Z > 40) & (X > 1)
VOLUME = (100 + 60 * INSIDE + np.random.default_rng(0).normal(0, 4, X.shape)).astype(np.float32)
AFFINE = nibabel.affines.from_matvec(np.diag([1.0, 2, 3]), [-20, 5, 9])


def nifti(name, values, affine=AFFINE, axes=None):
    image = nibabel.Nifti1Image(values, affine)
    turn = nibabel.orientations.axcodes2ornt(axes or "RAS")
    image.as_reoriented(turn).to_filename(name)
    return name


@pytest.mark.parametrize("axes", ["RAS", "LAS", "LPI", "ASR", "ILP"])
@pytest.mark.parametrize("n_times", [None, 12])
def test_a_mask_of_a_volume_in_any_orientation(axes, n_times):
    values = VOLUME if n_times is None else VOLUME[..., None].repeat(n_times, 3)
    kept = X + 3 * Y > Z + 9
    for mask in (nifti("m.nii.gz", kept.astype(np.uint8), axes=axes), kept):
        labels = ck.segment(nifti("a.nii", values), 2, mask=mask).labels
        assert ((labels.T >= 0) == kept.T).all()


def test_a_mask_whose_affine_says_nothing_is_taken_as_it_is():
    with pytest.warns(UserWarning, match="the mask does not say where it lies"):
        result = ck.segment(nifti("a.nii", VOLUME), 2, mask=nifti("m.nii", INSIDE * 1.0, np.eye(4)))
    np.testing.assert_array_equal(result.labels >= 0, INSIDE)


@pytest.mark.sweep
@pytest.mark.parametrize("labels", ["l.nii.gz", "l.ome.tif", "l.npy", "l.zarr"])
@pytest.mark.parametrize("given", ["a.ome.tif", "a.nii", "a.npy --channel-axis none"])
def test_the_labels_of_a_cube_given_back_as_its_mask(run, given, labels):
    tifffile.imwrite("a.ome.tif", VOLUME, metadata={"axes": "ZYX"})
    np.save("a.npy", VOLUME)
    nifti("a.nii", VOLUME)
    assert run(f"segment {given} -k 2 --labels {labels}").status == 0
    assert run(f"segment {given} -k 2 --mask {labels} --labels again.npy").status == 0
    assert ari((np.load("again.npy") >= 0).ravel(), INSIDE.ravel()) == 1
