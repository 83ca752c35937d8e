"""Finds the connected regions of an image."""

from collections.abc import Sequence
from typing import Any

from copulakit._support.checks import check_choice, check_integer, check_number, random_generator
from copulakit._support.limits import DETAIL_RANGE
from copulakit._support.typing import Seed
from copulakit.image._inputs import is_path
from copulakit.image._reading import Reading
from copulakit.image._regions.constants import CONSTANTS
from copulakit.image._regions.pipeline import Source, graph_of
from copulakit.image._regions.result import Findings, Regions, check_n_regions
from copulakit.io.images._axes import ChannelAxis, check_channel_axis
from copulakit.io.images._picture import Picture


def regions_of(
    image: Any,
    reading: Reading,
    n_regions: int | str,
    min_size: int,
    detail: float,
    colors: str,
    random_state: Seed,
    channel_axis: ChannelAxis = "auto",
) -> Regions:
    check_n_regions(n_regions)
    check_integer("min_size", min_size, 0)
    check_number("detail", detail, DETAIL_RANGE[0], most=DETAIL_RANGE[1])
    check_choice("colors", colors, ("mean", "distinct"))
    check_channel_axis(channel_axis)
    rng = random_generator(random_state)
    is_borrowed = not (is_path(image) or isinstance(image, Picture))
    source = Source.of(reading.opened(image, channel_axis), reading, is_borrowed)
    pieces, graph = graph_of(source, detail, rng)
    findings = Findings(
        source,
        pieces.labels,
        graph.merged(CONSTANTS, min(min_size, pieces.labels.size)),
        is_in_own_colours=colors == "mean",
        given=image,
        channel_axis=channel_axis,
        has_all_bands=reading.bands is None,
    )
    return Regions(findings.possible(n_regions), findings)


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
    mask, random_state, channel_axis, spacing, nodata, bands, trust_vrt
        As in `segment`.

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
    reading = Reading(mask, spacing, nodata, bands, trust_vrt)
    return regions_of(
        image, reading, n_regions, min_size, detail, colors, random_state, channel_axis
    )
