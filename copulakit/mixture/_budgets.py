"""How much work a search may take, and the samples of rows and levels that keep it within that."""

from dataclasses import dataclass

from copulakit._support.typing import Indices
from copulakit.margins._levels import LevelTable
from copulakit.mixture._family import Family
from copulakit.mixture._objective import Objective


@dataclass(frozen=True)
class Budgets:
    """IDR and `CopulaMixture` race with the first four, and change them where they must."""

    starts: int = 14  # two of each kind
    rows: int = 3000  # enough to tell a good mixture from a poor one
    levels: int = 128  # a margin's cost is per level, and the optima hardly move beyond this
    screening_steps: int = 8  # most starts show by then where they lead
    screening_tol: float = 1e-3
    screening_levels: int = 96
    leaders: int = 6  # go on after the screening, and half of them to the end
    short_run: int = 10  # iterations at the least, to order the leaders
    # Runs within `tol` are taken for one optimum. A sample's noise hides smaller gains.
    tol: float = 1e-4
    sample_tol: float = 3e-4
    noise: float = 5  # over the root of the rows: a run this far behind may still be preferred
    most_components: int = 10  # larger problems get no more moves or iterations than this size
    rows_per_mean: int = 10  # with fewer, overfitted matrices decide which start looks best

    # In operations per iteration.
    full_effort_work: float = 1e7  # beyond it, the numbers of runs shrink
    threaded_work: float = 1e6  # below it, threads would mostly wait for the interpreter
    most_box_work: float = 1e8  # beyond it, levels race as thin; so many still show the clusters

    # The proxy is a larger sample. It judges the finalists, and does most of the final climb.
    proxy_factor: int = 6  # times the race's rows
    proxy_rows_each: int = 40  # for each parameter, if that is more
    proxy_levels: int = 512
    proxy_iterations: int = 60  # with the tolerance below, until its own noise is reached
    proxy_tol: float = 2e-4
    box_thinning: int = 3  # boxes cost some 30 times as much as other rows, so it has fewer
    least_boxes_each: int = 4
    # Under diagonal matrices, the levels of more columns than this cost more than the rows do.
    most_columns: int = 200
    fewest_levels: int = 16

    # The scan for a rare cluster. It sees some 25 rows of one that has 100 in a million.
    scanned_rows: int = 2**18
    scan_thinning: int = 4  # of more rows than that, it sees one in so many
    suspects: int = 256  # the least likely rows, of which every pair is compared
    rare_odds: float = 0.7  # it is climbed if it promises this share of what a merge loses

    rescue_steps: int = 20  # of pseudo-EM, which bring a user's poor start within reach
    scored_rows: int = 2**14  # on which a search's candidates are compared
    following_effort: float = 0.4  # of a race that begins with a like model's winner
    slack: float = 0.05  # per row and column: what a screened start may still gain


BUDGETS = Budgets()


def _fewest_rows(family: Family) -> int:
    return BUDGETS.rows_per_mean * family.n_components * family.dim


def race_rows(family: Family) -> int:
    return max(BUDGETS.rows, min(500 * (family.n_components - 4), 10_000), _fewest_rows(family))


def _affordable_levels(family: Family, wanted: int) -> int:
    most = BUDGETS.most_columns * wanted // family.dim if family.is_compact else wanted
    return min(wanted, max(BUDGETS.fewest_levels, most))


def _box_work(objective: Objective, family: Family) -> float:
    """Count roughly the operations that wide levels add to an iteration, if it is normal."""
    sides = objective.rows.wide_sides()
    products = sides**3 * (family.covariance_type != "diag")
    return family.n_components * float((300 * sides + products).sum())


def iteration_work(objective: Objective, n_rows: int, family: Family) -> float:
    """Count roughly the operations of an iteration. A Student box costs ten normal ones."""
    per_row = 40 + 6 * family.dim + (family.covariance_type != "diag") * family.dim**2
    on_rows = (n_rows + 8 * family.dim) * per_row
    on_margins = 400 * len(objective.knots.u) * objective.margins.sees_ranks_only
    on_boxes = _box_work(objective, family) * (10 if family.student else 1)
    return family.n_components * (on_rows + on_margins) + on_boxes


# Only ranks get fewer levels. Those of warps cost little, and coarse ones would close their gaps.


def for_race(objective: Objective, sample: LevelTable, family: Family, boxes: bool) -> Objective:
    table = sample
    if objective.margins.sees_ranks_only:
        n_levels = min(max(BUDGETS.levels, 32 * family.n_components), 2 * BUDGETS.levels)
        table = table.coarsened(_affordable_levels(family, n_levels))
        table = table if sample is objective.table else table.with_fewer_wide_levels()
    if boxes and _box_work(boxed := objective.on(table, True), family) <= BUDGETS.most_box_work:
        return boxed
    return objective.on(table.thinned(), is_rough=True)


def for_screening(raced: Objective, family: Family) -> Objective:
    """Take half of the race's sample, on still fewer levels."""
    half = raced.table.sampled(max(race_rows(family) // 2, _fewest_rows(family)))
    n_levels = max(BUDGETS.screening_levels, 8 * family.n_components)
    return raced.on(half.coarsened(n_levels), is_rough=True)


def proxy_of(objective: Objective, family: Family, kept: Indices | None) -> Objective | None:
    """Return a quicker objective to climb, if one is worth having. It has the `kept` rows."""
    n_rows, n_levels = objective.likelihood.n_rows, _affordable_levels(family, BUDGETS.proxy_levels)
    if n_rows <= race_rows(family) and 4 * n_levels >= min(n_rows, BUDGETS.proxy_levels):
        return None
    size, is_ranked = family.n_parameters, objective.margins.sees_ranks_only
    n_sampled = max(BUDGETS.proxy_factor * race_rows(family), BUDGETS.proxy_rows_each * size)

    # The sample is always the same, so that a fit from a given start needs no seed.
    def sampled(table: LevelTable) -> LevelTable:
        table = table.sampled(n_sampled)
        table = table.with_fewer_wide_levels() if is_ranked else table
        if n_rows <= n_sampled:
            return table
        return table.with_fewer_boxes(BUDGETS.box_thinning, BUDGETS.least_boxes_each * size)

    table = objective.table.keeping(kept, sampled)
    return objective.on(table.coarsened(n_levels) if is_ranked else table, is_rough=True)
