import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from copulakit.cli._shared import options
from copulakit.cli._shared.console import Console

if TYPE_CHECKING:
    from copulakit.cli._shared.cluster_job import ClusterJob

NAME = "predict"
SUMMARY = "Apply a saved model to a table, a grid or images."
EXAMPLES = """\
  copulakit predict model.ck new_rows.csv -o labelled.csv
  copulakit predict model.ck holiday/ --smooth 1 -o segmented/"""


_IMAGE_FLAGS = (
    *("smooth", "mask", "labels", "palette", "side_by_side"),
    *("probabilities", "objects", "object_labels", "object_outlines", "object_class", "validation"),
    *("rgb_bands", "scheduler", "bands", "stack", "spacing", "trust_vrt"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL", help="a file written by --save or copulakit.save")
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="one table or grid, or images")
    add("-o", "--output", type=Path, metavar="OUT", help="as for cluster, or for segment")
    add("--plot", type=Path, metavar="FILE", help="draw the result")
    options.add_impute(parser)
    options.add_table_reading(parser)
    options.add_grid_reading(parser)
    options.add_image_options(parser)
    options.add_validation(parser.add_argument_group("a model from classify").add_argument)
    parser.set_defaults(order="size", training=None, features="auto")
    parser.set_defaults(k=range(1, 2), save=None, joint=False, scribbles=None, dimensions="auto")


def _is_image(path: Path) -> bool:
    import numpy as np

    from copulakit.cli._shared.image_inputs import is_image
    from copulakit.io.images._formats import envi_header
    from copulakit.io.images._read import READ_SUFFIXES
    from copulakit.io.tables._folders import files_in, is_table_name

    if path.suffix.lower() == ".npy":
        try:
            return np.load(path, mmap_mode="r").ndim >= 3
        except (ValueError, EOFError):  # the table reader says what is wrong with it
            return False
    if path.is_dir():
        entries = files_in(path)
        return any(map(is_image, entries)) or not any(map(is_table_name, entries))
    return path.name.lower().endswith(READ_SUFFIXES) or (
        path.suffix.lower() in ("", ".img", ".dat", ".bsq", ".bil", ".bip")
        and path.is_file()
        and bool(envi_header(path))
    )


def _choose_columns(job: "ClusterJob", model: Any, wanted: list[str] | None) -> None:
    """Find the model's columns in the table: by name if both have names."""
    from copulakit.estimators._access import vocabulary_of
    from copulakit.io.tables._features import find_columns

    names = getattr(model, "feature_names_in_", None)
    if wanted is None and names is not None:
        present = {column.name.casefold() for column in job.table.columns}
        has_header = any(column.is_named for column in job.table.columns)
        had_header = not all(name.startswith("column_") for name in names)
        if (has_header and had_header) or all(name.casefold() in present for name in names):
            wanted = list(names)
    numeric = [column.name for column in job.table.columns if column.is_numeric]
    if wanted is None and len(numeric) == model.n_features_in_ and not vocabulary_of(model).columns:
        wanted = numeric
    categories = []
    if positions := vocabulary_of(model).columns:
        wanted = [column.name for column in job.table.columns] if wanted is None else wanted
        categories = [c for j, c in enumerate(find_columns(job.table, wanted)) if j in positions]
    chosen = job.choose_columns(wanted, (), categories).names
    if len(chosen) != model.n_features_in_:
        raise ValueError(
            f"the model has {model.n_features_in_} columns, but the table gives "
            f"{', '.join(chosen)}; choose them in order with --columns"
        )


def run(arguments: argparse.Namespace, console: Console) -> None:
    from copulakit.io.models._file import load

    model = load(arguments.model)
    options.check_impute(arguments)
    if arguments.impute and (
        hasattr(model, "thresholds_") or any(map(_is_image, arguments.inputs))
    ):
        raise ValueError("--impute is for the rows of a table")
    if hasattr(model, "thresholds_"):
        from copulakit.cli._distributions.job import classify

        if len(arguments.inputs) > 1:
            raise ValueError("give one file at a time")
        return classify(arguments.inputs[0], model, [arguments.model], arguments, console)
    if arguments.along or arguments.levels:
        raise ValueError("--along and --levels are for a model of distributions")
    if not hasattr(model, "n_features_in_"):
        raise ValueError(f"{arguments.model} holds a copula, not a fitted model")
    if not hasattr(model, "weights_"):
        name = type(model).__name__
        raise ValueError(f"{arguments.model} holds a fitted {name}; apply it with copulakit.load")
    is_classifier = hasattr(model, "component_classes_")
    if is_classifier and any(map(_is_image, arguments.inputs)):
        from copulakit.cli._classify.job import classify_files

        return classify_files(arguments.inputs, model, [arguments.model], arguments, console)
    if is_classifier and (arguments.impute or arguments.plot):
        raise ValueError("--impute and --plot on a table are for clusters, not for a classifier")
    if arguments.validation and not is_classifier:
        raise ValueError("--validation is for a model that classify has saved")
    if any(map(_is_image, arguments.inputs)):
        from copulakit.cli._segment.job import segment_files

        if hasattr(model, "copulas_"):
            raise ValueError(f"{arguments.model} holds a CopulaMixture, which is for tables")
        return segment_files(arguments.inputs, model, [arguments.model], arguments, console)
    if len(arguments.inputs) > 1:
        raise ValueError("give one table at a time")
    for flag in _IMAGE_FLAGS:
        if getattr(arguments, flag):
            raise ValueError(f"--{flag.replace('_', '-')} is for images, not for tables")
    from copulakit.cli._shared.cluster_job import ClusterJob

    job = ClusterJob(arguments.inputs[0], [arguments.model], arguments, console, "nowhere")
    job.least_columns = min(model.n_features_in_, 2)
    _choose_columns(job, model, arguments.columns)
    return job.finish(model, None, is_new=False)
