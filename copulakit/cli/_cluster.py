import argparse
from pathlib import Path
from typing import Any

from copulakit.cli._shared import options
from copulakit.cli._shared.console import Console

NAME = "cluster"
SUMMARY = "Cluster the rows of a table."
EXAMPLES = """\
  copulakit cluster measurements.csv -k 3
  copulakit cluster survey.xlsx -k 1-8 --columns height weight --plot clusters.png --save model.ck
  cat table.tsv | copulakit cluster - -k 2 > clusters.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "table",
        type=Path,
        metavar="TABLE",
        help="CSV, TSV, gzip, xlsx, Parquet, .npy, or - for stdin",
    )
    add(
        "-k",
        type=options.component_counts,
        help="number of clusters, or a range for BIC to choose from (default: 1-8)",
    )
    add("-o", "--output", type=Path, metavar="OUT", help="default: NAME_clusters.csv; - for stdout")
    add("--model", choices=("gmcm", "smcm", "copula-mixture"), default="gmcm", help="default: gmcm")
    add("--covariance", choices=("full", "tied", "diag"), default="full", help="default: full")
    shrinkage = options.number(float, 0, 0.999)
    add(
        "--shrinkage",
        type=shrinkage,
        default=0.0,
        metavar="S",
        help="for few rows per column; try 0.3",
    )
    options.add_impute(parser)
    add("--save", type=Path, metavar="MODEL", help="save the model, for copulakit predict")
    add("--plot", type=Path, metavar="FILE", help="draw the clusters, the BIC curve and the trace")
    add = parser.add_argument_group(
        "copula-mixture, whose clusters have their own margins"
    ).add_argument
    add("--copula", metavar="NAME", help="gaussian (default), auto, frank, clayton_90 ...")
    add(
        "--margins",
        choices=("normal", "beta", "gamma", "parzen", "histogram"),
        help="default: normal",
    )
    add("--algorithm", choices=("em", "dynamical"), help="default: em")
    options.add_table_reading(parser)


def _estimator(arguments: argparse.Namespace) -> Any:
    from copulakit.copula_mixture._estimator import CopulaMixture
    from copulakit.estimators._models import MODELS

    own = {name: getattr(arguments, name) for name in ("copula", "margins", "algorithm")}
    own = {name: value for name, value in own.items() if value is not None}
    if arguments.model == "copula-mixture":
        if arguments.covariance != "full" or arguments.shrinkage:
            raise ValueError("--covariance and --shrinkage go with --model gmcm or smcm")
        return CopulaMixture(**own)
    if own:
        raise ValueError(f"--{min(own)} goes with --model copula-mixture")
    return MODELS[arguments.model](
        covariance_type=arguments.covariance, shrinkage=arguments.shrinkage
    )


def run(arguments: argparse.Namespace, console: Console) -> None:
    from copulakit.cli._shared.table_jobs import ClusterJob
    from copulakit.estimators._select import select_components

    options.check_impute(arguments)
    estimator = _estimator(arguments)
    job = ClusterJob(arguments.table, [], arguments, console)
    values = job.choose(arguments.columns).values
    estimator.set_params(random_state=arguments.seed, verbose=console.shows_progress)
    counts = arguments.k or range(1, max(1, min(8, len(values.drop_duplicates()) // 5)) + 1)
    if len(counts) == 1:
        model, selection = estimator.set_params(n_components=counts[0]).fit(values), None
    else:
        selection = select_components(estimator, values, counts)
        model = selection.best_estimator
    job.finish(model, values, selection, is_new=True)
