"""Volumes, time series and named axes. tifffile, nibabel and xarray read the results."""

import json
from pathlib import Path

import dask.array as da
import nibabel
import numpy as np
import pytest
import tifffile
import xarray as xr
import zarr
from sklearn.metrics import adjusted_rand_score

import copulakit as ck
from copulakit.image import _space
from copulakit.io.images import _picture

pytestmark = pytest.mark.filterwarnings("ignore:one channel", "ignore:Consolidated metadata")

TRUTH = (np.indices((10, 18, 22)) * np.reshape([2, 1, 1], (3, 1, 1, 1))).sum(axis=0) // 20
NOISE = np.random.default_rng(0).normal(size=(*TRUTH.shape, 2))
VOXELS = (np.array([[300, 900], [600, 300], [900, 600]])[TRUTH] + 20 * NOISE).astype(np.uint16)


def ari(labels, truth=TRUTH):
    assert labels.shape == truth.shape
    return adjusted_rand_score(np.ravel(labels), truth.ravel())


@pytest.fixture(params=["whole", "in chunks"])
def reading(request, monkeypatch):
    if request.param == "in chunks":
        monkeypatch.setattr(_picture, "MOST_WHOLE_VALUES", 100)
        monkeypatch.setattr("copulakit.chunks._dask.arrays.VALUES_PER_CHUNK", 3000)


@pytest.mark.parametrize("axis", [0, 2, -1])
def test_the_channel_axis_of_an_array(axis):
    volume = np.moveaxis(VOXELS, -1, axis)
    result = ck.segment(volume, 3, channel_axis=axis, random_state=0)
    assert ari(result.labels) == 1
    np.testing.assert_allclose(result.image, volume, atol=100)


def test_smoothing_works_across_slices_and_respects_their_distance():
    clean = 100.0 * (np.indices((12, 16, 16))[2] >= 8) + np.random.default_rng(0).normal(
        0, 30, (12, 16, 16)
    )
    model, volume = ck.segment(clean, 2, channel_axis=None, random_state=0).model, clean.copy()
    volume[6] = 50  # nothing in this slice says where the edge is
    near, far, flat = (
        ck.segment(volume, model=model, channel_axis=None, smooth=1, spacing=spacing).labels[6]
        for spacing in (None, (9, 1, 1), (1, 1, 9))
    )
    edge = np.indices((16, 16))[1] >= 8
    assert ari(near, edge) > 0.95 < ari(flat, edge)
    assert len(np.unique(far)) == 1


def test_tiles_and_chunks_leave_no_seams_in_a_volume(monkeypatch):
    volume = np.random.default_rng(0).normal(size=(40, 30, 50))
    settings = {"channel_axis": None, "smooth": 1, "spacing": (2, 1, 1), "random_state": 0}
    whole = ck.segment(volume, 3, **settings)
    lazy = ck.segment(da.from_array(volume, 13), model=whole.model, **settings)
    np.testing.assert_array_equal(lazy.labels.compute(), whole.labels)
    monkeypatch.setattr(_space, "_VALUES_PER_TILE", 1)
    monkeypatch.setattr(_space, "_LEAST_TILE_SIDE", {2: 16, 3: 16})
    np.testing.assert_array_equal(ck.segment(volume, 3, **settings).labels, whole.labels)


def test_frames_share_a_model_but_are_smoothed_alone():
    movie = xr.DataArray(VOXELS + 150 * NOISE, dims=("time", "y", "x", "band"))
    result = ck.segment(movie, 3, smooth=0.3, random_state=0)
    for frame in (0, 4):
        alone = ck.segment(movie[frame].values, model=result.model, smooth=0.3)
        np.testing.assert_array_equal(result.labels[frame], alone.labels)


