"""K is the number of components, d of columns and M of knots. Arrays must be C-contiguous."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from copulakit._support.typing import Array, Floats, Indices

FITTED_DF_RANGE: tuple[float, float]
MISSING: int
ENDLESS: float
MOST_ARCHIMEDEAN_DIM: int
MOST_GAMMA_SHAPE: int
MOST_NESTED_DIM: int
PIXEL_TYPES: tuple[np.dtype, ...]

def guard_forks(is_forked: bool) -> None: ...
def limit_default_threads(most: int) -> None: ...
def available_tiers() -> list[str]: ...
def active_tier() -> str: ...
def select_tier(name: str) -> None: ...
def has_openmp() -> bool: ...
def thread_count() -> int: ...
def set_serial(is_serial: bool) -> bool:
    """Keep this thread's calls from starting other threads, and return the setting before."""

def apply_function(name: str, x: Floats) -> Floats:
    """Apply one of the kernels' own functions, such as "exp" or "normal quantile"."""

def distinct_rows(rows: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], Indices]:
    """Return the distinct rows, and each row's index among them."""

def find_levels(starts: Floats, x: Floats, levels: Indices) -> None:
    """Write the index of the last start that is no larger than each x, or 0. x may be strided."""

def pack_rows(levels: Indices, widths: Indices) -> Indices:
    """Make one int64 of each row of levels (d, n), given each column's number of bits."""

def unpack_runs(keys: Indices, widths: Indices) -> tuple[Indices, Floats]:
    """Return one row of levels for each run of equal keys, and the runs' lengths."""

class Mixture:
    """A latent mixture, ready for the kernels. Its arrays must not be changed afterwards."""

    weights: Floats  # (K,)
    means: Floats  # (K, d)
    factors: Floats  # (K, d, d), lower Cholesky factors of the scale matrices
    is_compact: bool  # the matrices are diagonal, and each is held as its diagonal: (K, d)
    df: Floats | None  # (K,); None for normal components
    warp: Floats | None  # (d, n_terms), the coefficients that go with it; None for ranks
    chances: Floats | None  # (K, levels), the probabilities of the categories' levels
    whitening: Floats  # (K, d, d), inverse factors
    precision: Floats  # (K, d, d), inverse scale matrices
    spreads: Floats  # (K, d), square roots of the scale matrices' diagonals
    n_components: int
    dim: int
    conditioning: float  # least share of a column's variance that the others leave open
    spread_ratio: float  # the largest ratio of two components' spreads in one column

    def __init__(
        self,
        weights: Floats,
        means: Floats,
        factors: Floats,
        df: Floats | None = None,
        warp: Floats | None = None,
        chances: Floats | None = None,
    ) -> None: ...
    def cdf(self, column: int, z: Floats) -> Floats: ...
    def log_density(self, column: int, z: Floats) -> Floats: ...
    def quantile(self, column: int, u: Floats) -> Floats: ...
    def quantiles_and_densities(self, column: int, u: Floats) -> tuple[Floats, Floats]:
        """Return the quantiles and the log-density at each, to 1e-12."""

    # These three take latent rows held by column, (d, n), and their offsets.
    def joint_log_density(
        self, latent: Floats, codes: Indices | None = None, table: Floats | None = None
    ) -> Floats: ...
    def labels(
        self, latent: Floats, codes: Indices | None = None, table: Floats | None = None
    ) -> Indices: ...
    def posterior(
        self, latent: Floats, codes: Indices | None = None, table: Floats | None = None
    ) -> Floats: ...
    def box_labels(self, levels: Indices, sides: Floats) -> Indices:
        """Label the boxes that one component wins throughout; see ck_label_boxes."""

    def level_posterior(self, levels: Indices, sides: Floats) -> NDArray[np.float32] | None:
        """Return the posterior at the boxes' centres (K, n), or None if floats would not do."""

    def prior(
        self, independence: float, shape: float, volume: float, with_rows: bool
    ) -> tuple[float, Floats]:
        """Return the penalty and the excess of ck_prior_terms in copulakit.h."""

    def stepped(self, step: Floats, move_df: bool) -> Mixture:
        """Return the mixture that a step leads to; copulakit.h gives the step's layout."""

    def step_gradient(
        self, step: Floats, moved: Mixture, moments: Floats, margin_gradient: Floats
    ) -> Floats:
        """Return the gradient by the step that led to `moved`, from the sums there."""

