"""Quick stand-ins for a likelihood: samples of its rows on fewer levels, and what they cost."""

from copulakit.margins._levels import LevelTable
from copulakit.mixture._family import Family
from copulakit.mixture._likelihood import Likelihood

_FEWEST_LEVELS, _SCREENING_LEVELS, _PROXY_LEVELS = 16, 96, 512
# Compact mixtures with more columns than this get fewer levels in proportion.
_MOST_COLUMNS_AT_FULL_LEVELS = 200
# Beyond this, the race takes every level for thin. So many tied columns show the clusters even so.
_MOST_BOX_WORK = 1e8
# A Student box costs about this many normal ones.
_SCALE_NODES = 10
# A proxy has this many times the race's rows, or more for each parameter.
_PROXY_FACTOR, _PROXY_ROWS_EACH = 6, 40
# Rows with wide or missing values cost some 30 times as much as others, so it has fewer of them.
_BOX_THINNING, _LEAST_BOXES_EACH = 3, 4


def _fewest_rows(family: Family) -> int:
    """With fewer, overfitted matrices decide which start looks best."""
    return 10 * family.n_components * family.dim


def race_rows(family: Family) -> int:
    """Return how many rows it takes to tell a good mixture from a poor one."""
    return max(3000, min(500 * (family.n_components - 4), 10_000), _fewest_rows(family))


def _affordable_levels(family: Family, wanted: int) -> int:
    """Under diagonal matrices, the levels of very many columns cost more than the rows do."""
    if not family.is_compact:
        return wanted
    return min(wanted, max(_FEWEST_LEVELS, _MOST_COLUMNS_AT_FULL_LEVELS * wanted // family.dim))


def _box_work(likelihood: Likelihood, family: Family) -> float:
    """Count roughly the operations that wide levels add to an iteration, if it is normal."""
    sides = likelihood.rows.wide_sides()
    products = sides**3 * (family.covariance_type != "diag")
    return family.n_components * float((300 * sides + products).sum())


def iteration_work(likelihood: Likelihood, n_rows: int, family: Family) -> float:
    """Count roughly the operations of an iteration: on the rows, on the margins and on boxes."""
    per_row = 40 + 6 * family.dim + (family.covariance_type != "diag") * family.dim**2
    on_rows = (n_rows + 8 * family.dim) * per_row
    on_margins = 0 if likelihood.warps else 400 * len(likelihood.knots.u)
    on_boxes = _box_work(likelihood, family) * (_SCALE_NODES if family.student else 1)
    return family.n_components * (on_rows + on_margins) + on_boxes


# Under warps, no stand-in changes the levels. They cost little, they hold their own cells, and
# coarse ones would close the gaps that they see.


def for_race(
    likelihood: Likelihood, sample: LevelTable, family: Family, with_boxes: bool
) -> Likelihood:
    table = sample
    if not likelihood.warps:
        n_levels = min(max(128, 32 * family.n_components), 256)
        table = table.coarsened(_affordable_levels(family, n_levels))
        table = table if sample is likelihood.table else table.with_fewer_wide_levels()
    if with_boxes:
        boxed = likelihood.on(table, is_rough=True)
        if _box_work(boxed, family) <= _MOST_BOX_WORK:
            return boxed
    return likelihood.on(table.thinned(), is_rough=True)


def for_screening(raced: Likelihood, family: Family) -> Likelihood:
    """Take half of the race's sample, on still fewer levels."""
    half = raced.table.sampled(max(race_rows(family) // 2, _fewest_rows(family)))
    return raced.on(half.coarsened(max(_SCREENING_LEVELS, 8 * family.n_components)), is_rough=True)


def proxy_of(likelihood: Likelihood, family: Family) -> Likelihood | None:
    """Return a quicker likelihood to climb, if one is worth having."""
    n_levels = _affordable_levels(family, _PROXY_LEVELS)
    has_many_levels = 4 * n_levels < min(likelihood.n_rows, _PROXY_LEVELS)
    if likelihood.n_rows <= race_rows(family) and not has_many_levels:
        return None
    size = max(_PROXY_FACTOR * race_rows(family), _PROXY_ROWS_EACH * family.n_parameters)
    # The sample is always the same, so that a fit from a given start needs no seed.
    table = likelihood.table.sampled(size)
    table = table if likelihood.warps else table.with_fewer_wide_levels()
    if likelihood.n_rows > size:
        table = table.with_fewer_boxes(_BOX_THINNING, _LEAST_BOXES_EACH * family.n_parameters)
    return likelihood.on(table if likelihood.warps else table.coarsened(n_levels), is_rough=True)
