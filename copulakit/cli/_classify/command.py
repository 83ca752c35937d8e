import argparse
from pathlib import Path

from copulakit._support.limits import MOST_SMOOTH
from copulakit.cli._shared import options
from copulakit.cli._shared.console import Console

NAME = "classify"
SUMMARY = "Map the classes that painted strokes, polygons or points show."
EXAMPLES = """\
  copulakit classify scene.tif --training areas.gpkg --labels map.tif
  copulakit classify scene.tif --training areas.gpkg --validation checks.gpkg --save model.ck
  copulakit classify cells.tif --training strokes.png --objects cells.csv --object-class 2

`copulakit predict model.ck IMAGE` applies a saved model to other images."""


def _smooth(text: str) -> float | str:
    return "auto" if text.lower() == "auto" else options.number(float, 0, MOST_SMOOTH)(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("photos", nargs="+", type=Path, metavar="IMAGE", help="an image, or with --stack its bands")
    add(
        "--training",
        type=Path,
        required=True,
        metavar="FILE",
        help="a painted image, where 0 is unknown; or GeoJSON, a GeoPackage or a shapefile",
    )
    options.add_validation(add)
    add(
        "--features",
        choices=("auto", "bands"),
        default="auto",
        help="auto (default) adds each pixel's surroundings; bands uses the pixel alone",
    )
    add("-o", "--output", type=Path, metavar="OUT", help="default: NAME_classified.png, here")
    add("--save", type=Path, metavar="MODEL", help="save the model")
    add("--plot", type=Path, metavar="FILE", help="draw the classes with their names and shares")
    add("--smooth", type=_smooth, default="auto", metavar="S", help="0 to 10 (default: auto, or 1)")
    add("--colors", choices=("distinct", "mean"), default="distinct", help="how to paint a class")
    options.add_image_outputs(parser)


def run(arguments: argparse.Namespace, console: Console) -> None:
    from copulakit.cli._classify.job import classify_files

    classify_files(arguments.photos, None, [arguments.training], arguments, console)
