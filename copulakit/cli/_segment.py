import argparse
import sys
import time
from importlib.resources import files
from pathlib import Path

NAME = "segment"
SUMMARY = "Segment a photo by its colours."
EXAMPLE = "  copulakit segment photo.jpg -k 10 -o segments.png\n  copulakit segment --demo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("photo", nargs="?", type=Path, metavar="PHOTO", help="an image file")
    source.add_argument("--demo", action="store_true", help="use a photo that scikit-learn ships")
    add = parser.add_argument
    add("-k", type=int, default=10, help="number of segments (default: 10)")
    add("-o", "--output", type=Path, metavar="OUT", help="default: NAME_segmented.png, here")
    add("--model", choices=("gmcm", "smcm"), default="gmcm", help="normal or Student components")
    add("--colors", choices=("mean", "center"), default="mean", help="how to paint a segment")
    add("--seed", type=int, default=0, metavar="N", help="random seed (default: 0)")


def run(arguments: argparse.Namespace) -> None:
    from copulakit.image import segment
    from copulakit.io._output import check_output_path
    from copulakit.io._read_image import read_image
    from copulakit.io._write_image import check_image_format, write_image

    photo = arguments.photo or Path(str(files("sklearn.datasets.images") / "china.jpg"))
    output = arguments.output or Path(f"{photo.stem}_segmented.png")
    check_output_path(output, [photo])
    check_image_format(output)
    picture = read_image(photo)
    check_image_format(output, picture.pixels, picture.alpha is not None)

    started = time.perf_counter()
    result = segment(
        picture,
        arguments.k,
        model=arguments.model,
        colors=arguments.colors,
        random_state=arguments.seed,
        verbose=sys.stderr.isatty(),
    )
    seconds = time.perf_counter() - started
    write_image(output, result.image)

    height, width = result.labels.shape
    print(
        f"{photo.name}: {width} x {height} pixels, {len(result.palette)} segments, {seconds:.1f} s"
    )
    print(
        f"{type(result.model).__name__} log-likelihood per pixel: {result.model.lower_bound_:.4f}"
    )
    print(f"Wrote {output}")
