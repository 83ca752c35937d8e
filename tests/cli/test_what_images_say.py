"""What an image's file says of its values, its voids, its place and its voxels is heeded."""

import json
from pathlib import Path

import nibabel
import numpy as np
import pytest
import rasterio
import shapely
import tifffile
import xarray as xr
import zarr
from PIL import Image
from rasterio import Affine, warp
from rasterio.control import GroundControlPoint
from rasterio.rpc import RPC
from scene_files import BANDS, TRUTH, VOID, write
from sklearn.metrics import adjusted_rand_score as ari

import copulakit as ck
from copulakit.io.images._read import read_image

pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning", "ignore:Use `@`"),
    pytest.mark.usefixtures("run"),
]
BYTES, NORTH_UP = (BANDS[..., :3] // 5).astype(np.uint8), Affine(10, 0, 5e5, 0, -10, 5e6)
LOWEST = np.finfo(np.float32).min


def rounded_nodata(is_placed):
    tags = [(42113, "s", 0, "-3.40282e+38")] + [(33550, "d", 3, (10, 10, 0))] * is_placed
    values = np.where(VOID[..., None], LOWEST, BANDS[..., :3]).astype(np.float32)
    tifffile.imwrite("a.tif", values, photometric="rgb", extratags=tags)
    return "a.tif"


def masked(name, driver, values=BYTES):
    write(name, values, ~VOID, driver=driver, transform=None, crs=None)
    return name


def zarr_2():
    array = xr.DataArray(BANDS * ~VOID[..., None], dims=("y", "x", "band"), name="v")
    array.to_zarr("a.zarr", zarr_format=2, encoding={"v": {"_FillValue": 0}}, consolidated=False)
    return "a.zarr"


VOIDS = {
    "rounded no-data": lambda: rounded_nodata(False),
    "rounded no-data of a scene": lambda: rounded_nodata(True),
    "JPEG's mask": lambda: masked("a.jpg", "JPEG"),
    "PNG's .msk": lambda: masked("a.png", "PNG"),
    "16-bit PNG's .msk": lambda: masked("a.png", "PNG", BANDS[..., :3]),
    "Zarr 2": zarr_2,
}


@pytest.mark.parametrize("kind", VOIDS)
def test_voids_are_left_out(kind):
    np.testing.assert_array_equal(ck.segment(VOIDS[kind](), 3).labels < 0, VOID)


def test_envis_bad_bands_are_left_out():
    noise = (
        np.random.default_rng(0).integers(0, 2, (48, 60, 1), np.uint16) * 9000
        + BANDS[::-1, ::-1, :1] % 50
    )
    write("a.img", np.dstack([noise, BANDS, noise + 1]), driver="ENVI", transform=NORTH_UP)
    with Path("a.hdr").open("a") as header:
        header.write("bbl = {0, 1, 1.0,\n 1, 1, 0.0}\n")
    result = ck.segment("a.hdr", 3, random_state=0)
    assert (result.channels, result.image.shape[2]) == ((1, 2, 3, 4), 6)
    assert ari(TRUTH.ravel(), result.labels.ravel()) == 1
    np.testing.assert_array_equal(ck.segment("a.hdr", model=result.model).labels, result.labels)
    assert ari(TRUTH.ravel(), ck.find_regions("a.hdr", 3).labels.ravel()) == 1
    assert ck.segment("a.hdr", 2, bands=[0, 1]).channels == (0, 1)


def imagej(values, photometric=None, **metadata):
    tifffile.imwrite("a.tif", values, imagej=True, resolution=(2, 4), metadata=metadata)
    if photometric is not None:
        with tifffile.TiffFile("a.tif", mode="r+") as tiff:
            for page in tiff.pages:
                page.tags["PhotometricInterpretation"].overwrite(photometric)
    return "a.tif"


def test_imagej_has_stored_values_a_calibration_and_a_unit_for_each_axis():
    np.testing.assert_array_equal(read_image(imagej(BYTES[..., 0], 0)).pixels, BYTES[..., 0])
    stack = BANDS[None, ..., 0].repeat(3, axis=0)
    units = {"unit": "micron", "yunit": "mm", "zunit": "nm", "spacing": 300}
    result = ck.segment(imagej(stack, axes="ZYX", cf=0, c0=-1000, c1=0.5, vunit="HU", **units), 3)
    np.testing.assert_allclose(np.sort(result.means[:, 0]), [-700, -550, -450], atol=2)
    result.save_image("o.ome.tif")
    np.testing.assert_allclose(
        tifffile.imread("o.ome.tif"), result.means[result.labels, 0], atol=0.5
    )
    result.save_labels("l.nii")
    header = nibabel.load("l.nii").header
    assert header.get_xyzt_units()[0] == "micron"
    np.testing.assert_allclose(header.get_zooms(), [0.5, 250, 0.3])
    with pytest.warns(UserWarning, match="calibration is not a straight line"):
        read_image(imagej(stack, axes="ZYX", cf=1, c0=0, c1=1, c2=1))


def ngff_axes(*units):
    return [{"name": n, "type": "space", "unit": u} for n, u in zip("zyx", units, strict=True)]


def scaled(*factors, **ends):
    return [{"type": "scale", "scale": list(factors), **ends}]


NANOMETRES = ngff_axes(*["nanometer"] * 3)
MULTISCALES = {
    "a scale on the multiscale": {
        "axes": NANOMETRES,
        "coordinateTransformations": scaled(1000, 250, 125),
        "datasets": [{"path": "0", "coordinateTransformations": scaled(2, 2, 2)}],
    },
    "a unit for each axis": {
        "axes": ngff_axes("micrometer", "angstrom", "nanometer"),
        "datasets": [{"path": "0", "coordinateTransformations": scaled(2, 5000, 250)}],
    },
    "0.6": {
        "coordinateSystems": [
            {"name": "stage", "axes": ngff_axes(*["meter"] * 3)},
            {"name": "physical", "axes": NANOMETRES},
        ],
        "datasets": [
            {
                "path": "0",
                "coordinateTransformations": [
                    {
                        "type": "sequence",
                        "output": {"name": "physical"},
                        "transformations": [
                            *scaled(2000, 500, 250),
                            {"type": "translation", "translation": [1, 2, 3]},
                        ],
                    }
                ],
            }
        ],
    },
}


@pytest.mark.parametrize("kind", MULTISCALES)
def test_the_voxels_of_ome_zarr(run, kind):
    group = zarr.open_group(
        "a.zarr", mode="w", attributes={"ome": {"multiscales": [MULTISCALES[kind]]}}
    )
    group.create_array("0", data=BANDS[None, ..., 0].repeat(3, axis=0))
    assert run("segment a.zarr -k 3 --labels l.nii -o o.ome.tif").status == 0
    header = nibabel.load("l.nii").header
    assert (header.get_xyzt_units()[0], header.get_zooms()) == ("micron", (0.25, 0.5, 2))
    with tifffile.TiffFile("o.ome.tif") as tiff:
        pixels = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]["Pixels"]
    sizes = [(pixels[f"PhysicalSize{a}"], pixels[f"PhysicalSize{a}Unit"]) for a in "ZYX"]
    assert sizes == [(2000, "nm"), (500, "nm"), (250, "nm")]


