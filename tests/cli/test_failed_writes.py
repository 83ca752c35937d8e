"""Every writer, cut off at several sizes, fails loudly and leaves the earlier file whole."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from scene_files import BANDS, VOID, write

from peak_files import replicates, write_peaks
from samples import blobs, small_photo

resource = pytest.importorskip("resource")

PHOTO = "segment photo.npy -k 3"
COMMANDS = [
    *(f"{PHOTO} -o o.{kind}" for kind in ("png", "jpg", "webp", "bmp", "tif", "npy", "zarr")),
    *(f"segment scene.tif -k 3 -o o.{kind}" for kind in ("tif", "ome.tif", "nii", "nii.gz")),
    "segment masked.tif -k 3 -o o.tif",
    "segment deep.npy -k 3 -o o.tif",
    "segment deep.npy -k 3 -o o.png",
    *(f"cluster t.csv -k 2 -o o.{kind}" for kind in ("csv", "csv.gz", "parquet", "xlsx")),
    "idr -s a.bed b.bed -o o.txt",
    "distributions grid.nc --along time -k 2 -o o.nc",
]
# These have a first output, which must not meet the limit before them.
CALLS = {
    "o.tif": "segments.save_labels",
    "o.png": "segments.save_labels",
    "o.geojson": "regions.save_polygons",
    "o.ck": "lambda path: ck.save(segments.model, path)",
    **dict.fromkeys(
        ["o.svg", "o.pdf"], "lambda path: save_figure(ck.plot.trace(segments.model), path)"
    ),
}
PROGRAM = """
import contextlib, io, json, resource, sys, warnings
from pathlib import Path
import copulakit as ck
from copulakit.cli import main
from copulakit.plot._canvas import save_figure

warnings.simplefilter("ignore")
segments, regions = ck.segment("scene.tif", 3, random_state=0), ck.find_regions("scene.tif", 3)

def command(words):
    with contextlib.redirect_stderr(said := io.StringIO()):
        return main([*words.split(), "-q"]) and said.getvalue()

def call(path, function):
    try:
        eval(function)(path)
    except OSError as error:
        return str(error)

def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

commands, calls = json.loads(sys.argv[1])
jobs = {words: (Path(words.split()[-1]), lambda words=words: command(words)) for words in commands}
for name, function in calls.items():
    jobs[name] = Path(name), lambda own=(Path(name), function): call(*own)
outcomes, most = {}, resource.getrlimit(resource.RLIMIT_FSIZE)[1]
for name, (path, job) in jobs.items():
    assert not (fault := job()), (name, fault)
    before = files()
    size = max(len(data) for own, data in before.items() if path in (own, *own.parents))
    for limit in (0, size // 4, size // 2, size - 40):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, most))
        said = job()
        resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
        outcomes[f"{name}, at {limit} of {size}"] = path.name, said or "", files() == before
print(json.dumps(outcomes))
"""


@pytest.mark.slow
def test_a_write_that_is_cut_off(run):
    write("scene.tif", scale=0.1)
    write("masked.tif", mask=~VOID)
    np.save("photo.npy", small_photo())
    np.save("deep.npy", BANDS[..., :3] * 40)
    pd.DataFrame(blobs(200)[0], columns=["a", "b"]).to_csv("t.csv", index=False)
    for name, peaks in zip(["a.bed", "b.bed"], replicates(), strict=True):
        write_peaks(name, peaks)
    values = np.random.default_rng(0).normal(np.arange(8) // 4 * 5, 1, (40, 6, 8))
    xr.DataArray(values, dims=("time", "y", "x"), name="v").to_netcdf("grid.nc")
    command = [sys.executable, "-c", PROGRAM, json.dumps([COMMANDS, CALLS])]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
    outcomes = json.loads(done.stdout)
    assert len(outcomes) == 4 * (len(COMMANDS) + len(CALLS))
    faults = {
        case: (said, is_intact)
        for case, (name, said, is_intact) in outcomes.items()
        if not (is_intact and name in said and len(said.splitlines()) == 1)
    }
    assert faults == {}


TERMINATED = """
import os, signal, sys, time
import numpy as np
from copulakit.cli import main

def save(file, array):
    file.write(b"half")
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(20)

np.save = save
sys.exit(main("segment photo.npy -k 2 -o o.npy".split()))
"""


def test_termination_leaves_no_part_of_a_file(run):
    np.save("photo.npy", small_photo())
    Path("o.npy").write_text("earlier")
    assert subprocess.run([sys.executable, "-c", TERMINATED]).returncode == 128 + signal.SIGTERM
    assert sorted(path.name for path in Path().iterdir()) == ["o.npy", "photo.npy"]
    assert Path("o.npy").read_text() == "earlier"


@pytest.mark.parametrize("flag", ["-o", "--labels"])
def test_the_side_files_of_an_earlier_output_go(run, flag):
    write("scene.tif")
    write("o.tif", np.full((48, 60), 77, np.uint8))
    with (
        rasterio.Env(TIFF_USE_OVR=True, GDAL_TIFF_INTERNAL_MASK=False),
        rasterio.open("o.tif", "r+") as old,
    ):
        old.write_mask(~VOID)
        old.build_overviews([2])
    Path("o.tif.aux.xml").write_text("<PAMDataset/>")
    assert len([*Path().glob("o.tif.*")]) == 4
    assert run(f"segment scene.tif -k 3 {flag} o.tif").status == 0
    with rasterio.open("o.tif") as new:
        assert (new.files, new.overviews(1), [*Path().glob("o.tif.*")]) == (["o.tif"], [], [])
