import dask.array as da
import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image

import copulakit as ck
from copulakit.chunks._dask import arrays
from copulakit.io.images import _picture
from copulakit.io.images._read import read_image
from copulakit.mixture._chunked import survey
from samples import assert_same_segmentation, small_photo, striped_image

QUICK = {"n_components": 3, "model": ck.GMCM(n_init=2), "random_state": 0}


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(_picture, "MOST_WHOLE_VALUES", 5000)
    monkeypatch.setattr(arrays, "VALUES_PER_CHUNK", 6000)
    monkeypatch.setattr(arrays, "_MOST_VALUES_PER_CHUNK", 24_000)


@pytest.mark.sweep
@pytest.mark.parametrize("smooth", [0, 0.2, 1])
@pytest.mark.parametrize("chunks", [-1, (40, 50, 1), ((3, 0, 60, 44), (159, 1, 0), 3)])
def test_any_chunking_gives_the_segmentation_in_memory_without_seams(chunks, smooth):
    photo = small_photo()
    whole = ck.segment(photo, smooth=smooth, **QUICK)
    chunked = ck.segment(da.from_array(photo, chunks), smooth=smooth, **QUICK)
    assert_same_segmentation(chunked, whole)


def test_a_chunk_that_is_too_large_is_cut(small_chunks):
    result = ck.segment(da.from_array(small_photo(), -1), **QUICK)
    assert 3 * np.prod(result.labels.chunksize) <= 6200


@pytest.mark.parametrize("smooth", [0, 0.1])
@pytest.mark.parametrize("lazy_mask", [False, True])
def test_masks_and_nan(lazy_mask, smooth):
    image, mask = striped_image()[0].astype(np.float32), np.ones((36, 48), bool)
    image[30, 5:9], mask[:20, :30] = np.nan, False
    results = []
    for pixels in (da.from_array(image, (12, 16, 3)), image):
        given = da.from_array(mask, 25) if lazy_mask else mask
        with pytest.warns(UserWarning, match="4 pixels are NaN"):
            results.append(ck.segment(pixels, mask=given, smooth=smooth, **QUICK))
    assert_same_segmentation(*results)
    with pytest.raises(ValueError, match="every pixel"):
        ck.segment(da.from_array(striped_image()[0], 20), mask=mask * 0)


@pytest.mark.filterwarnings("ignore:one channel has no copula")
@pytest.mark.parametrize("colors", ["mean", "center"])
@pytest.mark.parametrize("channels", [[0, 1, 2], [0, 3, 0, 1], [1, 1, 1], 2, [0, 4]])
def test_colours_that_stay_in_their_chunks(monkeypatch, channels, colors):
    """Channel 3 is constant, and channel 4 has the values of channel 0 in another order."""
    monkeypatch.setattr(survey, "MOST_DISTINCT_BYTES", 0)
    image = striped_image()[0]
    image = np.dstack([image, image[..., 0] * 0 + 7, image[::-1, :, 0]])[..., channels]
    whole = ck.segment(image, colors=colors, **QUICK)
    chunked = ck.segment(da.from_array(image, 20), colors=colors, **QUICK)
    assert chunked.channels == whole.channels
    assert_same_segmentation(chunked, whole)


def test_a_fitted_model_is_applied_and_doubted(monkeypatch):
    monkeypatch.setattr(survey, "MOST_DISTINCT_BYTES", 0)
    photo = small_photo()
    model = ck.segment(photo, **QUICK).model
    lazy = da.from_array(photo[::-1], 50)
    assert_same_segmentation(ck.segment(lazy, model=model), ck.segment(photo[::-1], model=model))
    assert model.labels_.shape == (107 * 160,)
    with pytest.warns(UserWarning, match="bit depth"):
        ck.segment(lazy.astype(np.uint16) * 257, model=model)


def with_alpha(photo):
    return np.dstack([photo, np.where(photo[..., 0] > 200, 0, 200).astype(np.uint8)])


TIFFS = {
    "tiled": lambda p: (p, {"tile": (32, 32), "compression": "zlib"}),
    "striped": lambda p: (p, {"rowsperstrip": 8, "compression": "lzw"}),
    "plain, big-endian": lambda p: (p.astype(np.uint16) * 200, {"byteorder": ">"}),
    "planar": lambda p: (p.transpose(2, 0, 1), {"tile": (32, 48), "planarconfig": "separate"}),
    "alpha": lambda p: (with_alpha(p), {"tile": (32, 32), "extrasamples": ["unassalpha"]}),
    "turned": lambda p: (p, {"tile": (32, 32), "extratags": [(274, "H", 1, 6, True)]}),
    "jpeg slide": lambda p: (p, {"tile": (32, 32), "compression": "jpeg", "bigtiff": True}),
}


