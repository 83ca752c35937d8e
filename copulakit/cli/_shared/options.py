"""The flags that several subcommands share."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import copulakit
from copulakit._support.defaults import DefaultFloat, DefaultStr
from copulakit._support.limits import MOST_COMPONENTS, MOST_REGION_PIXELS, MOST_SMOOTH

_WORDS = {"auto": "auto", "none": None}
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def number(kind: type, least: float, most: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            if least <= kind(text) <= most:
                return kind(text)
        except ValueError:
            pass
        what = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(f"{text!r} is not {what} from {least:,} to {most:,}")

    return parse


def component_counts(text: str) -> range:
    match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", text)
    low, high = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
    if not 1 <= low <= high <= MOST_COMPONENTS:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number or a range, such as 2-8, from 1 to {MOST_COMPONENTS}"
        )
    return range(low, high + 1)


def _delimiter(text: str) -> str:
    delimiter = _DELIMITER_NAMES.get(text, text)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise argparse.ArgumentTypeError(f"{text!r} is not one character, tab or space")
    return delimiter


def number_or_word(kind: type) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            return _WORDS[text.lower()] if text.lower() in _WORDS else kind(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text!r} is not a number, auto or none") from None

    return parse


def _band(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def add_choices(add: Callable[..., object], choices: dict[str, tuple[str, ...]]) -> None:
    """Add flags whose first choice is the default."""
    for flag, values in choices.items():
        add(flag, choices=values, default=values[0])


def add_grid_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading grids").add_argument
    add(
        "--along",
        metavar="AXIS",
        help="the axis of a unit's values (default: levels, or else time)",
    )
    add("--levels", nargs=2, type=float, metavar=("FROM", "TO"), help="use only this range of it")


def add_common(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("every command").add_argument
    add("--seed", type=number(int, 0, 2**32 - 1), default=0, metavar="N", help="default: 0")
    add("--threads", type=number(int, 1, 1024), metavar="N", help="default: all that it may use")
    add("-q", "--quiet", action="store_true", help="print errors only")
    add("--json", action="store_true", help="print the summary as one line of JSON an input")


def add_table_reading(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    group = parser.add_argument_group("reading tables (all found from the file by default)")
    add = group.add_argument
    header = group.add_mutually_exclusive_group().add_argument
    return [
        add(
            "--columns",
            nargs="+",
            metavar="NAME",
            help="columns to use: names, or positions from 1",
        ),
        add("--exclude", nargs="+", default=[], metavar="NAME", help="columns to leave out"),
        add("--skip-missing", action="store_true", help="give rows with missing values label -1"),
        add("--delimiter", type=_delimiter, metavar="CHAR", help="a character, tab or space"),
        add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,"),
        add("--encoding", metavar="NAME", help="such as cp1251 or shift_jis"),
        add("--sheet", metavar="NAME", help="the sheet of a workbook"),
        header(
            "--header", type=number(int, 1, 10**6), metavar="LINE", help="the line with the names"
        ),
        header(
            "--no-header", dest="header", action="store_const", const=0, help="there are no names"
        ),
    ]


def add_impute(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--impute",
        action="store_true",
        help="fill each missing value with its median, given its row",
    )


def check_impute(arguments: argparse.Namespace) -> None:
    if arguments.impute and arguments.skip_missing:
        raise ValueError("--impute fills the rows that --skip-missing leaves out; give only one")


def add_photos(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "photos",
        nargs="*",
        type=Path,
        metavar="PHOTO",
        help="images or Zarr stores, or folders of them",
    )
    add("--demo", action="store_true", help="use a photo that scikit-learn ships")


def check_photos(arguments: argparse.Namespace) -> None:
    if arguments.demo == bool(arguments.photos):
        raise ValueError("give either a PHOTO or --demo")


def add_mask_and_labels(add: Callable[..., object]) -> None:
    add(
        "--mask", type=Path, metavar="FILE", help="an image that is black where pixels are left out"
    )
    add(
        "--labels",
        type=Path,
        metavar="FILE",
        help="write the label map (.tif, .ome.tif, .nii.gz, .png, .npy or .zarr)",
    )


def add_validation(add: Callable[..., object]) -> None:
    add("--class-field", default="class", metavar="NAME", help="of the shapes (default: class)")
    add("--validation", type=Path, metavar="FILE", help="report the accuracy on these other marks")


def add_image_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    smooth = number(float, 0, MOST_SMOOTH)
    add(
        "--smooth",
        type=smooth,
        default=DefaultFloat(0),
        metavar="S",
        help="spatial smoothing; try 1",
    )
    add(
        "--colors",
        choices=("mean", "center", "distinct"),
        default=DefaultStr("mean"),
        help="how to paint a segment; distinct suits many bands",
    )
    add_image_outputs(parser)


def add_image_outputs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("images").add_argument
    add_mask_and_labels(add)
    for flag, text in {
        "--probabilities": "write a band for each label (.tif, .ome.tif, .nii.gz, .npy or .zarr)",
        "--palette": "write each label's colour and share as a table",
        "--side-by-side": "write the image beside its labels",
    }.items():
        add(flag, type=Path, metavar="FILE", help=text)
    add("--scheduler", metavar="ADDRESS", help="work on this Dask cluster, as tcp://HOST:8786")
    add = parser.add_argument_group("objects, such as touching cells").add_argument
    for flag, text in {
        "--objects": "write their sizes and intensities; an image file gets their labels",
        "--object-labels": "write their label image, which is 0 outside",
        "--object-outlines": "draw their borders over the image",
    }.items():
        add(flag, type=Path, metavar="FILE", help=text)
    add("--object-class", metavar="LABEL", help="a label or a name (default: the smaller of two)")
    pixels = number(int, 1, MOST_REGION_PIXELS)
    add("--min-size", type=pixels, default=1, metavar="N", help="the fewest pixels in an object")
    add_scene_reading(parser)


def add_scene_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("scenes and volumes (all found from the file by default)")
    add = group.add_argument
    add(
        "--nodata",
        type=number_or_word(float),
        default="auto",
        metavar="V",
        help="the value of a missing band, or none",
    )
    add(
        "--bands",
        nargs="+",
        type=_band,
        metavar="BAND",
        help="bands to use: positions from 1, or names",
    )
    add(
        "--rgb-bands",
        nargs=3,
        type=_band,
        metavar=("R", "G", "B"),
        help="the three bands that pictures show",
    )
    add("--stack", action="store_true", help="the files are the bands of one scene")
    add(
        "--channel-axis",
        type=number_or_word(int),
        default="auto",
        metavar="N",
        help="of an array or a stack, from 0; none for a volume",
    )
    add("--spacing", nargs="+", type=float, metavar="SIZE", help="a voxel's size along each axis")
    add("--trust-vrt", action="store_true", help="let a VRT read other folders, and URLs")


def add_version(parser: argparse.ArgumentParser, template: str) -> None:
    """Add --version. argparse's own action would look the version up at every start."""

    class ShowVersion(argparse.Action):
        def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:
            print(template.format(version=copulakit.__version__))
            parser.exit()

    parser.add_argument("--version", action=ShowVersion, nargs=0, help="show the version and exit")
