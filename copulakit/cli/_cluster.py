import argparse
from pathlib import Path
from typing import Any

from copulakit._support.defaults import DefaultStr
from copulakit.cli._shared import options
from copulakit.cli._shared.console import Console

NAME = "cluster"
SUMMARY = "Cluster the rows of a table."
EXAMPLES = """\
  copulakit cluster measurements.csv --model auto --plot clusters.png
  copulakit cluster patients.csv --categories
  copulakit cluster rings.csv --model merged
  copulakit cluster cells.csv --model auto --known cell_type
  copulakit cluster measurements.csv -k 3
  copulakit cluster survey.xlsx -k 1-8 --columns height weight --plot clusters.png --save model.ck
  cat table.tsv | copulakit cluster - -k 2 > clusters.csv"""

_CLUSTER_MARGINS = ("normal", "beta", "gamma", "parzen", "histogram")
_TRANSFORMS = ("linear", "smooth", "ranks")
_TAKE_ANY_TABLE = ("auto", "merged")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "table",
        type=Path,
        metavar="TABLE",
        help="CSV, TSV, a workbook, Parquet, Feather, ARFF, FCS, .npy, a folder of parts, or -",
    )
    add(
        "-k",
        type=options.component_counts,
        help="number of clusters, or a range to choose from (default: 1-8)",
    )
    add("-o", "--output", type=Path, metavar="OUT", help="default: NAME_clusters.csv; - for stdout")
    add(
        "--model",
        choices=("auto", "merged", "gmcm", "smcm", "copula-mixture"),
        default=DefaultStr("gmcm"),
        help="auto suits most tables, skewed or not; merged finds rings and other shapes; "
        "gmcm (default) and smcm see ranks only",
    )
    add(
        "--covariance",
        choices=("full", "proportional", "tied", "diag", "auto"),
        default=DefaultStr("full"),
        help="default: full, or auto if --model auto also chooses the number of clusters",
    )
    add(
        "--categories",
        nargs="*",
        metavar="NAME",
        help="use the text columns too, or these columns, as categories; implies --model auto",
    )
    add(
        "--criterion",
        choices=("icl", "bic", "aic"),
        help="how -k is chosen (default: icl for --model auto, which joins clusters that overlap, "
        "and else bic)",
    )
    add("--known", metavar="COLUMN", help="a column with some rows' classes, and empty otherwise")
    shrinkage = options.number(float, 0, 0.999)
    add(
        "--shrinkage",
        type=shrinkage,
        default=0.0,
        metavar="S",
        help="for few rows per column; try 0.3",
    )
    add(
        "--dimensions",
        type=options.number(int, 1, 1000),
        metavar="N",
        help="for wide tables: fit N principal components",
    )
    options.add_impute(parser)
    add("--save", type=Path, metavar="MODEL", help="save the model, for copulakit predict")
    add("--plot", type=Path, metavar="FILE", help="draw the clusters, the criteria and the trace")
    group = parser.add_argument_group("copula-mixture, whose clusters have their own margins")
    add = group.add_argument
    add("--copula", metavar="NAME", help="gaussian (default), auto, frank, clayton_90 ...")
    add(
        "--margins",
        choices=(*_CLUSTER_MARGINS, *_TRANSFORMS),
        help="default: normal; the last three fix the transforms of --model auto",
    )
    add("--algorithm", choices=("em", "dynamical"), help="default: em")
    options.add_table_reading(parser)


def _merged(arguments: argparse.Namespace) -> Any:
    from copulakit.estimators._merged import MergedMixture

    flags = ("known", "shrinkage", "dimensions", "criterion", "copula", "algorithm")
    given = [flag for flag in flags if getattr(arguments, flag)]
    if given := given + ["covariance"] * (not isinstance(arguments.covariance, DefaultStr)):
        raise ValueError(f"--{given[0]} does not go with --model merged")
    if len(arguments.k or ()) > 1:
        raise ValueError("--model merged takes one number for -k, or chooses it if there is no -k")
    if arguments.margins not in (None, "linear", "smooth"):
        raise ValueError("--model merged takes --margins linear or smooth")
    count = arguments.k[0] if arguments.k else "auto"
    return MergedMixture(count, margins=arguments.margins or "auto")


