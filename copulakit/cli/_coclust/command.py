import argparse
from pathlib import Path

from copulakit.cli._shared import options
from copulakit.cli._shared.console import Console

NAME = "coclust"
SUMMARY = "Find groups of dependent rows or columns, and spread each over the clusters."
EXAMPLES = """\
  copulakit coclust genes.csv -k 2-5 --plot groups.png
  copulakit coclust genes.csv --on columns -k 2-7 --n-initial 3 --copula auto --groups groups.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("table", type=Path, metavar="TABLE", help="as for cluster")
    add("--on", choices=("rows", "columns"), default="rows", help="what to cluster (default: rows)")
    add("-k", type=options.component_counts, default="2-5", help="clusters to try (default: 2-5)")
    add("-o", "--output", type=Path, metavar="OUT", help="default: NAME_coclust.csv; - for stdout")
    add("--groups", type=Path, metavar="FILE", help="write the names, a line for each group")
    add("--names", metavar="NAME", help="the column that names the rows (default: the first such)")
    add("--plot", type=Path, metavar="FILE", help="draw the groups")
    add("--save", type=Path, metavar="MODEL", help="save the result, for copulakit.load")

    add = parser.add_argument_group("the model (the first choice is the default)").add_argument
    choices = {
        "--copula": (
            "frank",
            "clayton",
            "gumbel",
            "gaussian",
            "student_t",
            "auto",
            "clayton_180",
            "gumbel_180",
            "frank_180",
        ),
        "--family-choice": ("criterion", "vuong"),
        "--aggregate": ("median", "mean", "max"),
        "--margins": ("empirical", "normal"),
        "--ties": ("max", "average"),
        "--method": ("ml", "mpl", "itau", "irho"),
        "--criterion": ("bic", "aic", "likelihood"),
        "--algorithm": ("similarity", "exhaustive"),
        "--search": ("auto", "all", "swaps"),
    }
    options.add_choices(add, choices)
    groups = options.number(int, 1, 10**6)
    add("--n-initial", type=groups, default=4, metavar="N", help="groups that choose -k; 4")
    add(
        "--permutations", type=groups, metavar="N", help="test the groups against N shuffled tables"
    )
    add("--df", type=options.number(float, 0.1, 10**6), help="of student_t (default: estimated)")
    options.add_table_reading(parser)


def run(arguments: argparse.Namespace, console: Console) -> None:
    from copulakit.cli._coclust.job import cluster_table

    cluster_table(arguments, console)