def test_side_files_in_capitals_place_a_scene():
    Image.fromarray(BYTES).save("A.TIF")
    Path("A.TFW").write_text("10\n0\n0\n-10\n500005\n4999995\n")
    ck.segment("A.TIF", 3).save_labels("l.tif")
    with rasterio.open("l.tif") as labels:
        assert labels.transform == NORTH_UP
    terms = {f"{a}_{b}_coeff": [1.0] + [0.0] * 19 for a in ("line", "samp") for b in ("num", "den")}
    sizes = {
        f"{a}_{b}": 7.0 for a in ("height", "lat", "long", "line", "samp") for b in ("off", "scale")
    }
    write(
        "b.tif",
        BYTES,
        transform=None,
        crs=None,
        rpcs=RPC(**terms, **sizes),
        profile="BASELINE",
        rpb="YES",
    )
    Path("b.tif.aux.xml").unlink(missing_ok=True)
    assert Path("b.RPB").exists()
    ck.segment("b.tif", 3).save_labels("l.tif")
    with rasterio.open("l.tif") as labels:
        assert labels.rpcs.lat_off == 7


@pytest.mark.parametrize("has_points", [True, False])
def test_a_pixel_that_is_a_point_stays_in_its_place(has_points):
    points = [GroundControlPoint(r, c, 10 * c, -10 * r) for r, c in [(0, 0), (0, 60), (48, 0)]]
    write(
        "a.tif", **({"gcps": points, "transform": None} if has_points else {"transform": NORTH_UP})
    )
    with rasterio.open("a.tif", "r+") as dataset:
        dataset.update_tags(AREA_OR_POINT="Point")
    ck.segment("a.tif", 3).save_labels("l.tif")
    with tifffile.TiffFile("a.tif") as given, tifffile.TiffFile("l.tif") as labels:
        for key in ("ModelTiepoint", "GTRasterTypeGeoKey"):
            assert labels.geotiff_metadata[key] == given.geotiff_metadata[key]


EARTH = {
    "170 to 190": ("EPSG:4326", Affine(1 / 3, 0, 170, 0, -0.25, 10)),
    "0 to 360": ("EPSG:4326", Affine(6, 0, 0, 0, -3.75, 90)),
    "-180 to 180": ("EPSG:4326", Affine(6, 0, -180, 0, -3.75, 90)),
    "pole at a corner": ("EPSG:3413", Affine(25e3, 0, -750e3, 0, -25e3, 600e3)),
    "pole on a border": ("EPSG:3031", Affine(25e3, 0, -500e3, 0, -25e3, 600e3)),
    "pole in a pixel": ("EPSG:3031", Affine(25e3, 0, -760e3, 0, -25e3, 610e3)),
    "pole in a ring": ("EPSG:3995", Affine(25e3, 0, -1000e3, 0, -25e3, 500e3)),
}


