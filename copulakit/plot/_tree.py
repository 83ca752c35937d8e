"""The figure of a merged mixture's hierarchy."""

from typing import TYPE_CHECKING, Any

import numpy as np

from copulakit.plot._canvas import cluster_colours, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def dendrogram(model: Any, *, ax: Any = None) -> "Figure":
    """Draw the merges of the components, in the colours of their clusters.

    Long branches above the cut are clusters that lie well apart.

    Parameters
    ----------
    model : fitted MergedMixture
    ax : matplotlib Axes, default=None
    """
    from scipy.cluster import hierarchy
    from sklearn.utils.validation import check_is_fitted

    check_is_fitted(model)
    if not hasattr(model, "linkage_"):
        raise ValueError(f"only a MergedMixture has merges to draw; got a {type(model).__name__}")
    ax = ax or new_figure(8, 4).subplots()
    ax.set(
        xlabel="components", ylabel="distance, in standard deviations", title="Merges", xticks=[]
    )
    merges, owners = model.linkage_, model.component_clusters_.tolist()
    colours, heights = cluster_colours(model.n_clusters_), [0.0] * len(owners)
    places = np.argsort(hierarchy.leaves_list(merges)).tolist() if len(merges) else [0]
    ax.scatter(places, heights, 12, colours[owners], zorder=3, clip_on=False)
    for first, second, height, _ in merges:
        a, b = int(first), int(second)
        owners.append(owners[a] if owners[a] == owners[b] else -1)
        corners = [places[a]] * 2 + [places[b]] * 2, [heights[a], height, height, heights[b]]
        ax.plot(*corners, color="0.4" if owners[-1] < 0 else colours[owners[-1]], linewidth=1.2)
        places.append((places[a] + places[b]) / 2)
        heights.append(height)
    ax.set_ylim(bottom=0)
    return ax.figure
