import argparse
from pathlib import Path

from copulakit._support.limits import MOST_COMPONENTS
from copulakit.cli._shared import options
from copulakit.cli._shared.console import Console

NAME = "distributions"
SUMMARY = "Cluster units, such as places, by their whole distributions of values."
EXAMPLES = """\
  copulakit distributions air.nc -k 7 --variables temperature humidity --plot map.png
  copulakit distributions air.npz -k 7 --thresholds temperature=225,265 --init strips --save air.ck
  copulakit distributions long_table.csv -k 2-6 --surfaces surfaces.png"""


def _thresholds(text: str) -> tuple[str, list[float]]:
    name, _, numbers = text.rpartition("=")
    try:
        return name, [float(number) for number in numbers.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like temperature=225,265") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        type=Path,
        metavar="FILE",
        help="NetCDF, Zarr, .npz, or a table of unit, variable, value",
    )
    add(
        "-k",
        type=options.component_counts,
        default="2-8",
        help="classes; AWE chooses from a range",
    )
    add(
        "-o",
        "--output",
        type=Path,
        metavar="OUT",
        help="a table, or .nc for a grid (default: NAME_classes.csv); - for stdout",
    )
    add("--variables", nargs="+", metavar="NAME", help="default: all")
    add("--save", type=Path, metavar="MODEL", help="save the model, for copulakit predict")
    add("--plot", type=Path, metavar="FILE", help="draw the map and the classes' distributions")
    add(
        "--surfaces",
        type=Path,
        metavar="FILE",
        help="draw the CDFs' spread, to choose --thresholds",
    )
    options.add_grid_reading(parser)

    add = parser.add_argument_group("the model (the first choice is the default)").add_argument
    add(
        "--thresholds",
        type=_thresholds,
        nargs="+",
        metavar="NAME=X,Y",
        help="default: from the data",
    )
    add(
        "--copula",
        default="frank",
        metavar="NAME",
        help="frank, auto, clayton_180, nested_frank ...",
    )
    add(
        "--stage-components",
        type=options.number(int, 1, MOST_COMPONENTS),
        nargs="+",
        metavar="N",
        help="for each variable under two-stage coupling (default: -k)",
    )
    options.add_choices(
        add,
        {
            "--margins": ("beta", "normal", "gamma", "parzen", "histogram"),
            "--coupling": ("joint", "two-stage"),
            "--init": ("auto", "strips"),
            "--cdf": ("kernel", "empirical"),
            "--algorithm": ("dynamical", "em"),
            "--criterion": ("mixture", "classification"),
            "--method": ("ml", "tau", "rho"),
        },
    )
    options.add_table_reading(parser)


def run(arguments: argparse.Namespace, console: Console) -> None:
    from copulakit.cli._distributions.job import classify

    classify(arguments.file, None, [], arguments, console)
