"""The figure of a CoClust result."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from copulakit._support.typing import Floats
from copulakit.plot._canvas import LITERAL, cluster_colours, new_figure, shortened

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DRAWN, _MOST_LISTED = 3, 20


def _draw_rows(axes: Any, model: Any, colours: Floats) -> None:
    n_groups, K = model.index_matrix_.shape
    rows = model.clustered_data_.reshape(n_groups, -1, K)
    for group, ax in enumerate(axes):
        for values, colour in zip(rows[group].T, colours, strict=True):
            ax.plot(values, color=colour, linewidth=1.2)
        ax.set_ylabel(f"group {group}")
        ax.locator_params(axis="x", integer=True)
    axes[0].set_title("A group's rows move together")
    axes[-1].set_xlabel("position in the row")


def _draw_matrix(ax: Any, model: Any, names: Sequence[Any] | None, colours: Floats) -> None:
    listed, K = model.index_matrix_[:_MOST_LISTED], model.n_clusters_
    labels = np.vectorize(lambda row: shortened(str(row if names is None else names[row])))(listed)
    longest = max(4, *map(len, labels.ravel()))
    size = min(10.0, 560 / (K * longest))
    ax.imshow(np.tile(colours, (len(listed), 1, 1)), aspect="auto", alpha=0.35)
    ax.hlines(np.arange(len(listed)) + 0.5, -0.5, K - 0.5, color="white", linewidth=3)
    for (group, cluster), label in np.ndenumerate(labels if size > 2.5 else labels[:0]):
        ax.text(cluster, group, label, ha="center", va="center", size=size, **LITERAL)
    n_groups = len(model.index_matrix_)
    more = f" (first {len(listed)} of {n_groups:,})" if n_groups > len(listed) else ""
    ax.set(xlabel="cluster", ylabel=f"group{more}", title="and go to different clusters")
    ax.set(xticks=range(0, K, 1 + K // 16), yticks=range(len(listed)))


def groups(model: Any, names: Sequence[Any] | None = None) -> "Figure":
    """Draw the first groups' rows, the index matrix, and the choice of the number of clusters.

    Parameters
    ----------
    model : fitted CoClust
    names : sequence of length n_samples, default=None
        The rows' names. None shows their numbers.
    """
    from sklearn.utils.validation import check_is_fitted

    check_is_fitted(model)
    if names is not None and len(names := list(names)) != len(model.labels_):
        raise ValueError(f"names must have one name for each of the {len(model.labels_)} rows")
    colours, figure = cluster_colours(model.n_clusters_), new_figure(13.5, 5)
    left, middle, right = figure.subfigures(1, 3, squeeze=False, width_ratios=[4.4, 6, 3.1])[0]
    n_drawn = min(_MOST_DRAWN, len(model.index_matrix_))
    _draw_rows(left.subplots(n_drawn, sharex=True, squeeze=False)[:, 0], model, colours)
    _draw_matrix(middle.subplots(), model, names, colours)

    choice, path = right.subplots(2)
    choice.plot(list(model.criterion_), list(model.criterion_.values()), "o-", color="0.3")
    choice.plot(model.n_clusters_, model.criterion_[model.n_clusters_], "o", color="tab:red")
    name = "-2 log-likelihood" if model.criterion == "likelihood" else model.criterion.upper()
    choice.set(xlabel="clusters", ylabel=name, title=f"{model.n_clusters_} clusters chosen")
    counts = np.arange(1, len(model.index_matrix_) + 1)
    path.plot(counts, model.log_likelihood_path_, ".-" if len(counts) < 50 else "-", color="0.3")
    path.set(xlabel="groups allocated", ylabel="log-likelihood")
    for ax in (choice, path):
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    return figure
