"""The figure of a segmentation."""

from typing import TYPE_CHECKING, Any

import numpy as np

from copulakit.chunks._detect import computed
from copulakit.image._inputs import as_picture
from copulakit.io.images._picture import viewable
from copulakit.plot._canvas import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_SIDE = 1600
_MOST_LABELLED_BARS = 30


def segmentation(result: Any, image: Any = None) -> "Figure":
    """Draw the result of `segment` with its palette and shares, beside the image if given."""
    step = -(-max(result.labels.shape) // _LONGEST_SIDE)
    labels = computed(result.labels[::step, ::step])
    original = None if image is None else computed(as_picture(image).pixels[::step, ::step])
    colours = viewable(result.palette[None], original)[0]
    pictures = {} if original is None else {"Image": viewable(original)}
    opacity = np.where(labels < 0, 0, 255).astype(np.uint8)
    pictures[f"{len(colours)} segments"] = np.dstack([colours[labels], opacity])

    width = float(np.clip(4 * labels.shape[1] / labels.shape[0], 2, 7))
    widths = [width] * len(pictures) + [3]
    figure = new_figure(sum(widths), 4.2)
    *frames, bars = figure.subplots(1, len(widths), width_ratios=widths)
    for ax, (title, picture) in zip(frames, pictures.items(), strict=True):
        ax.imshow(picture)
        ax.set_title(title)
        ax.set_axis_off()

    positions = np.arange(len(colours))
    drawn = bars.barh(
        positions, 100 * result.shares, color=colours / 255, edgecolor="0.3", linewidth=0.5
    )
    if len(colours) <= _MOST_LABELLED_BARS:
        bars.bar_label(drawn, fmt="%.1f", padding=2, fontsize=8)
        bars.set_yticks(positions)
    bars.margins(x=0.18, y=0.01)
    bars.invert_yaxis()
    bars.set(xlabel="share of pixels (%)", ylabel="label", title="Palette")
    return figure
