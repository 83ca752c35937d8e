"""A VRT reads only images in its own folder, unless it is trusted."""

import http.server
import threading
from pathlib import Path

import numpy as np
import pytest
import rasterio.shutil
from scene_files import write

import copulakit as ck

BAND = (
    '<VRTDataset rasterXSize="60" rasterYSize="48">'
    '<VRTRasterBand dataType="UInt16" band="1"{}</VRTRasterBand></VRTDataset>'
)


def simple(source, is_relative=1):
    name = f'<SourceFilename relativeToVRT="{is_relative}">{source}</SourceFilename>'
    return BAND.format(f"><SimpleSource>{name}<SourceBand>1</SourceBand></SimpleSource>")


def raw(source):
    return BAND.format(f' subClass="VRTRawRasterBand"><SourceFilename>{source}</SourceFilename>')


@pytest.fixture(autouse=True)
def _files(run):
    Path("own/tiles").mkdir(parents=True)
    write("own/tiles/a.tif")
    write("other.tif")
    Path("private.bin").write_bytes(np.random.default_rng(0).bytes(6000))


@pytest.fixture
def server():
    """Yields the address of a server of ours, and the requests that it gets."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_HEAD(self):
            requests.append(self.path)
            self.send_error(404)

        def do_GET(self):
            self.do_HEAD()

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as own:
        threading.Thread(target=own.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{own.server_port}", requests
        own.shutdown()


def test_it_names_its_files_and_no_output_replaces_one(run, refused):
    Path("own/inner.vrt").write_text(simple("tiles/a.tif"))
    Path("own/a.vrt").write_text(simple("inner.vrt"))
    done = run("segment own/a.vrt -k 3")
    assert (done.status, "own/a.vrt reads inner.vrt, tiles/a.tif" in done.err) == (0, True)
    for flags in ("own/a.vrt", "other.tif --mask own/a.vrt", "--stack other.tif own/a.vrt"):
        assert "is an input" in refused(f"segment {flags} --labels own/tiles/a.tif")


OUTSIDE = {
    "parent": lambda: simple("../other.tif"),
    "absolute": lambda: simple(Path("other.tif").resolve(), 0),
    "working folder": lambda: simple("other.tif", 0),
    "raw bytes": lambda: raw("../private.bin"),
    "lower case": lambda: simple("../other.tif").replace("SourceFilename", "sourcefilename"),
    "through another": lambda: (
        Path("own/b.vrt").write_text(raw("../private.bin")) and simple("b.vrt")
    ),
    "through a link": lambda: Path("own/b.tif").symlink_to("../other.tif") or simple("b.tif"),
    "a driver's syntax": lambda: simple("GTIFF_DIR:1:other.tif", 0),
}


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("way", OUTSIDE)
def test_another_folder_needs_trust(run, refused, way):
    Path("own/a.vrt").write_text(OUTSIDE[way]())
    for command in ("segment own/a.vrt", "regions own/a.vrt", "segment other.tif --mask own/a.vrt"):
        assert "--trust-vrt" in refused(command)
        assert run(f"{command} --trust-vrt -o o.png").status == 0
    with pytest.raises(ValueError, match="trust_vrt=True"):
        ck.segment_collection(["own/a.vrt"], 2)
    assert ck.segment_collection(["own/a.vrt"], 2, trust_vrt=True)[0].labels.compute().max() == 1


def test_no_url_is_asked_for(refused, server):
    address, requests = server
    text = simple(f"/vsicurl/{address}/a.tif", 0)
    Path("own/a.vrt").write_text(text)
    assert f"reads /vsicurl/{address}/a.tif" in refused("segment own/a.vrt")
    Path("own/hidden.tif").write_text(text)
    assert "a VRT under another name" in refused("segment own/hidden.tif --trust-vrt")
    Path("own/a.vrt").write_text(simple("hidden.tif"))
    assert "not in a format that copulakit reads" in refused("segment own/a.vrt")
    Path("other.tif.msk").write_text(text)
    assert "other.tif.msk belongs to other.tif, but is not a TIFF" in refused("segment other.tif")
    assert requests == []


def test_a_warped_vrt_is_read_and_a_missing_source_is_named(run, refused):
    with (
        rasterio.open("own/tiles/a.tif") as scene,
        rasterio.vrt.WarpedVRT(scene, crs="EPSG:4326") as warped,
    ):
        rasterio.shutil.copy(warped, "own/a.vrt", driver="VRT")
    assert run("segment own/a.vrt -k 3").status == 0
    Path("own/tiles/a.tif").unlink()
    assert "a.tif, which does not exist" in refused("segment own/a.vrt")
