"""From pictures to their segments, in memory or chunk by chunk."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from copulakit._support.typing import Floats, Indices
from copulakit.chunks._detect import is_lazy
from copulakit.copulas._latent import in_order
from copulakit.image._adoption import adopt
from copulakit.image._colours import Colours, ColourTable
from copulakit.image._fit import fit_colours
from copulakit.image._job import Job, Segments
from copulakit.image._labeller import Labeller, pinned
from copulakit.image._labelling import Labelling, totals_of
from copulakit.image._layers import Layers
from copulakit.image._paint import center_colours, palette_of, physical_means, segment_totals
from copulakit.image._reading import Reading
from copulakit.io.images._picture import Picture
from copulakit.mixture._engine import with_model
from copulakit.mixture._grouping import Grouping
from copulakit.mixture._model import Model


def prepared(
    pictures: Sequence[Picture], reading: Reading, names: Sequence[str] = ()
) -> tuple[list[Picture], list[Layers]]:
    """Pictures with `names` are a collection, which stays lazy."""
    own = [*map(reading.prepared, pictures)]
    if names or is_lazy(own[0].pixels):
        from copulakit.image._chunked.pixels import alike_in_chunks

        own = alike_in_chunks(own, names or ["image 0"])
    return own, [*map(reading.layers, own)]


def _colours(images: list[Layers]) -> Colours:
    if not is_lazy(images[0].bands):
        return ColourTable.of(*images[0])
    from copulakit.image._chunked.colours import colours_of

    return colours_of(images)


def labelled(labellings: list[Labelling]) -> tuple[list[Indices], list[Floats]]:
    """Return each picture's labels and totals."""
    if is_lazy(labellings[0].layers.bands):
        from copulakit.image._chunked.totals import labelled_in_chunks

        return labelled_in_chunks(labellings)
    (only,) = labellings
    labels = only.labels()
    return [labels], [totals_of(only.labeller.model.n_clusters, only.layers.bands, labels)]


def _by_colour(labelling: Labelling, table: ColourTable) -> tuple[Indices, Floats | None]:
    """Return the labels before smoothing, and their totals if the colours give those."""
    model, is_chunked = labelling.labeller.model, is_lazy(labelling.layers.bands)
    own = model.labels(table.colours)
    labels = labelling.labels() if is_chunked else pinned(table.spread_out(own), labelling.known)
    if labelling.known is not None:
        return labels, None
    return labels, segment_totals(table.colours, own, table.counts, model.n_clusters)


def _by_brightness(parts: list[Segments]) -> list[Segments]:
    first = parts[0]
    assert first.fit is not None
    order = np.argsort(first.means.mean(axis=1), kind="stable")
    ranks = Grouping(np.argsort(order))
    fit = with_model(
        first.fit, replace(first.model, components=in_order(first.model.components, order))
    )
    palette = first.palette[order] if first.is_in_own_colours else first.palette
    shared: Any = {"fit": fit, "means": first.means[order], "palette": palette}
    if first.training_labels is not None:
        shared["training_labels"] = ranks.named(first.training_labels)
    for one in parts:
        one.labelling.labeller = replace(one.labelling.labeller, model=fit.model)
    return [
        replace(one, labels=ranks.named(one.labels), sizes=one.sizes[order], **shared)
        for one in parts
    ]


def segment_pictures(
    pictures: Sequence[Picture], job: Job, names: Sequence[str] = ()
) -> list[Segments]:
    """Label them all with one model."""
    # Features: the colours of the pixels that count.
    pictures, images = prepared(pictures, job.reading, names)
    first, colours = pictures[0], _colours(images)
    scribbles = job.scribbles_on(first, images[0])

    # The fit, unless the user has brought one.
    if isinstance(job.basis, Model):
        are_chosen = job.reading.bands is not None
        fit, model = None, adopt(job.basis, colours, first.description, are_chosen)
    else:
        fit = fit_colours(colours, first, images, scribbles, job)
        model = fit.model
    centers = center_colours(model, colours)

    # The posterior, and the smoother.
    known = scribbles.marks.codes if scribbles else None
    labellings = [
        Labelling(Labeller.of(model, picture, job.smooth), layers, known)
        for picture, layers in zip(pictures, images, strict=True)
    ]
    plain = plain_totals = None
    if isinstance(colours, ColourTable) and len(pictures) == 1:
        plain, plain_totals = _by_colour(labellings[0], colours)
    del colours  # its index of every pixel is as large as the labels
    if plain is None or plain_totals is None or job.smooth:
        labels, totals = labelled(labellings)
    else:
        labels, totals = [plain], [plain_totals]

    # Outputs.
    overall: Any = sum(totals)
    palette = palette_of(centers, overall, job.colors, first.pixels.dtype)
    shared: Any = {"fit": fit, "means": physical_means(centers, overall, first.description)}
    if fit and plain is not None and not is_lazy(plain):
        is_counted = images[0].is_counted
        shared["training_labels"] = plain.ravel() if is_counted is None else plain[is_counted]
    parts = [
        Segments(picture, own, palette, sums[0], job.colors != "distinct", labelling=how, **shared)
        for picture, own, sums, how in zip(pictures, labels, totals, labellings, strict=True)
    ]
    return _by_brightness(parts) if job.order == "brightness" else parts