class Warps:
    """Piecewise linear maps from the levels to latent cells; see ck_warps in copulakit.h."""

    widths: Floats
    basis: Floats
    pieces: Indices
    spans: Floats
    is_wide: NDArray[np.bool_]

    def __init__(
        self,
        widths: Floats,
        basis: Floats,
        pieces: Indices,
        spans: Floats,
        is_wide: NDArray[np.bool_],
    ) -> None: ...
    def lines(self, coefficients: Floats) -> Floats:
        """Return each piece's latent start, slope and log-slope."""

    def cells(self, lines: Floats) -> Floats: ...
    def value(self, lines: Floats, counts: Floats) -> float: ...
    def gradient(self, lines: Floats, counts: Floats, cell_slopes: Floats) -> Floats: ...

class Knots:
    """The ranks at which the margins are inverted; see ck_knots in copulakit.h."""

    offsets: Indices
    u: Floats
    is_wide: NDArray[np.bool_]
    interval: bool

    def __init__(
        self, offsets: Indices, u: Floats, interval: bool, is_wide: NDArray[np.bool_] | None = None
    ) -> None: ...
    def latent_cells(self, mixture: Mixture) -> tuple[Floats, Floats]:
        """Return the latent values (M,) and each level's centre and variance (M, 2)."""

    def margin_terms(
        self, mixture: Mixture, counts: Floats, latent: Floats, cell_slopes: Floats | None = None
    ) -> tuple[float, Floats]:
        """Return the margins' part of the value and, given slopes, of the gradient (d, K, 4)."""

class Rows:
    """Weighted rows of indices into the knots, held by column."""

    levels: Indices  # (d, n), int32
    weights: Floats  # (n,)
    codes: Indices | None

    def __init__(
        self,
        levels: Indices,
        weights: Floats,
        n_knots: int,
        codes: Indices | None = None,
    ) -> None: ...
    def sums(
        self,
        mixture: Mixture,
        cells: Floats,
        moments: bool = False,
        slopes: bool = False,
        allows_single: bool = False,
        table: Floats | None = None,
        code_masses: Floats | None = None,
    ) -> tuple[float, Floats, Floats]:
        """Return the value, the moments and the cells' slopes; what is not asked for is empty.

        `table` is that of ck_offsets, whose masses are added to `code_masses`.
        """

    def scores(self, mixture: Mixture, knots: Knots, table: Floats | None = None) -> Floats:
        """Return each row's gradient by a step, times the root of its weight: (step size, n)."""

