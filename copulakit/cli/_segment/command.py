import argparse
from importlib.util import find_spec
from pathlib import Path

from copulakit.cli._shared import options
from copulakit.cli._shared.console import Console

NAME = "segment"
SUMMARY = "Segment photos by their colours."
EXAMPLES = """\
  copulakit segment --demo
  copulakit segment photo.jpg -k 10 --smooth 1 -o segments.png --labels labels.npy
  copulakit segment holiday/ -o segmented/
  copulakit segment --joint holiday/ -o segmented/ --save holiday.ck
  copulakit segment slide.tif -o segments.zarr --labels labels.zarr

With several photos, each output flag names a folder, or a pattern such as out/{name}.jpg."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "photos",
        nargs="*",
        type=Path,
        metavar="PHOTO",
        help="images or Zarr stores, or folders of them",
    )
    add("--demo", action="store_true", help="use a photo that scikit-learn ships")
    add(
        "-k",
        type=options.component_counts,
        default="10",
        help="number of segments, or a range such as 2-12 for BIC to choose from (default: 10)",
    )
    add("-o", "--output", type=Path, metavar="OUT", help="default: NAME_segmented.png, here")
    add("--model", default="gmcm", help="gmcm (default), smcm, auto, or a saved model to apply")
    add("--joint", action="store_true", help="fit one model to all the photos together")
    add("--save", type=Path, metavar="MODEL", help="save the model")
    add("--plot", type=Path, metavar="FILE", help="draw the segments with their palette")
    options.add_image_options(parser)


def _demo_photo() -> Path:
    """Find it without importing scikit-learn, which would take longer than the job."""
    package = find_spec("sklearn")
    if package is None or package.origin is None:
        raise ValueError("the demo photo comes with scikit-learn, which is not installed")
    return Path(package.origin).parent / "datasets" / "images" / "china.jpg"


def run(arguments: argparse.Namespace, console: Console) -> None:
    if arguments.demo == bool(arguments.photos):
        raise ValueError("give either a PHOTO or --demo")
    from copulakit.cli._segment.job import segment_files
    from copulakit.mixture._settings import MODEL_SETTINGS

    model, other_inputs = arguments.model, []
    if model not in MODEL_SETTINGS:
        if not Path(model).is_file():
            raise ValueError(f"--model {model} is not auto, gmcm, smcm or a saved model's file")
        from copulakit.io.models._file import load

        model, other_inputs = load(model), [Path(model)]
    segment_files(arguments.photos or [_demo_photo()], model, other_inputs, arguments, console)
