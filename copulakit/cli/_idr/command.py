import argparse
from pathlib import Path

from copulakit.cli._shared import options
from copulakit.cli._shared.console import Console
from copulakit.cli._shared.options import number

NAME = "idr"
SUMMARY = "Rate how reproducible peaks or scores are across replicates."
EXAMPLES = """\
  copulakit idr --samples rep1.narrowPeak rep2.narrowPeak -o idr.txt --plot
  copulakit idr --samples a.narrowPeak b.narrowPeak c.narrowPeak --rank p.value -i 0.05
  copulakit idr --table genes.csv --columns p_2023 p_2024 --small-is-strong"""

_PEAK_TYPES = ("narrowPeak", "broadPeak", "bed")
_INPUT_TYPES = (*_PEAK_TYPES, "gff", "gappedPeak", "macs", "seacr", "sicer", "epic2", "homer")
_SHARE = number(float, 0, 1)


def _add_model_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the model").add_argument
    solvers = ("lbfgs", "pem", "nelder-mead", "annealing")
    add("--solver", choices=solvers, help="default: pem for peaks, lbfgs for a table")
    add("--initial-mu", type=number(float, 0, 20), metavar="X", help="signal mean; 0.1")
    add("--initial-sigma", type=number(float, 0.01, 20), metavar="X", help="signal spread; 1")
    add("--initial-rho", type=number(float, -1, 1), metavar="X", help="signal correlation; 0.2")
    add("--initial-mix-param", type=_SHARE, metavar="X", help="signal weight; 0.5")
    add("--fix-mu", action="store_true", help="hold mu at its starting value")
    add("--fix-sigma", action="store_true", help="hold sigma at its starting value")
    add("--max-iter", type=number(int, 0, 10**9), metavar="N", help="default for pem: 3000")
    add("--convergence-eps", type=_SHARE, metavar="X", help="default for pem: 1e-6")
    add("--random-seed", type=int, metavar="N", help="accepted, and changes nothing")
    add(
        "--dont-filter-peaks-below-noise-mean",
        action="store_true",
        help="let peaks that are weak in every replicate count as reproducible",
    )


def _add_peak_arguments(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    add = parser.add_argument_group("peak files").add_argument
    switches = {
        "--use-nonoverlapping-peaks": "keep regions that lack a replicate, with signal 0 for it",
        "--use-best-multisummit-IDR": "give rows with the same region their best IDR",
        "--allow-negative-scores": "accept negative values in the ranked column",
        "--only-merge-peaks": "fit nothing, and give every row IDR 1",
        "--use-old-output-format": "write the 12 columns of IDR 1",
        "--output-header": "write the columns' names, after a #",
        "--probabilities": "add the local and global IDR as plain probabilities",
        "--peak-names": "add the names of the input peaks behind each row",
    }
    methods = ("sum", "avg", "min", "max")
    return [
        add("-p", "--peak-list", type=Path, metavar="FILE", help="rate these reference peaks"),
        add("--input-file-type", choices=_INPUT_TYPES, help="default: by the content"),
        add("--output-file-type", choices=_PEAK_TYPES, help="default: that of the input"),
        add("--rank", metavar="COLUMN", help="signal.value, p.value, q.value, score or a number"),
        add("--peak-merge-method", choices=methods, help="default: min for p and q, else sum"),
        add(
            "--min-replicates",
            type=number(int, 1, 100),
            metavar="N",
            help="keep regions with peaks in at least N files (default: all)",
        ),
        *(add(flag, action="store_true", help=text) for flag, text in switches.items()),
    ]


def _add_table_arguments(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    group = parser.add_argument_group("tables (with no NAME, a flag covers every column)")
    add = group.add_argument
    return [
        add("--absolute", nargs="*", metavar="NAME", help="rank by size, as for t statistics"),
        add("--filter-weak", action="store_true", help="rows that are weak throughout are noise"),
        *options.add_table_reading(parser),
    ]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True).add_argument
    source("-s", "--samples", nargs="+", type=Path, metavar="FILE", help="two or more peak files")
    source("--table", type=Path, metavar="FILE", help="a table with a column for each replicate")
    add = parser.add_argument
    add(
        "-o",
        "--output-file",
        "--output",
        dest="output",
        type=Path,
        metavar="OUT",
        help="default: idrValues.txt, or NAME_idr.csv for a table; - for stdout",
    )
    add("-l", "--log-output-file", type=Path, metavar="FILE", help="write the summary there")
    add("-i", "--idr-threshold", type=_SHARE, metavar="X", help="write only rows with IDR <= X")
    add(
        "--soft-idr-threshold",
        type=_SHARE,
        metavar="X",
        help="what counts as reproducible (default: -i, or else 0.05)",
    )
    add("--plot", nargs="?", const=True, type=Path, metavar="FILE", help="default: OUT.png")
    add(
        "--small-is-strong",
        nargs="*",
        metavar="NAME",
        help="for raw p-values: the ranked column of peak files, or these columns of a table",
    )
    add("--verbose", action="store_true", help="add the fit's details to the summary")
    options.add_version(parser, "copulakit {version}, with the flags and columns of IDR 2.0.3")
    _add_model_arguments(parser)
    only_for = {"--samples": _add_peak_arguments(parser), "--table": _add_table_arguments(parser)}
    parser.set_defaults(only_for=only_for)


def run(arguments: argparse.Namespace, console: Console) -> None:
    unused = "--table" if arguments.samples else "--samples"
    for action in arguments.only_for[unused]:
        if getattr(arguments, action.dest) != action.default:
            raise ValueError(f"{action.option_strings[-1]} goes with {unused}")
    if arguments.samples:
        from copulakit.cli._idr.peaks import rate_peaks

        return rate_peaks(arguments, console)
    from copulakit.cli._idr.table import rate_table

    return rate_table(arguments, console)