@pytest.mark.sweep
@pytest.mark.usefixtures("reading")
@pytest.mark.parametrize("flavour", ["ome", "imagej"])
@pytest.mark.parametrize("first", "ZT")
def test_a_microscopy_stack_keeps_its_grid(run, flavour, first):
    sizes = {
        "PhysicalSizeX": 0.25,
        "PhysicalSizeY": 0.5,
        "PhysicalSizeZ": 2000,
        "PhysicalSizeZUnit": "nm",
    }
    metadata = {"axes": f"{first}CYX"} | (
        sizes if flavour == "ome" else {"spacing": 2, "unit": "um"}
    )
    tifffile.imwrite(
        "in.tif", np.moveaxis(VOXELS, 3, 1), resolution=(4, 2), metadata=metadata, **{flavour: True}
    )
    result = run("segment in.tif -k 3 --labels l.tif --plot p.png --side-by-side s.png --json")
    assert (json.loads(result.out)["bands"], result.err) == (2, "")
    with tifffile.TiffFile("l.tif") as labels, tifffile.TiffFile("in_segmented.ome.tif") as image:
        assert (labels.series[0].axes, image.series[0].axes) == (f"{first}YX", f"{first}CYX")
        assert ari(labels.asarray()) == 1
        np.testing.assert_allclose(np.moveaxis(image.asarray(), 1, 3), VOXELS, atol=100)
        found = tifffile.xml2dict(labels.ome_metadata)["OME"]["Image"]["Pixels"]
    assert (found["PhysicalSizeX"], found["PhysicalSizeY"], found["PhysicalSizeXUnit"]) == (
        0.25,
        0.5,
        "µm",
    )
    assert found.get("PhysicalSizeZ") == (pytest.approx(2) if first == "Z" else None)


def test_unnamed_pages_are_guessed_at_and_can_be_named(run):
    tifffile.imwrite("few.tif", VOXELS[..., 0], metadata=None, photometric="minisblack")
    tifffile.imwrite("many.tif", np.tile(VOXELS[..., 0], (100, 1, 1)), metadata=None)
    assert "10 pages are taken as bands" in run("segment few.tif -k 1").err
    assert "1000 pages are taken as frames" in run("segment many.tif -k 3 --labels l.npy").err
    assert ari(np.load("l.npy")[:10]) == 1
    assert (
        run("segment few.tif -k 3 --channel-axis none --spacing 3 2 1 --labels l.nii").status == 0
    )
    assert nibabel.load("l.nii").header.get_zooms() == (1, 2, 3)
    assert ari(nibabel.load("l.nii").get_fdata().T) == 1


def test_positions_are_frames_and_become_images(run):
    stack = np.moveaxis(VOXELS, 3, 1).reshape(2, 5, 2, 18, 22)
    zarr.create_array("in.zarr", data=stack, dimension_names=["position", "time", "c", "y", "x"])
    assert run("segment in.zarr -k 3 --labels l.ome.tif").status == 0
    with tifffile.TiffFile("l.ome.tif") as labels:
        assert ari(np.vstack([series.asarray() for series in labels.series])) == 1
    assert json.loads(run("segment in_segmented.ome.tif -k 3 --json").out)["axes"] == list("ptyx")


@pytest.mark.usefixtures("reading")
@pytest.mark.parametrize("suffix", ["nii", "nii.gz"])
def test_nifti_labels_lie_on_the_input(run, refused, suffix):
    affine = np.array([[0, -1.5, 0, 9], [2, 0, 0, -7], [0, 0, 1, 3], [0, 0, 0, 1]])
    image = nibabel.Nifti1Image(VOXELS[..., 0] / 7, affine, dtype=np.int16)  # stored with a slope
    image.set_qform(affine, code=1)
    nibabel.save(image, f"t1.{suffix}")
    inside = np.indices(TRUTH.shape)[1] > 2
    nibabel.save(nibabel.Nifti1Image(inside.astype("u1"), affine), "mask.nii")
    assert run(f"segment t1.{suffix} -k 3 --mask mask.nii --labels l.{suffix}").status == 0
    labels, painted = nibabel.load(f"l.{suffix}"), nibabel.load("t1_segmented.nii.gz")
    for one in (labels, painted):
        np.testing.assert_array_equal(one.affine, affine)
        assert (one.header["qform_code"], one.header.get_zooms()) == (1, (2, 1.5, 1))
    np.testing.assert_array_equal(labels.get_fdata() < 0, ~inside)
    assert ari(labels.get_fdata()[inside], TRUTH[inside]) == 1
    np.testing.assert_allclose(painted.get_fdata()[inside], VOXELS[inside, 0] / 7, atol=15)
    assert "PNG holds one plane" in refused(f"segment t1.{suffix} --labels l.png")
    Path(f"cut.{suffix}").write_bytes(Path(f"t1.{suffix}").read_bytes()[:2000])
    assert "damaged" in refused(f"segment cut.{suffix}")


