import struct
import warnings
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps

import copulakit as ck
from copulakit.io.images import _read
from copulakit.io.images._read import read_image
from copulakit.io.images._write import write_image, write_labels
from samples import striped_image

IMAGE, STRIPES = striped_image()
RNG = np.random.default_rng(0)


def deep(*shape):
    return RNG.integers(0, 2**16, (12, 17, *shape), dtype=np.uint16)


@pytest.mark.parametrize("suffix", ["png", "tif", "bmp", "webp"])
def test_lossless_formats_keep_every_value(tmp_path, suffix):
    write_image(tmp_path / f"a.{suffix}", IMAGE)
    np.testing.assert_array_equal(read_image(tmp_path / f"a.{suffix}").pixels, IMAGE)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(
    ("suffix", "mode"),
    [("jpg", "RGB"), ("png", "RGB"), ("tif", "RGB"), ("tif", "L"), ("webp", "RGB")],
)
def test_every_orientation_is_turned_upright_once(tmp_path, orientation, suffix, mode):
    ramp = np.add.outer(np.arange(12) * 12, np.arange(20) * 4).astype(np.uint8)
    stored = Image.fromarray(ramp).convert(mode)
    exif = stored.getexif()
    exif[0x0112] = orientation
    stored.save(
        tmp_path / f"a.{suffix}", exif=exif, quality=100
    ) if suffix != "tif" else stored.save(tmp_path / "a.tif", exif=exif)
    expected = np.asarray(ImageOps.exif_transpose(stored))
    np.testing.assert_allclose(read_image(tmp_path / f"a.{suffix}").pixels, expected, atol=5)


@pytest.mark.parametrize("suffix", ["jpg", "png"])
@pytest.mark.parametrize("block", [b"not a TIFF header", b"II*\0\x08\0\0\0\xff\xff\x12\x01"])
def test_a_broken_exif_block_warns(tmp_path, suffix, block):
    Image.fromarray(IMAGE).save(tmp_path / f"a.{suffix}", exif=b"Exif\0\0" + block)
    with pytest.warns(UserWarning, match="EXIF"):
        assert read_image(tmp_path / f"a.{suffix}").pixels.shape == IMAGE.shape


@pytest.mark.parametrize("suffix", ["png", "tif", "npy"])
@pytest.mark.parametrize("channels", [(), (3,)])
def test_sixteen_bits_are_kept(tmp_path, suffix, channels):
    pixels = deep(*channels)
    write_image(tmp_path / f"a.{suffix}", pixels)
    np.testing.assert_array_equal(read_image(tmp_path / f"a.{suffix}").pixels, pixels)


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_lost_depth_warns_without_the_formats_extra(tmp_path, monkeypatch, suffix):
    pixels = deep(3)
    imagecodecs.imwrite(tmp_path / "a.png", pixels)
    tifffile.imwrite(tmp_path / "a.tif", pixels, photometric="rgb")
    monkeypatch.setattr(_read, "find_spec", lambda name: None)
    with pytest.warns(UserWarning, match="only 8 of the image's 16 bits"):
        np.testing.assert_array_equal(read_image(tmp_path / f"a.{suffix}").pixels, pixels >> 8)


@pytest.mark.filterwarnings("ignore:the file's 7 pages")
@pytest.mark.parametrize("dtype", ["u1", ">u2", "f4"])
@pytest.mark.parametrize("layout", ["contig", "separate", None])
def test_many_bands(tmp_path, dtype, layout):
    bands = deep(7).astype(dtype)
    stored = bands if layout == "contig" else np.moveaxis(bands, 2, 0)
    options = {"photometric": "minisblack", "planarconfig": layout, "compression": "lzw"}
    tifffile.imwrite(tmp_path / "a.tif", stored, **options)
    np.testing.assert_array_equal(read_image(tmp_path / "a.tif").pixels, bands)


def test_a_fourth_band_is_alpha_only_if_the_file_says_so(tmp_path):
    bands = deep(4)
    bands[0, 0, 3] = 0
    for kind, n_bands in [("unspecified", 4), ("unassalpha", 3)]:
        tifffile.imwrite(tmp_path / "a.tif", bands, photometric="rgb", extrasamples=[kind])
        picture = read_image(tmp_path / "a.tif")
        np.testing.assert_array_equal(picture.pixels, bands[..., :n_bands])
        assert (picture.alpha is None) == (n_bands == 4)
    assert np.argwhere(picture.alpha == 0).tolist() == [[0, 0]]


def test_bands_that_a_format_cannot_hold_become_a_view(tmp_path):
    bands = deep(5).astype(np.float32)
    write_image(tmp_path / "a.tif", bands)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "a.tif"), bands)
    with pytest.warns(UserWarning, match="8-bit view"):
        write_image(tmp_path / "a.png", bands)
    np.testing.assert_allclose(Image.open(tmp_path / "a.png"), bands[..., [3, 2, 0]] / 257, atol=9)


@pytest.mark.parametrize("suffix", ["jpg", "tif"])
def test_cmyk_gives_true_colours(tmp_path, suffix):
    Image.new("RGB", (16, 16), (200, 120, 40)).convert("CMYK").save(tmp_path / f"a.{suffix}")
    np.testing.assert_allclose(
        read_image(tmp_path / f"a.{suffix}").pixels[8, 8], [200, 120, 40], atol=2
    )


