import argparse
from pathlib import Path

from copulakit._support.defaults import DefaultStr
from copulakit.cli._shared import options
from copulakit.cli._shared.console import Console

NAME = "segment"
SUMMARY = "Segment photos, scenes and volumes by their colours."
EXAMPLES = """\
  copulakit segment photo.jpg --smooth 1
  copulakit segment --demo
  copulakit segment photo.jpg -k 6 -o segments.png --labels labels.npy
  copulakit segment holiday/ -o segmented/
  copulakit segment --joint holiday/ -o segmented/ --save holiday.ck
  copulakit segment slide.tif -o segments.zarr --labels labels.zarr
  copulakit segment --stack B02.jp2 B03.jp2 B04.jp2 B08.jp2 --labels classes.tif
  copulakit segment t1.nii.gz -k 3 --nodata 0 --smooth 1 --labels tissues.nii.gz

With several photos, each output flag names a folder, or a pattern such as out/{name}.jpg."""


def _counts(text: str) -> range | None:
    return None if isinstance(text, DefaultStr) else options.component_counts(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    options.add_photos(parser)
    add(
        "-k",
        type=_counts,
        default=DefaultStr("10"),
        help="number of segments, or a range such as 2-12 for BIC to choose from "
        "(default: 10, or the scribbles' classes)",
    )
    add("-o", "--output", type=Path, metavar="OUT", help="default: NAME_segmented.png, here")
    add("--model", default="gmcm", help="gmcm (default), smcm, auto, or a saved model to apply")
    add("--joint", action="store_true", help="fit one model to all the photos together")
    add(
        "--scribbles",
        type=Path,
        metavar="FILE",
        help="an image in which some pixels' classes are painted",
    )
    add(
        "--dimensions",
        type=options.number_or_word(int),
        default="auto",
        metavar="N",
        help="fit N combinations of the bands, or none; default: 8 from 16 bands up",
    )
    add(
        "--order",
        choices=("size", "brightness"),
        default="size",
        help="number new segments from the largest down (default), or from dark to bright",
    )
    add("--save", type=Path, metavar="MODEL", help="save the model")
    add("--plot", type=Path, metavar="FILE", help="draw the segments with their palette")
    options.add_image_options(parser)


def run(arguments: argparse.Namespace, console: Console) -> None:
    options.check_photos(arguments)
    from copulakit.cli._segment.job import segment_files
    from copulakit.cli._shared.image_inputs import demo_photo
    from copulakit.mixture._settings import MODEL_SETTINGS

    model, other_inputs = arguments.model, []
    if model not in MODEL_SETTINGS:
        if not Path(model).is_file():
            raise ValueError(f"--model {model} is not auto, gmcm, smcm or a saved model's file")
        from copulakit.io.models._file import load

        model, other_inputs = load(model), [Path(model)]
    segment_files(arguments.photos or [demo_photo()], model, other_inputs, arguments, console)
