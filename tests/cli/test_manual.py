"""Runs the manual's commands, on small files with the names that it uses."""

import io
import re
import shlex
import shutil
import sys
from pathlib import Path

import geopandas as gpd
import netCDF4
import nibabel
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import tifffile
from PIL import Image

import copulakit as ck
from copulakit.cli import main
from mixed_tables import mixed_table
from peak_files import replicates, write_peaks
from samples import blobs, small_photo

ROOT = Path(__file__).parents[2]


def commands_of(page):
    text = page.read_text("utf-8")
    blocks = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    commands = re.split(r"\n|&&", blocks.replace("\\\n", ""))
    commands += re.findall(r"\| `(copulakit .*?)` \|$", text, re.MULTILINE)
    return [command for command in commands if re.match(r"\s*(cat \S+ \| )?copulakit ", command)]


PAGES = [
    page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if commands_of(page)
]


def write_grid(path, rng):
    axes = {
        "lat": np.linspace(-80, 80, 14),
        "lon": np.arange(8.0),
        "level": np.linspace(100, 1000, 12),
    }
    warmth = np.cos(np.radians(axes["lat"]))[:, None, None] + rng.normal(0, 0.1, (14, 8, 12))
    profile = warmth + axes["level"] / 500
    with netCDF4.Dataset(path, "w") as grid:
        for name, values in axes.items():
            grid.createDimension(name, len(values))
            grid.createVariable(name, "f8", name)[:] = values
        grid.createVariable("temperature", "f8", tuple(axes))[:] = 200 + 28 * profile
        grid.createVariable("humidity", "f8", tuple(axes))[:] = 0.002 * profile**2


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, photo, rng = (
        tmp_path_factory.mktemp("manual"),
        small_photo()[::3, ::3],
        np.random.default_rng(0),
    )
    (folder / "holiday").mkdir()
    for name in ("photo.jpg", "first.jpg", "holiday/a.jpg"):
        Image.fromarray(photo).save(folder / name)
    tifffile.imwrite(folder / "slide.tif", photo, tile=(16, 16))
    place = {"crs": "EPSG:32632", "transform": rasterio.Affine(10, 0, 6e5, 0, -10, 5e6)}
    for name, bands in {"scene": [0, 1, 2], "B02": [0], "B03": [1], "B04": [2]}.items():
        layout = photo.shape[1], len(photo), len(bands)
        with rasterio.open(
            folder / f"{name}.tif", "w", "GTiff", *layout, dtype="uint8", **place
        ) as scene:
            scene.write(np.moveaxis(photo[..., bands], 2, 0))
    strokes = np.zeros(photo.shape[:2], np.uint8)
    strokes[2, 2:20], strokes[-3, 2:20] = 1, 2
    Image.fromarray(strokes).save(folder / "strokes.png")
    tifffile.imwrite(folder / "cells.tif", photo[..., 0])
    for name, left in {"areas": 6e5, "checks": 6e5 + 100}.items():
        boxes = [shapely.box(left, 5e6 - top - 40, left + 80, 5e6 - top) for top in (0, 150)]
        frame = gpd.GeoDataFrame({"class": ["sky", "land"]}, geometry=boxes, crs=32632)
        frame.to_file(folder / f"{name}.gpkg")
    nibabel.save(nibabel.Nifti1Image(photo, np.eye(4)), folder / "t1.nii.gz")
    table = pd.DataFrame(blobs(60)[0] + 5, columns=["height", "width"])
    table.to_excel(folder / "plants.xlsx", index=False)
    for name, delimiter in {"table.csv": ",", "new_plants.csv": ",", "plants.tsv": "\t"}.items():
        table.to_csv(folder / name, sep=delimiter, index=False)
    mixed_table(100)[0].to_csv(folder / "patients.csv", index=False)
    (folder / "readings").mkdir()
    for number in (0, 1):
        table[number::2].to_parquet(folder / "readings" / f"{number}.parquet", index=False)
    genes = ck.copulas.Frank(9, 24).rvs(24, 0)
    pd.DataFrame(genes, columns=[f"p_{2001 + j}" for j in range(24)]).to_csv(
        folder / "genes.csv", index=False
    )
    for name, peaks in zip(("rep1", "rep2", "pooled"), replicates(dim=3), strict=True):
        write_peaks(folder / f"{name}.narrowPeak", peaks)
    for name in ("january.nc", "october.nc"):
        write_grid(folder / name, rng)
    return folder


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands(page, files, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "work"))
    for command in commands_of(page):
        words = shlex.split(command.partition(">")[0], comments=True)
        if words[0] == "cat":
            monkeypatch.setattr(
                sys, "stdin", io.TextIOWrapper(io.BytesIO(Path(words[1]).read_bytes()))
            )
        assert main(words[words.index("copulakit") + 1 :]) == 0, capsys.readouterr().err
        assert "Wrote " in "".join(capsys.readouterr()) or words[0] == "cat"