def _estimator(arguments: argparse.Namespace) -> Any:
    from copulakit.copula_mixture._estimator import CopulaMixture
    from copulakit.estimators._models import MODELS

    if arguments.model == "merged":
        return _merged(arguments)
    own = {name: getattr(arguments, name) for name in ("copula", "margins", "algorithm")}
    own = {name: value for name, value in own.items() if value is not None}
    settings = {}
    if arguments.margins in _TRANSFORMS:
        if arguments.model != "auto":
            raise ValueError(f"--margins {arguments.margins} goes with --model auto")
        settings["margins"] = own.pop("margins")
    if arguments.model == "auto" and arguments.criterion:
        settings["criterion"] = arguments.criterion
    if arguments.model == "copula-mixture":
        if arguments.criterion == "icl":
            raise ValueError("--criterion icl goes with --model auto, gmcm or smcm")
        if arguments.covariance != "full" or arguments.shrinkage:
            raise ValueError("--covariance and --shrinkage go with --model gmcm or smcm, or auto")
        if arguments.known or arguments.dimensions:
            flag = "--known" if arguments.known else "--dimensions"
            raise ValueError(f"{flag} goes with --model auto, gmcm or smcm")
        return CopulaMixture(**own)
    if own:
        raise ValueError(f"--{min(own)} goes with --model copula-mixture")
    if arguments.covariance == "auto" and arguments.model != "auto":
        raise ValueError("--covariance auto goes with --model auto")
    chooses = arguments.model == "auto" and len(arguments.k or ()) != 1
    covariance_type = (
        "auto"
        if chooses and isinstance(arguments.covariance, DefaultStr)
        else str(arguments.covariance)
    )
    return MODELS[arguments.model](
        covariance_type=covariance_type,
        shrinkage=arguments.shrinkage,
        n_dimensions=arguments.dimensions,
        **settings,
    )


def _counts(wanted: range | None, n_distinct_rows: int, n_classes: int) -> range:
    from copulakit.mixture._settings import automatic_counts

    if wanted is None:
        return automatic_counts(n_distinct_rows, n_classes)
    if wanted[-1] < n_classes:
        raise ValueError(f"--known names {n_classes} classes, so -k must be at least that")
    return range(max(wanted[0], n_classes), wanted.stop)


def run(arguments: argparse.Namespace, console: Console) -> None:
    from copulakit.chunks._detect import has_dask
    from copulakit.cli._shared.cluster_job import ClusterJob
    from copulakit.estimators._select import select_components

    options.check_impute(arguments)
    is_open = isinstance(arguments.model, DefaultStr)
    if is_open and arguments.categories is not None:
        arguments.model = "auto"
    estimator = _estimator(arguments)
    takes_chunks = arguments.model != "copula-mixture" and has_dask()
    keeping: Any = "on disk if large" if takes_chunks else "in memory"
    job = ClusterJob(arguments.table, [], arguments, console, keeping)
    job.least_columns = 1 if arguments.model in _TAKE_ANY_TABLE else 2
    job.choose_for_fit(arguments)
    if categories := [job.choice.names[j] for j in job.choice.vocabulary.categories.positions]:
        if not (is_open or arguments.model in _TAKE_ANY_TABLE):
            raise ValueError(
                f"column {categories[0]!r} holds categories, which --model {arguments.model} "
                "cannot take. Use --model auto"
            )
        arguments.model = "auto" if is_open else arguments.model
        estimator = _estimator(arguments).set_params(categorical_features=categories)
    values, known, n_distinct = job.rows_to_fit()
    given: dict[str, Any] = {} if known is None else {"known_labels": known}
    estimator.set_params(random_state=arguments.seed)
    if arguments.model == "merged":
        return job.finish(estimator.fit(values), None, is_new=True)
    estimator.set_params(verbose=console.shows_progress)
    counts, selection = _counts(arguments.k, n_distinct, job.n_classes), None
    if len(counts) == 1:
        model = estimator.set_params(n_components=counts[0]).fit(values, **given)
    elif arguments.model == "auto":
        model = estimator.set_params(n_components=counts).fit(values, **given)
    else:
        selection = select_components(
            estimator, values, counts, arguments.criterion or "bic", **given
        )
        model = selection.best_estimator
    return job.finish(model, selection, is_new=True)