def test_the_fourth_axis_of_nifti_is_time_unless_told(run):
    nibabel.save(nibabel.Nifti1Image(VOXELS, np.eye(4)), "in.nii")
    assert "taken as time" in run("segment in.nii -k 3 --labels l.nii").err
    assert nibabel.load("l.nii").shape == VOXELS.shape
    assert run("segment in.nii -k 3 --channel-axis 3 --labels l.nii").err == ""
    assert ari(nibabel.load("l.nii").get_fdata()) == 1


def scene(dims=("band", "y", "x")):
    coords = dict(
        zip(dims, [["red", "nir"], np.linspace(50, 40, 18), np.arange(22.0)], strict=True)
    )
    values = np.moveaxis(VOXELS[4], 2, 0).copy()
    values[:, 0] = 9999
    return xr.DataArray(values, coords, dims, attrs={"_FillValue": 9999}).assign_coords(
        spatial_ref=0
    )


@pytest.mark.sweep
@pytest.mark.parametrize("dims", [("band", "y", "x"), ("band", "lat", "lon")])
@pytest.mark.parametrize("form", ["plain", "lazy", "transposed", "dataset"])
def test_an_xarray_gives_an_xarray(dims, form):
    source = scene(dims).transpose(*dims[::-1]) if form == "transposed" else scene(dims)
    given = {"lazy": source.chunk(7), "dataset": source.to_dataset("band")}.get(form, source)
    for name in given.data_vars if form == "dataset" else ():
        given[name].attrs = source.attrs
    with pytest.warns(UserWarning, match="22 pixels hold no data"):
        result = ck.segment(given, 3, random_state=0)
    assert isinstance(result.labels.data, da.Array) == (form == "lazy")
    grid = source.isel(band=0, drop=True)
    assert result.labels.dims == grid.dims
    assert result.labels.coords.equals(grid.coords)
    labels = result.labels.transpose(*dims[1:]).values
    assert ari(labels[1:], TRUTH[4, 1:]) == 1
    assert (labels[0] == -1).all()
    np.testing.assert_allclose(result.image, source, atol=100)


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_a_store_that_xarray_wrote(run, zarr_format, dtype):
    scene().astype(dtype).drop_vars("band").to_dataset(name="v").to_zarr(
        "in.zarr", zarr_format=zarr_format
    )
    assert "22 pixels hold no data" in run("segment in.zarr -k 3 --labels l.npy").err
    assert ari(np.load("l.npy")[1:], TRUTH[4, 1:]) == 1


@pytest.mark.parametrize("given", ["in.zarr", "in.zarr/0", "in.zarr/0/0"])
def test_ome_zarr_at_any_depth(run, given):
    root = zarr.create_group("in.zarr", zarr_format=2, attributes={"bioformats2raw.layout": 3})
    level = {
        "path": "0",
        "coordinateTransformations": [{"type": "scale", "scale": [1, 1, 3, 2, 2]}],
    }
    axes = [{"name": "t"}, {"name": "stain", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"]
    image = root.create_group(
        "0", attributes={"multiscales": [{"axes": axes, "datasets": [level]}]}
    )
    image.create_array("0", data=np.moveaxis(VOXELS, 3, 0)[None], chunks=(1, 1, 1, 9, 9))
    assert run(f"segment {given} -k 3 --labels l.nii").status == 0
    labels = nibabel.load("l.nii")
    assert (labels.header.get_zooms(), labels.header.get_xyzt_units()[0]) == ((2, 2, 3), "micron")
    assert ari(labels.get_fdata().T) == 1


def test_a_bare_array_that_looks_bands_first_gets_a_warning():
    with pytest.warns(UserWarning, match="give channel_axis 0"):
        ck.segment(np.moveaxis(VOXELS[4], 2, 0), 1)
    with pytest.raises(ValueError, match="channel_axis cannot be 5"):
        ck.segment(VOXELS, channel_axis=5)


def test_each_value_of_a_flat_volume_is_a_segment():
    assert ari(ck.segment(TRUTH * 50, 3, channel_axis=None).labels) == 1