@pytest.mark.parametrize("kind", TIFFS)
def test_a_large_tiff_is_read_in_chunks_as_it_would_be_whole(kind, tmp_path, request):
    data, options = TIFFS[kind](small_photo())
    tifffile.imwrite(tmp_path / "a.tif", data, photometric="rgb", **options)
    whole = read_image(tmp_path / "a.tif")
    request.getfixturevalue("small_chunks")
    lazy = read_image(tmp_path / "a.tif")
    assert lazy.pixels.npartitions > 4
    np.testing.assert_array_equal(lazy.pixels.compute(), whole.pixels, strict=True)
    if kind == "alpha":
        assert_same_segmentation(ck.segment(lazy, **QUICK), ck.segment(whole, **QUICK))


def test_a_pyramid_is_read_at_full_resolution(tmp_path, small_chunks):
    photo = small_photo()
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as file:
        file.write(photo, tile=(32, 32), subifds=1, compression="zlib")
        file.write(photo[::2, ::2], tile=(32, 32), subfiletype=1)
    np.testing.assert_array_equal(read_image(tmp_path / "a.ome.tif").pixels.compute(), photo)


@pytest.mark.parametrize("version", [2, 3])
def test_ome_zarr_axes_are_put_in_order(tmp_path, small_chunks, version):
    photo = small_photo()
    scales = {
        "multiscales": [{"axes": [{"name": a} for a in "tczyx"], "datasets": [{"path": "0"}]}]
    }
    attributes = scales if version == 2 else {"ome": scales}
    group = zarr.create_group(tmp_path, zarr_format=version, attributes=attributes)
    data = photo.transpose(2, 0, 1)[None, :, None]
    group.create_array("0", data=data, chunks=(1, 1, 1, 32, 32))
    group.create_array("1", data=data[..., ::2, ::2])
    assert_same_segmentation(ck.segment(tmp_path, **QUICK), ck.segment(photo, **QUICK))


def test_damaged_files_are_named(tmp_path, small_chunks):
    tifffile.imwrite(tmp_path / "a.tif", small_photo(), tile=(32, 32), compression="zlib")
    content = (tmp_path / "a.tif").read_bytes()
    (tmp_path / "short.tif").write_bytes(content[:-5000])
    (tmp_path / "garbled.tif").write_bytes(content[:-5000] + bytes(5000))
    zarr.create_array(tmp_path / "garbled.zarr", data=small_photo())
    (tmp_path / "garbled.zarr/c/0/0/0").write_bytes(b"nonsense")
    (tmp_path / "broken.zarr").mkdir()
    (tmp_path / "broken.zarr/zarr.json").write_text("{")
    for name in ("short.tif", "garbled.tif", "garbled.zarr", "broken.zarr"):
        with pytest.raises(ValueError, match=f"{name}.* damaged"):
            ck.segment(tmp_path / name)


def test_channels_first_is_refused_at_once():
    with pytest.raises(ValueError, match="must be its last axis"):
        ck.segment(da.zeros((3, 50_000, 50_000), dtype=np.uint8))


def test_a_collection_is_segmented_as_if_it_were_one_image(tmp_path):
    photo = small_photo()
    photo[90:] = photo[90:, :, :1]
    Image.fromarray(photo[:50]).save(tmp_path / "top.png")
    Image.fromarray(photo[90:, :, 0]).save(tmp_path / "grey.png")
    parts = [tmp_path / "top.png", da.from_array(photo[50:90], 30), str(tmp_path / "grey.png")]
    results, whole = ck.segment_collection(parts, **QUICK), ck.segment(photo, **QUICK)
    np.testing.assert_array_equal(np.vstack([r.labels.compute() for r in results]), whole.labels)
    np.testing.assert_array_equal(np.vstack([r.image.compute() for r in results]), whole.image)
    expected = np.bincount(whole.labels[:50].ravel(), minlength=3) / (50 * 160)
    np.testing.assert_allclose(results[0].shares, expected)
    assert ck.plot.segmentation(results[1], parts[1]).axes[1].images[0].get_size() == (40, 160)


@pytest.mark.parametrize(
    ("images", "message"),
    [
        ([], "one or more"),
        ("photo.jpg", "must be a list"),
        (np.zeros((4, 4, 3)), "must be a list"),
        ([np.zeros((4, 4, 3)), np.zeros((4, 4, 2))], "image 1 has 2 channels"),
        ([np.zeros((4, 4, 3)), np.zeros((4, 4, 3), np.uint8)], "of uint8, and image 0"),
    ],
)
def test_bad_collections(images, message):
    with pytest.raises(ValueError, match=message):
        ck.segment_collection(images)


def test_a_masked_dask_array():
    image = np.ma.masked_greater(striped_image()[0], 210)
    image[:3] = np.ma.masked
    lazy = ck.segment(da.from_array(image, (20, 20, 3)), 3, random_state=0)
    assert_same_segmentation(lazy, ck.segment(image, 3, random_state=0))
    np.testing.assert_array_equal(lazy.labels.compute() < 0, image.mask.all(axis=2))
