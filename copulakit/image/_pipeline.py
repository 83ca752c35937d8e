"""From pictures to their segments, in memory or chunk by chunk."""

from collections.abc import Sequence
from typing import Any

from copulakit._support.typing import Floats, Indices
from copulakit.chunks._detect import is_lazy
from copulakit.image._adoption import adopt
from copulakit.image._colours import ColourTable
from copulakit.image._fit import fit_colours
from copulakit.image._job import Job, Segments
from copulakit.image._paint import center_colours, palette_of, physical_means, segment_totals
from copulakit.io.images._picture import Picture
from copulakit.mixture._model import Model


class _Pixels:
    """Those of one picture in memory. `_chunked.pixels.ChunkedPixels` answers the same."""

    def __init__(self, picture: Picture, job: Job) -> None:
        self.pictures = [job.reading.prepared(picture)]
        self.layers = [job.reading.layers(self.pictures[0])]
        self.colours = ColourTable.of(*self.layers[0])

    def labelled(
        self, model: Model, smoothers: list[Any]
    ) -> tuple[list[Indices], list[Floats], Any]:
        """Return each picture's labels and totals, and the counted pixels' plain labels."""
        (pixels, is_counted), (smoother,), size = self.layers[0], smoothers, model.n_clusters
        table = vars(self).pop("colours")
        by_colour = model.labels(table.colours)
        if not smoother:
            totals = segment_totals(table.colours, by_colour, table.counts, size)
        labels = table.spread_out(by_colour)
        del table  # its index of every pixel is as large as the labels
        unsmoothed = labels.ravel() if is_counted is None else labels[is_counted]
        if smoother:
            labels = smoother.labels(pixels, is_counted, model.rough_posterior(pixels.dtype), size)
            totals = segment_totals(pixels.reshape(labels.size, -1), labels.ravel(), None, size)
        return [labels], [totals], unsmoothed


def segment_pictures(
    pictures: Sequence[Picture], job: Job, names: Sequence[str] = ()
) -> list[Segments]:
    """Label them all with one model. Pictures with `names` are a collection, which stays lazy."""
    # Features: the colours of the pixels that count.
    if names or is_lazy(pictures[0].pixels):
        from copulakit.image._chunked.pixels import ChunkedPixels

        pixels: Any = ChunkedPixels(pictures, job, names or ["image 0"])
    else:
        pixels = _Pixels(pictures[0], job)
    first = pixels.pictures[0]

    # The fit, unless the user has brought one.
    if isinstance(job.basis, Model):
        are_chosen = job.reading.bands is not None
        fit, model = None, adopt(job.basis, pixels.colours, first.description, are_chosen)
    else:
        fit = fit_colours(pixels.colours, first, pixels.layers, job)
        model = fit.model
    centers = center_colours(model, pixels.colours)

    # The posterior, and the smoother.
    labels, totals, unsmoothed = pixels.labelled(model, [*map(job.smoothing, pixels.pictures)])

    # Outputs.
    overall: Any = sum(totals)
    palette = palette_of(centers, overall, job.colors, first.pixels.dtype)
    shared: Any = {"model": model, "fit": fit, "training_labels": unsmoothed if fit else None}
    shared["means"] = physical_means(centers, overall, first.description)
    return [
        Segments(picture, own, palette, sums[0], job.colors != "distinct", **shared)
        for picture, own, sums in zip(pixels.pictures, labels, totals, strict=True)
    ]
