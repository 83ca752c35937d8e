"""Finds the connected regions of an image."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from copulakit._support.checks import check_choice, check_integer, check_number, random_generator
from copulakit._support.limits import DETAIL_RANGE
from copulakit._support.typing import Seed
from copulakit.image._inputs import is_path
from copulakit.image._marks.marks import Marks, check_classes
from copulakit.image._marks.read import marks_of
from copulakit.image._reading import Reading
from copulakit.image._regions.constants import CONSTANTS
from copulakit.image._regions.pipeline import graph_of
from copulakit.image._regions.result import Findings, Regions, check_n_regions
from copulakit.image._regions.source import Source
from copulakit.io.images._axes import ChannelAxis, check_channel_axis
from copulakit.io.images._picture import Picture


@dataclass(frozen=True, eq=False)
class RegionJob:
    """The arguments of `find_regions`."""

    n_regions: int | str
    min_size: int
    detail: float
    colors: str
    random_state: Seed
    reading: Reading
    markers: Any = None
    start_label: int = 0

    def __post_init__(self) -> None:
        check_n_regions(self.n_regions)
        check_integer("min_size", self.min_size, 0)
        check_number("detail", self.detail, DETAIL_RANGE[0], most=DETAIL_RANGE[1])
        check_choice("colors", self.colors, ("mean", "distinct"))
        check_integer("start_label", self.start_label, 0, 1)
        if self.markers is not None and self.n_regions != "auto":
            raise ValueError("markers give one region for each of their labels, so give no number")


def _marks_on(source: Source, job: RegionJob) -> Marks:
    """Their codes are on the source's axes."""
    marks = marks_of(job.markers, "markers", source.picture, job.reading)
    codes = source.layout.inward(marks.codes)
    is_marked = codes >= 0 if source.is_counted is None else (codes >= 0) & source.is_counted
    check_classes(marks, np.bincount(codes[is_marked], minlength=len(marks.keys)), "markers")
    return replace(marks, codes=codes)


def regions_of(image: Any, job: RegionJob, channel_axis: ChannelAxis = "auto") -> Regions:
    check_channel_axis(channel_axis)
    rng, reading = random_generator(job.random_state), job.reading
    is_borrowed = not (is_path(image) or isinstance(image, Picture))
    source = Source.of(reading.opened(image, channel_axis), reading, is_borrowed)
    marks = None if job.markers is None else _marks_on(source, job)
    pieces, graph = graph_of(source, job.detail, rng)
    hierarchy = graph.merged(CONSTANTS, min(job.min_size, pieces.labels.size))
    findings = Findings(
        source,
        pieces.labels,
        hierarchy,
        is_in_own_colours=job.colors == "mean",
        given=image,
        channel_axis=channel_axis,
        has_all_bands=reading.bands is None,
        start_label=job.start_label,
    )
    if marks is None:
        return Regions(findings.possible(job.n_regions), findings)
    from copulakit.image._regions.markers import spread  # scipy's sparse solver is slow to import

    codes = spread(pieces, graph, hierarchy, marks.codes, len(marks.keys))
    return Regions(len(marks.keys), findings, replace(marks, codes=codes))


def find_regions(
    image: Any,
    n_regions: int | str = "auto",
    *,
    min_size: int = 1,
    detail: float = 1.0,
    colors: str = "mean",
    mask: Any = None,
    random_state: Seed = None,
    channel_axis: ChannelAxis = "auto",
    spacing: Sequence[float] | None = None,
    nodata: float | str | None = "auto",
    bands: Sequence[int | str] | None = None,
    trust_vrt: bool = False,
    markers: Any = None,
    start_label: int = 0,
    rgb_bands: Sequence[int | str] | None = None,
) -> Regions:
    """Divide an image, a scene or a volume into connected regions, such as objects or fields.

    Parameters
    ----------
    image : path, list of paths, Pillow image, xarray or array
        As in `segment`, up to 2^27 pixels and 2^30 values. It is read into memory.
    n_regions : int or "auto", default="auto"
        "auto" stops merging where a person would more likely keep two regions apart. A number
        that is not possible is changed to the nearest that is, with a warning.
    min_size : int, default=1
        The fewest pixels in a region, at every cut. Only a part with no neighbour can be smaller.
    detail : float from 0.1 to 100, default=1
        Scales follow the image's size. 2 halves them, as if each quarter were an image of its
        own. Raise it for a scene of thousands of fields or cells.
    colors : {"mean", "distinct"}, default="mean"
        Paint each region in the mean colour of its pixels, or in one that is easy to tell apart.
    mask, random_state, channel_axis, spacing, nodata, bands, trust_vrt, rgb_bands
        As in `segment`.
    markers : path or array of the labels' shape, default=None
        A few strokes on each thing, such as 1 on an object and 2 on the background; 0 is unknown.
        They are spread to the edges, and the labels are then their own.
    start_label : {0, 1}, default=0
        The label of the largest region. With 1, as scikit-image's `regionprops` needs, the pixels
        that have no region get 0 in place of -1.

    Returns
    -------
    Regions

    Examples
    --------
    >>> import copulakit as ck
    >>> from sklearn.datasets import load_sample_image
    >>> regions = ck.find_regions(load_sample_image("flower.jpg"), 12, random_state=0)
    >>> regions.labels.shape, len(regions.table), int(regions.cut(3).max())
    ((427, 640), 12, 2)
    """
    reading = Reading(mask, spacing, nodata, bands, trust_vrt, rgb_bands)
    job = RegionJob(
        n_regions, min_size, detail, colors, random_state, reading, markers, start_label
    )
    return regions_of(image, job, channel_axis)
