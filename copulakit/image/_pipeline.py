"""From a picture to its segments: distinct colours, a fit, labels, smoothing and paint."""

from copulakit.chunks._detect import is_lazy
from copulakit.image._colours import ColourTable
from copulakit.image._job import Job, Segments
from copulakit.image._paint import palette_of, physical_means, segment_totals
from copulakit.io.images._picture import Picture


def segment_picture(picture: Picture, job: Job) -> Segments:
    if is_lazy(picture.pixels):
        from copulakit.image._chunked.segment import segment_chunks

        return segment_chunks([picture], job)[0]
    picture = job.reading.prepared(picture)
    pixels, is_counted = layers = job.reading.layers(picture)
    table = ColourTable.of(pixels, is_counted)
    fitted = job.colour_model(table, picture, [layers])
    size, centers = fitted.n_segments, fitted.center_colours(table)
    colour_labels = fitted.labels(table.colours)
    smoothing = job.smoothing(picture)
    if not smoothing:
        totals = segment_totals(table.colours, colour_labels, table.counts, size)
    labels, training_labels = table.spread_out(colour_labels), None
    del table  # its index of every pixel is as large as the labels
    if fitted.fit:
        training_labels = labels.ravel() if is_counted is None else labels[is_counted]
    if smoothing:
        labels = smoothing.labels(pixels, is_counted, fitted.rough_posterior(pixels.dtype), size)
        totals = segment_totals(pixels.reshape(labels.size, -1), labels.ravel(), None, size)
    palette = palette_of(centers, totals, job.colors, picture.pixels.dtype)
    return Segments(
        picture,
        labels,
        palette,
        totals[0],
        job.colors != "distinct",
        fitted=fitted,
        means=physical_means(centers, totals, picture.description),
        training_labels=training_labels,
    )
