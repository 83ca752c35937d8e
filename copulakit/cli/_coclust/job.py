"""`copulakit coclust`, once the arguments are parsed."""

import argparse
from typing import Any

import numpy as np
import pandas as pd

from copulakit._support.names import listed
from copulakit.cli._shared.console import Console
from copulakit.cli._shared.table_jobs import TableJob, default_output
from copulakit.coclust._estimator import CoClust
from copulakit.io.models._file import save
from copulakit.io.tables._features import check_complete, find_columns
from copulakit.io.tables._write import check_table_format, write_table
from copulakit.plot._canvas import check_figure_format, save_figure
from copulakit.plot._groups import groups

_MOST_GROUPS_SHOWN = 10


def _row_names(job: TableJob, wanted: str | None) -> list[str]:
    """Use the wanted column, or the first that was left out as text or ID, or else the lines."""
    table, features = job.table, job.features
    naming = [c for c in table.columns if features.left_out.get(c.name) in ("text", "ID")]
    naming = find_columns(table, [wanted]) if wanted else naming
    if naming:
        return naming[0].cells[features.is_used].tolist()
    return [table.line_of(row) for row in np.flatnonzero(features.is_used).tolist()]


def _summary(model: CoClust, names: list[str], what: str) -> tuple[dict[str, Any], list[str]]:
    members = [[names[row] for row in group] for group in model.index_matrix_]
    discarded = [names[row] for row in model.discarded_]
    numbers = {
        name: getattr(model, f"{name}_")
        for name in ("theta", "std_error", "p_value", "log_likelihood")
    }
    facts = {
        "n_clusters": model.n_clusters_,
        "copula": model.family_,
        **{name: value if np.isfinite(value) else None for name, value in numbers.items()},
        "criterion": {str(k): x if np.isfinite(x) else None for k, x in model.criterion_.items()},
        "groups": members,
        "discarded": discarded,
    }
    tried = ", ".join(f"{k}: {value:.1f}" for k, value in model.criterion_.items())
    lines = [
        f"{model.n_clusters_} clusters, by {model.criterion} ({tried})",
        f"Copula {model.family_}: theta {model.theta_:.4g}, standard error {model.std_error_:.3g}, "
        f"p-value {model.p_value_:.2g}, log-likelihood {model.log_likelihood_:.4f}",
        f"{len(members):,} groups of dependent {what}, each with one member in every cluster:",
        *(f"  {i}: {listed(group)}" for i, group in enumerate(members[:_MOST_GROUPS_SHOWN])),
        *(["  ..."] if len(members) > _MOST_GROUPS_SHOWN else []),
        f"Discarded: {listed(discarded) or 'none'}",
    ]
    return facts, lines


def cluster_table(arguments: argparse.Namespace, console: Console) -> None:
    arguments.output = arguments.output or default_output(arguments.table, "coclust")
    if arguments.plot:
        check_figure_format(arguments.plot)
    if arguments.groups:
        check_table_format(arguments.groups)
    others = [arguments.groups, arguments.plot, arguments.save]
    job = TableJob(arguments.table, [], others, arguments, console)
    values = job.choose(arguments.columns, [arguments.names] if arguments.names else []).values
    check_complete(job.table, job.features, "CoClust compares likelihoods of the same columns")
    on_rows = arguments.on == "rows"
    names = _row_names(job, arguments.names) if on_rows else list(values.columns)

    settings: dict[str, Any] = {
        name: getattr(arguments, name, None) for name in CoClust().get_params()
    }
    model = CoClust(**settings).set_params(n_clusters=arguments.k, verbose=console.shows_progress)
    X = values.to_numpy() if on_rows else values.to_numpy().T
    facts, lines = _summary(model.fit(X), names, arguments.on)
    if arguments.permutations:
        test = model.permutation_test(X, arguments.permutations, arguments.seed)
        facts["permutation_p_value"] = test.pvalue
        lines.append(
            f"Against {arguments.permutations:,} shuffled tables: p-value {test.pvalue:.2g}"
        )

    results = {"label": model.labels_, "group": model.groups_}
    if on_rows:
        job.write({name: job.for_all_rows(column, -1) for name, column in results.items()})
    else:
        write_table(job.output, pd.DataFrame({"name": np.array(names, dtype=object), **results}))
    if arguments.groups:
        members = np.array(names, dtype=object)[model.index_matrix_]
        frame = pd.DataFrame(members).add_prefix("cluster_").rename_axis("group").reset_index()
        write_table(arguments.groups, frame.assign(log_likelihood=model.log_likelihood_path_))
    if arguments.plot:
        save_figure(groups(model, names), arguments.plot)
    if arguments.save:
        save(model.set_params(verbose=False), arguments.save)
    console.summary(*job.summary(facts, lines))