@pytest.mark.parametrize("where", EARTH)
def test_polygons_anywhere_on_earth(where):
    crs, transform = EARTH[where]
    rows, columns = np.indices(TRUTH.shape)
    truth = np.where(np.hypot(rows - 20, columns - 40) < 9, 2, TRUTH > 0)
    write("a.tif", (40 + 80 * truth).astype(np.uint8), crs=crs, transform=transform)
    regions = ck.find_regions("a.tif", 3)
    regions.save_polygons("p.geojson")
    x, y = (np.ravel(one) for one in transform * (columns + 0.47, rows + 0.53))
    longitudes, latitudes = np.array(warp.transform(crs, "EPSG:4326", x, y))
    for feature in json.loads(Path("p.geojson").read_text())["features"]:
        shape = shapely.geometry.shape(feature["geometry"])
        assert shape.is_valid
        assert shapely.box(-180, -90, 180, 90).covers(shape)
        assert all(part.exterior.is_ccw for part in shapely.get_parts(shape))
        is_inside = shapely.intersects_xy(shape, (longitudes + 180) % 360 - 180, latitudes)
        np.testing.assert_array_equal(is_inside, regions.labels.ravel() == feature["id"])


def ome_part(number, body):
    space = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
    text = f'<?xml version="1.0"?><OME xmlns="{space}" UUID="urn:uuid:{number}">{body}</OME>'
    tifffile.imwrite(f"{number}.ome.tif", BYTES[..., number], description=text, metadata=None)


def test_an_ome_tiff_in_several_files(refused):
    planes = "".join(
        f'<Channel ID="Channel:0:{c}" SamplesPerPixel="1"/><TiffData FirstC="{c}" IFD="0" '
        f'PlaneCount="1"><UUID FileName="{c}.ome.tif">urn:uuid:{c}</UUID></TiffData>'
        for c in range(3)
    )
    sizes = 'SizeX="60" SizeY="48" SizeC="3" SizeZ="1" SizeT="1"'
    pixels = f'<Pixels ID="Pixels:0" DimensionOrder="XYCZT" Type="uint8" {sizes}>{planes}</Pixels>'
    for number in range(3):
        ome_part(number, f'<Image ID="Image:0">{pixels}</Image>')
    np.testing.assert_array_equal(read_image("1.ome.tif").pixels, BYTES)
    Path("2.ome.tif").unlink()
    assert "2.ome.tif is not beside it" in refused("segment 0.ome.tif")
    ome_part(2, '<BinaryOnly MetadataFile="all.companion.ome" UUID="urn:uuid:9"/>')
    assert "all.companion.ome describes, which is not supported" in refused("segment 2.ome.tif")


def test_sound_files_in_other_formats_are_not_called_damaged(refused):
    nibabel.Nifti1Pair(BANDS, np.eye(4)).to_filename("a.img")
    for name in ("a.hdr", "a.img"):
        assert "nib-convert a.hdr volume.nii.gz" in refused(f"segment {name}")
    for kind in ("NETCDF4", "NETCDF3_CLASSIC"):
        xr.DataArray(BANDS * 1.0, dims=("y", "x", "band"), name="v").to_netcdf("a.nc", format=kind)
        assert "a.nc is a NetCDF" in refused("segment a.nc")
    tifffile.imwrite("a.tif", BANDS, photometric="minisblack", planarconfig="contig")
    with tifffile.TiffFile("a.tif", mode="r+") as tiff:
        tiff.pages[0].tags["Compression"].overwrite(32809)  # ThunderScan
    assert "uses something that is not supported" in refused("segment a.tif")


@pytest.mark.parametrize("seed", range(4))
def test_a_hot_pixel_does_not_make_a_drawing_of_a_tile(seed):
    tile = np.random.default_rng(seed).normal(1000, 30, (40, 40, 3)).astype(np.uint16)
    tile[:, 20:] += np.array([150, 0, 120], np.uint16)
    tile[3, 3 + seed] = 60_000
    labels = ck.segment(tile, 2, random_state=0).labels
    assert ari(labels.ravel(), np.tile(np.arange(40) >= 20, 40)) > 0.9


def test_a_volume_with_a_label_that_no_voxel_gets(run):
    np.save("a.npy", np.random.default_rng(0).standard_t(3, (20, 20, 20)))
    facts = json.loads(run("segment a.npy --channel-axis none -k 3 --smooth 3 --json").out)
    empty = ", ".join(str(k) for k, share in enumerate(facts["shares"]) if not share)
    assert any(note.startswith(f"no pixel gets the label {empty},") for note in facts["notes"])