def test_a_palette_with_a_transparent_index(tmp_path):
    image = Image.fromarray(STRIPES.astype(np.uint8)).convert("P")
    image.putpalette([200, 120, 40, 40, 200, 120, 1, 2, 3])
    image.save(tmp_path / "a.png", transparency=2)
    result = ck.segment(tmp_path / "a.png", 2, random_state=0)
    np.testing.assert_array_equal(result.labels, np.where(STRIPES == 2, -1, STRIPES))
    assert result.palette.tolist() == [[200, 120, 40], [40, 200, 120]]


def test_colours_under_zero_alpha_have_no_effect(tmp_path):
    alpha = RNG.choice([0, 90, 255], STRIPES.shape).astype(np.uint8)
    images = []
    for hidden in (0, RNG.integers(0, 256, IMAGE.shape, dtype=np.uint8)):
        pixels = np.dstack([np.where(alpha[..., None] > 0, IMAGE, hidden), alpha])
        Image.fromarray(pixels).save(tmp_path / "a.png")
        result = ck.segment(tmp_path / "a.png", 3, random_state=0)
        np.testing.assert_array_equal(result.labels < 0, alpha == 0)
        np.testing.assert_array_equal(result.image[..., 3], alpha)
        images.append(result.image)
    np.testing.assert_array_equal(*images)


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "bmp", "webp", "npy"])
@pytest.mark.parametrize("pixels", [IMAGE, deep(3)], ids=["8 bits", "16 bits"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_truncated_file_is_named(tmp_path, suffix, pixels):
    path = tmp_path / f"a.{suffix}"
    write_image(path, pixels)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(ValueError, match=rf"a\.{suffix} is (damaged|not an image)"):
        read_image(path)


@pytest.mark.parametrize("depth", [8, 16])
def test_a_header_that_claims_ten_gigapixels_is_refused(tmp_path, depth):
    write_image(tmp_path / "a.png", IMAGE)
    data = (tmp_path / "a.png").read_bytes()
    header = b"IHDR" + struct.pack(">IIB", 100_000, 100_000, depth) + data[25:29]
    forged = data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:]
    (tmp_path / "a.png").write_bytes(forged)
    with pytest.raises(ValueError, match="limit of 178,956,970 pixels"):
        read_image(tmp_path / "a.png")


@pytest.mark.parametrize(("largest", "no_label"), [(254, 255), (255, 65535)])
def test_label_maps_hold_every_label(tmp_path, largest, no_label):
    write_labels(tmp_path / "a.png", np.array([[-1, 0, largest]]))
    assert np.asarray(Image.open(tmp_path / "a.png")).tolist() == [[no_label, 0, largest]]


def test_alpha_that_is_premultiplied_or_not_last(tmp_path):
    colours, cover = deep(3), RNG.integers(2**14, 2**16, (12, 17, 1), dtype=np.uint16)
    stored = np.dstack([(colours * (cover / 65535)).round().astype(np.uint16), cover, deep(1)])
    tifffile.imwrite(
        tmp_path / "a.tif", stored, photometric="rgb", extrasamples=["assocalpha", "unspecified"]
    )
    with pytest.warns(UserWarning, match="band 4 is premultiplied alpha"):
        picture = read_image(tmp_path / "a.tif")
    np.testing.assert_allclose(picture.pixels, np.dstack([colours, stored[..., 4]]), atol=2)


@pytest.mark.parametrize("is_text", [False, True])
def test_a_deep_ppm_keeps_its_values(tmp_path, is_text):
    pixels = deep(3) >> 4
    body = (
        " ".join(map(str, pixels.ravel())).encode() if is_text else pixels.astype(">u2").tobytes()
    )
    (tmp_path / "a.ppm").write_bytes(
        b"P%d\n# a comment\n17 12\n4095\n" % (3 if is_text else 6) + body
    )
    np.testing.assert_array_equal(read_image(tmp_path / "a.ppm").pixels, pixels)


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif"])
def test_the_colour_profile_and_the_pixel_size_are_kept(tmp_path, suffix):
    profile, exif = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(), Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(IMAGE).save(tmp_path / "a.jpg", icc_profile=profile, dpi=(300, 150), exif=exif)
    result = ck.segment(tmp_path / "a.jpg", 3, random_state=0)
    result.save_image(tmp_path / f"b.{suffix}")
    result.save_labels(tmp_path / "l.tif")
    with Image.open(tmp_path / f"b.{suffix}") as image, Image.open(tmp_path / "l.tif") as labels:
        assert image.info["icc_profile"] == profile
        assert image.info["dpi"] == pytest.approx((150, 300), abs=0.1)
        assert labels.info["dpi"] == (150, 300)
        np.testing.assert_array_equal(labels, result.labels)


@pytest.mark.filterwarnings("ignore:one channel")
@pytest.mark.parametrize("colors", ["mean", "distinct"])
def test_dark_deep_values_become_a_picture_that_can_be_seen(tmp_path, colors):
    pixels = (600 + 250 * STRIPES + RNG.integers(-50, 50, STRIPES.shape)).astype(np.uint16)
    with warnings.catch_warnings(action="ignore"):
        ck.segment(pixels, 3, colors=colors).save_image(tmp_path / "a.png")
    shown = np.unique(np.asarray(Image.open(tmp_path / "a.png"), int).reshape(-1, 3), axis=0)
    assert len(shown) == 3
    assert np.abs(shown - np.roll(shown, 1, axis=0)).max(axis=1).min() > 90
