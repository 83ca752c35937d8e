import argparse
from pathlib import Path

from copulakit._support.limits import DETAIL_RANGE, MOST_REGION_PIXELS
from copulakit.cli._shared import options
from copulakit.cli._shared.console import Console

NAME = "regions"
SUMMARY = "Find the connected regions of photos, scenes and volumes."
EXAMPLES = """\
  copulakit regions photo.jpg --outlines outlines.png
  copulakit regions --demo
  copulakit regions photo.jpg -n 12 -o regions.png
  copulakit regions photo.jpg --markers strokes.png --cutout object.png
  copulakit regions holiday/ -o regions/ --table regions/
  copulakit regions scene.tif --detail 3 --min-size 50 --labels fields.tif --polygons fields.geojson

With several photos, each output flag names a folder, or a pattern such as out/{name}.jpg."""

_pixels = options.number(int, 1, MOST_REGION_PIXELS)


def _count(text: str) -> float | str:
    return "auto" if text.lower() == "auto" else _pixels(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_photos(parser)
    add = parser.add_argument
    add(
        "-n",
        "--n-regions",
        type=_count,
        default="auto",
        metavar="N",
        help="number of regions (default: auto)",
    )
    add("-o", "--output", type=Path, metavar="OUT", help="default: NAME_regions.png, here")
    add("--min-size", type=_pixels, default=1, metavar="N", help="the fewest pixels in a region")
    add(
        "--detail",
        type=options.number(float, *DETAIL_RANGE),
        default=1.0,
        metavar="D",
        help="2 halves every scale, for many small regions (default: 1)",
    )
    add(
        "--markers",
        type=Path,
        metavar="FILE",
        help="an image with a few strokes on each thing, which are spread to its edges",
    )
    label = options.number(int, 0, MOST_REGION_PIXELS)
    add("--keep", type=label, metavar="LABEL", help="what --cutout keeps (default: the object)")
    add("--start-label", type=int, choices=(0, 1), default=0, help="1 leaves 0 for no region")
    add("--colors", choices=("mean", "distinct"), default="mean", help="how to paint a region")
    options.add_mask_and_labels(add)
    for flag, text in {
        "--cutout": "write the marked object on a transparent background",
        "--outlines": "draw the borders over the image",
        "--boundaries": "write the strength of the borders at every cut",
        "--table": "write each region's area, centre, box and mean",
        "--polygons": "write a georeferenced scene's regions as GeoJSON",
    }.items():
        add(flag, type=Path, metavar="FILE", help=text)
    options.add_scene_reading(parser)


def run(arguments: argparse.Namespace, console: Console) -> None:
    options.check_photos(arguments)
    from copulakit.cli._regions.job import RegionFiles
    from copulakit.cli._shared.image_inputs import demo_photo

    RegionFiles(arguments.photos or [demo_photo()], arguments, console).find_each()
