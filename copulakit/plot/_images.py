"""The figure of a segmentation."""

from typing import TYPE_CHECKING, Any

import numpy as np

from copulakit.image._files import palette_view, plane_of, view_of
from copulakit.image._job import painting_of
from copulakit.io.images._view import viewable
from copulakit.plot._canvas import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_SIDE = 1600
_MOST_LABELLED_BARS = 30


def segmentation(result: Any, image: Any = None) -> "Figure":
    """Draw the result of `segment` or `classify` with its shares, beside the image if given.

    Of a volume, it draws the middle slice.
    """
    segments = painting_of(result)
    step = -(-max(segments.labels.shape[-3:]) // _LONGEST_SIDE)
    labels, colours = plane_of(segments.labels, segments, step), palette_view(segments)
    pictures = {}
    if image is not None:
        # Only the segmentation knows the options with which a file or a volume was read.
        is_plain = isinstance(image, np.ndarray) and image.shape[:2] == segments.picture.grid
        original = plane_of(
            np.atleast_3d(image) if is_plain else segments.picture.bands, segments, step
        )
        is_alike = original.shape[-1] == segments.picture.bands.shape[-1]
        pictures["Image"] = (
            view_of(original, segments)
            if is_alike and (not is_plain or segments.picture.description.rgb_bands)
            else viewable(original)
        )
    opacity = np.where(labels < 0, 0, 255).astype(np.uint8)
    pictures[f"{len(colours)} {segments.noun}"] = np.dstack([colours[labels], opacity])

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
        bars.set_yticks(positions, segments.class_names or segments.classes, parse_math=False)
    bars.margins(x=0.18, y=0.01)
    bars.invert_yaxis()
    bars.set(xlabel="share of pixels (%)", ylabel="label", title="Palette")
    return figure
