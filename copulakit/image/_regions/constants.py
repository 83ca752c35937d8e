"""The numbers that decide which regions are found. scripts/tune_regions.py chooses `Constants`."""

from typing import NamedTuple


class Terms(NamedTuple):
    """One number for each term of a merge's cost, in the order of the kernel."""

    size: float  # n1 n2 / (n1 + n2), where the whole image is 1
    length: float  # of the border, where the side of a square image is 1
    thinness: float  # length over size, in cells; a sliver only borrows the edge beside it
    hellinger: float  # the squared distance of the two regions' mean posteriors
    # The others are means along the border. The last three are shares of the image's own mean.
    sharpness: float  # the square root of the lightness' gradient
    contrast: float  # the gradient of the colours, blurred at `colour_scale`
    near_change: float  # the gradient of the posterior's square root, blurred at `near_scale`
    far_change: float  # the same at `far_scale`


class Constants(NamedTuple):
    """Scales are the standard deviations of Gaussian blurs, in cells of the working grid."""

    n_components: int = 24
    chroma_gain: float = 2.0
    colour_scale: float = 1.0
    texture_scale: float = 1.5
    near_scale: float = 2.0
    far_scale: float = 10.0
    # A merge costs the sum of weight * log(term + floor). "auto" makes those below the threshold.
    weights: Terms = Terms(0.42, -0.14, -0.98, 0.91, 1.1, 0.59, 1.61, 3.2)
    floors: Terms = Terms(0, 0, 0.3, 0.03, 0.1, 0.1, 0.1, 0.1)
    threshold: float = 2.35


CONSTANTS = Constants()


class MarkerConstants(NamedTuple):
    """Round numbers from a search, on GrabCut photos and on strokes in BSDS training photos."""

    n_regions: int = 1500  # the walker's nodes, in a photo
    # A border's log-conductance, beside that of its length. The first is for the log of how many
    # regions are left when it goes.
    hierarchy_weight: float = 1.15
    hellinger_weight: float = 4.0
    contrast_weight: float = 0.5
    likeness_gain: float = 10.0  # regions look alike up to about one over this in their `looks`
    # In conductances: how a stroke holds a walker, and how a region of average size stops one.
    hold: float = 4.0
    stop: float = 0.018
    most_log_odds: float = 6.0
    share_won: float = 0.5  # of the looks of the classes; the rest is that of their strokes


MARKER_CONSTANTS = MarkerConstants()
