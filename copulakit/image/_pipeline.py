"""From a picture to its segments: distinct colours, a fit, labels, smoothing and paint."""

import numpy as np

from copulakit.chunks._detect import is_lazy
from copulakit.image._colours import ColourTable
from copulakit.image._inputs import counted_pixels
from copulakit.image._job import Job, Segments
from copulakit.image._paint import painted, palette_of, segment_totals
from copulakit.image._smooth import smoothed_labels
from copulakit.io.images._picture import Picture


def segment_picture(picture: Picture, job: Job) -> Segments:
    if is_lazy(picture.pixels):
        from copulakit.image._chunked.segment import segment_chunks

        return segment_chunks([picture], job)[0]
    pixels, is_counted = np.atleast_3d(picture.pixels), counted_pixels(picture, job.mask)
    table = ColourTable.of(pixels, is_counted)
    fitted = job.colour_model(table)
    size, centers = fitted.n_segments, fitted.center_colours(table)
    colour_labels = fitted.labels(table.colours)
    totals = segment_totals(table.colours, colour_labels, table.counts, size)
    labels, training_labels = table.spread_out(colour_labels), None
    del table  # its index of every pixel is as large as the labels
    if fitted.fit:
        training_labels = labels.ravel() if is_counted is None else labels[is_counted]
    if job.smooth:
        labels = smoothed_labels(pixels, is_counted, fitted.posterior, size, job.smooth)
        totals = segment_totals(pixels.reshape(labels.size, -1), labels.ravel(), None, size)

    palette = palette_of(centers, totals, job.colors, pixels.dtype)
    image = painted(palette, labels, picture.alpha)
    image = image.reshape(picture.pixels.shape) if picture.alpha is None else image
    return Segments(labels, image, palette, totals[0], fitted, training_labels)