class Boxes:
    """Rows like those of `Rows`, whose levels may be wide or MISSING; see ck_boxes."""

    levels: Indices
    weights: Floats
    is_wide: NDArray[np.bool_]

    def __init__(
        self,
        levels: Indices,
        weights: Floats,
        is_wide: NDArray[np.bool_],
        is_rough: bool = False,
        codes: Indices | None = None,
    ) -> None: ...
    def sums(
        self,
        mixture: Mixture,
        cells: Floats,
        moments: bool = False,
        slopes: bool = False,
        table: Floats | None = None,
        code_masses: Floats | None = None,
    ) -> tuple[float, Floats, Floats]: ...
    def scores(self, mixture: Mixture, knots: Knots, table: Floats | None = None) -> Floats: ...
    def posterior(
        self, mixture: Mixture, cells: Floats, places: bool, table: Floats | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """Return the log-probabilities, the posterior and the places; see ck_box_posterior."""

def mix_bands(pixels: Array, knees: Array, weights: Array) -> Array:
    """Turn (n, bands) floats into (planes, n); see ck_mix_bands in planes.h."""

def texture_energies(lightness: Array, gains: Sequence[float], has_slices: bool) -> Array:
    """Turn three (Z, H, W) planes, each more blurred, into six or seven planes of squares."""

def class_posterior(
    mixture: Mixture, planes: Array, owners: Indices, biases: Floats, sharpness: float
) -> Array | None:
    """Turn (d, n) floats into (classes, n), unless the mixture is too narrow for floats."""

class Potts:
    """Smooths one tile after another in a work space that it keeps, so not for several threads.

    Arrays are (planes, Z, H, W) floats. A pixel whose posterior is -1 gets label -1, and no belief.
    """

    def __init__(
        self, strength: float, hops: Sequence[tuple[int, int, float]], sweeps: int
    ) -> None: ...
    def labels(self, posterior: Array, guides: Array) -> Indices: ...
    def beliefs(self, posterior: Array, guides: Array) -> Array: ...

def count_codes(rows: Array, weights: Floats | None) -> Floats:
    """Count each column's 8-bit or 16-bit values, by their bits: (d, 256) or (d, 65536)."""

def look_up_codes(rows: Array, tables: Indices) -> Indices:
    """Return, by column, what the tables hold for each value's bits."""

def label_totals(rows: Array, labels: Indices, weights: Floats | None, n_labels: int) -> Floats:
    """Return each label's weight, its sum of each column, and its weight of NaN in each."""

def nearest_centers(columns: Floats, centers: Floats) -> tuple[Indices, Floats]:
    """Return the nearest centre of each row (d, n), and its squared distance."""

def kmeans_labels(columns: Floats, weights: Floats, marks: Floats, n_steps: int) -> Indices:
    """The uniform `marks` (groups, trials) draw the seeds of k-means++."""

def inverse_factor(factor: Floats) -> Floats:
    """Invert a lower triangular matrix."""

def best_correlations(scatter: Floats, start: Floats, tol: float, most_rounds: int) -> Floats:
    """Move the factor of a correlation matrix to the highest normal likelihood of a scatter."""

def digamma(x: Floats) -> Floats: ...

class Constraints:
    """The mixtures that a fit may reach; see ck_mixture_family in solvers.h."""

    def __init__(
        self, covariance_type: str, moves_df: bool, conditioning: float, ratio: float
    ) -> None: ...
    def nearest(
        self,
        masses: Floats,
        means: Floats,
        scales: Floats,
        df: Floats | None,
        warp: Floats | None,
        chances: Floats | None,
    ) -> Mixture: ...
    def maximised(
        self, mixture: Mixture, moments: Floats, shares: Sequence[float], chances: Floats | None
    ) -> Mixture:
        """Take the M step. `shares` are those of the prior."""

class Trace:
    """A run's best value after each iteration, and its limits; see ck_run."""

    best: float
    has_converged: bool
    is_over: bool

    def __init__(
        self, max_iter: int, tol: float, window: int = 1, to_beat: float = ...
    ) -> None: ...
    def __len__(self) -> int: ...
    def tolist(self) -> list[float]: ...

def ascend(
    objective: Callable[[Floats], tuple[float, Floats]],
    report: Callable[[float], None],
    size: int,
    trace: Trace,
    n_iterations: int,
    correction: tuple[float, float, Floats] | None,
) -> Floats:
    """Climb from the origin by L-BFGS, and return the highest point; see ck_ascend."""

class RankLikelihood:
    """The copula likelihood as one kernel, with solvers that need no Python between passes."""

    def __init__(
        self,
        knots: Knots,
        thin: Rows,
        boxes: Boxes | None,
        counts: Floats,
        shares: Sequence[float],
        allows_single: bool,
        like: Mixture,
        table: Floats | None,
    ) -> None: ...
    def is_short(self, mixture: Mixture, n_passes: int) -> bool:
        """Say whether so many passes would end before a user misses Ctrl-C."""

    def terms(
        self, mixture: Mixture, moments: bool, gradient: bool
    ) -> tuple[float, float, Floats, Floats]: ...
    def pseudo_em(
        self, family: Constraints, start: Mixture, empty_mass: float, trace: Trace
    ) -> Mixture | None:
        """Return the best iterate, or None if a component became empty."""

    def ascend(
        self,
        family: Constraints,
        base: Mixture,
        basis: Floats,
        parameters: Indices,
        trace: Trace,
        n_iterations: int,
        correction: tuple[float, float, Floats] | None,
    ) -> Floats:
        """See ck_ascend_likelihood."""

class Density:
    """One copula, ready for rows (n, d) of any strides. A u outside [0, 1] is a ValueError."""

    def log_density(self, u: Floats, flips: int = 0) -> Floats:
        """`flips` reflects the first coordinate (1), the others (2), or all (3)."""

class Archimedean(Density):
    def __init__(self, family: str, dim: int, theta: float) -> None: ...
    def cdf(self, u: Floats) -> Floats: ...
    def scores(self, u: Floats) -> Floats:
        """Return the derivative of each row's log-density by theta."""

    def likelihood(self, u: Floats, weights: Floats | None = None) -> tuple[float, float]:
        """Return the weighted sums of the log-densities and of the scores."""

class Elliptical(Density):
    """A Gaussian copula, or with a margin a Student-t one; see ck_elliptical in copulas.h."""

    def __init__(
        self, dim: int, correlation: Floats | float, log_peak: float, margin: Mixture | None
    ) -> None:
        """`correlation` is the inverse Cholesky factor, or the correlation of every pair."""

class Nested(Density):
    def __init__(self, family: str, thetas: Floats, by_last: bool = True) -> None:
        """Without `by_last`, the "density" is the CDF's derivative by all other coordinates."""

class MixtureCopula(Density):
    def __init__(self, mixture: Mixture) -> None: ...

def concordance(order: Indices, first: Indices, second: Indices, weights: Floats) -> Floats:
    """Return each row's concordant weight less its discordant weight; see ck_ranked_pair."""

def pooled_ranks(
    clusters: tuple[Floats, Indices], candidates: tuple[Floats, Indices], tie_share: float
) -> Floats:
    """Take sorted values and their places, as ck_pooled_ranks does. Return (K, m, n + p)."""

class Candidates:
    """Each cluster's column with each candidate row, (K, m, n); see ck_candidates in copulas.h."""

    def __init__(
        self,
        columns: Floats,
        family: str,
        least: float,
        most: float,
        df: float = 0,
        log_peak: float = 0,
    ) -> None:
        """`family` is an Archimedean one or "elliptical"."""

    def fit(
        self, assignments: Indices, starts: Floats | float, maximises: bool, to_beat: float
    ) -> tuple[Floats, Floats]:
        """Return theta and the log-likelihood for each assignment, which is an int32 row (K,)."""

def cdf_readings(values: Floats, offsets: Indices, thresholds: Floats, smooths: bool) -> Floats:
    """Return each unit's CDF at each threshold; see ck_cdf_readings in copulas.h."""

def pair_sums(columns: Floats, points: Floats, takes_minima: bool) -> Floats:
    """Return a sum over the rows for each point; see ck_pair_sums in copulas.h."""

def law_values(is_beta: bool, parameters: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """Return the log-densities and CDFs of beta or gamma laws; see ck_laws in copulas.h."""

class Raster:
    """Values (frames, z, y, x, bands), packed. The methods are those of regions/regions.h."""

    values: Array
    is_counted: Array | None
    shape: tuple[int, ...]  # of the grid

    def __init__(self, values: Array, is_counted: Array | None = None) -> None:
        """The values are uint8, uint16, float32 or float64."""

    def shrunk(self, shape: Sequence[int]) -> Array: ...
    def blurred(self, axis: int, taps: Array) -> Array: ...
    def gradient_norm(self, gains: Iterable[float]) -> Array:
        """`gains` are for z, y and x."""

    def watershed(self) -> LabelMap: ...

class LabelColours:
    def __init__(self, means: Floats, gains: Floats, variances: Floats) -> None: ...

class LabelMap:
    """int32 labels (frames, z, y, x), from -1 to `n_labels` - 1. They must not be changed."""

    labels: Indices
    n_labels: int

    def __init__(self, labels: Indices, n_labels: int) -> None: ...
    def runs(self) -> tuple[Indices, Indices, Indices]:
        """Return where each label's runs begin, and the runs' first pixels and lengths."""

    def snapped(self, colours: LabelColours, image: Raster) -> LabelMap: ...
    def pieces(self, colours: LabelColours, least: int) -> LabelMap: ...
    def moments(self, values: Raster) -> Floats:
        """Return the counts, means and variances, each (n_labels, bands)."""

    def borders(self, values: Raster, face_areas: Iterable[float]) -> tuple[Indices, Floats]:
        """Return each border's two labels, and its area and sums. `face_areas` are for z, y, x."""

    def contours(self, into: Indices, steps: Indices, heights: Array) -> Array: ...

def merge_costs(
    regions: Floats, ends: Indices, borders: Floats, weights: Floats, floors: Floats
) -> Floats:
    """See ck_region_graph in regions/regions.h."""

def merge_regions(
    regions: Floats, ends: Indices, borders: Floats, weights: Floats, floors: Floats, slack: float
) -> tuple[Indices, Indices, Floats, Indices, Floats]:
    """Return the four arrays of ck_hierarchy, and each region's size when it joined another."""
