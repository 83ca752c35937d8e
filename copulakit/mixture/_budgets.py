"""How much work a search may take, and the samples of rows and levels that keep it within that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from copulakit._support.typing import Indices
from copulakit.margins._empirical import EmpiricalMargin
from copulakit.margins._levels import LevelTable
from copulakit.mixture._family import Family
from copulakit.mixture._objective import Objective


@dataclass(frozen=True)
class Budgets:
    """IDR and `CopulaMixture` use some of these too, and change them where they must."""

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

    effort: float = 1.0  # scales the numbers of starts, leaders and moves

    # In operations per iteration.
    full_effort_work: float = 1e7  # beyond it, the numbers of runs shrink
    long_work: float = 1e7  # beyond it, a kernel has use for threads, and boxes slow a polish
    threaded_work: float = 1e6  # below it, threads would mostly wait for the interpreter
    most_box_work: float = 1e8  # beyond it, levels race as thin; so many still show the clusters
    box_steps: int = 6  # of pseudo-EM, which then undo most of the bias of that
    # Rows of dozens of wide values climb for hundreds of costly iterations, and gain far less on
    # the way than their sampling error. So beyond this work the default tolerance is wider, and
    # candidates are compared before they have converged.
    slow_box_work: float = 3e7
    slow_tol: float = 5e-4
    trial_tol: float = 5e-3
    # With more wide values in a typical row, a fit with correlations costs fifty without them.
    most_correlated_sides: int = 24

    # The proxy is a larger sample. It judges the finalists, and does most of the final climb.
    proxy_factor: int = 6  # times the race's rows
    proxy_rows_each: int = 40  # for each parameter, if that is more
    proxy_levels: int = 512
    proxy_iterations: int = 60  # with the tolerance below, until its own noise is reached
    proxy_tol: float = 2e-4
    # A fit ends on the proxy if all rows could add no more than this to its value.
    negligible_gain: float = 0.0
    box_thinning: int = 3  # boxes cost some 30 times as much as other rows, so it has fewer
    least_boxes_each: int = 4
    # Under diagonal matrices, the levels of more columns than this cost more than the rows do.
    most_columns: int = 200
    fewest_levels: int = 16

    # The scan for a rare cluster. It sees some 25 rows of one that has 100 in a million.
    scanned_rows: int = 2**16  # at the least
    scan_thinning: int = 4  # at the most, it sees one row in so many
    suspects: int = 256  # the least likely rows, of which every pair is compared
    rare_iterations: int = 30  # a real one is ahead by then

    rescue_steps: int = 20  # of pseudo-EM, which bring a user's poor start within reach
    scored_rows: int = 2**14  # on which a search's candidates are compared
    following_effort: float = 0.4  # of a race that begins with a like model's winner
    following_starts: int = 7  # the fewest that it has: one of each kind
    following_box_work: float = 3e7  # its `most_box_work`
    patience: int = 2  # sizes in a row that gain nothing, after which a kind of model is dropped
    slack: float = 0.05  # per row and column: what a screened start may still gain

    def for_followers(self) -> "Budgets":
        """A race that has a like model's fit to start from is worth fewer boxes."""
        return replace(self, most_box_work=min(self.most_box_work, self.following_box_work))

    def for_outsiders(self) -> "Budgets":
        """Among dozens of candidates, few matter: each size's first, and the last size's leader."""
        work = min(self.most_box_work, self.threaded_work)
        less: Any = {"most_box_work": work, "slow_box_work": -1, "trial_tol": self.trial_tol / 2}
        return replace(self, effort=self.effort / 2, following_starts=3, **less)

    def for_cheap_boxes(self) -> "Budgets":
        """Levels with no correlations cost little, and have many optima."""
        return replace(self, effort=2 * self.effort)

    def _fewest_rows(self, family: Family) -> int:
        return self.rows_per_mean * family.n_components * family.dim

    def race_rows(self, family: Family) -> int:
        by_size = min(500 * (family.n_components - 4), 10_000)
        return max(self.rows, by_size, self._fewest_rows(family))

    def _affordable_levels(self, family: Family, wanted: int) -> int:
        most = self.most_columns * wanted // family.dim if family.is_compact else wanted
        return min(wanted, max(self.fewest_levels, most))

    def for_race(self, objective: Objective, sample: LevelTable, family: Family) -> Objective:
        """Only ranks get fewer levels. Those of warps cost little, and would lose their gaps."""
        table = sample
        if objective.margins.sees_ranks_only:
            n_levels = min(max(self.levels, 32 * family.n_components), 2 * self.levels)
            table = table.coarsened(self._affordable_levels(family, n_levels))
            table = table if sample is objective.table else table.with_fewer_wide_levels()
        if self.most_box_work:
            boxed = objective.on(table, is_rough=True)
            if box_work(boxed, family) <= self.most_box_work:
                return boxed
        return objective.on(table.thinned(), is_rough=True)

    def for_screening(self, raced: Objective, family: Family) -> Objective:
        """Take half of the race's sample, on still fewer levels."""
        half = raced.table.sampled(max(self.race_rows(family) // 2, self._fewest_rows(family)))
        n_levels = max(self.screening_levels, 8 * family.n_components)
        return raced.on(half.coarsened(n_levels), is_rough=True)

    def proxy_table(
        self, objective: Objective, family: Family, kept: Indices | None, boxes: bool = True
    ) -> LevelTable | None:
        """Return a quicker table to climb on, if one is worth having. It has the `kept` rows."""
        n_rows, n_raced = objective.likelihood.n_rows, self.race_rows(family)
        n_levels = self._affordable_levels(family, self.proxy_levels)
        if n_rows <= n_raced and 4 * n_levels >= min(n_rows, self.proxy_levels):
            return None
        size, is_ranked = family.n_parameters, objective.margins.sees_ranks_only
        n_sampled = max(self.proxy_factor * n_raced, self.proxy_rows_each * size)

        # The sample is always the same, so that a fit from a given start needs no seed.
        def sampled(table: LevelTable) -> LevelTable:
            table = table.sampled(n_sampled)
            if not boxes:
                return table.thinned()
            table = table.with_fewer_wide_levels() if is_ranked else table
            if n_rows <= n_sampled:
                return table
            return table.with_fewer_boxes(self.box_thinning, self.least_boxes_each * size)

        table = objective.table.keeping(kept, sampled)
        return table.coarsened(n_levels) if is_ranked else table


BUDGETS = Budgets()
# Segments hardly change with the last hundredth of the likelihood, and people wait for them.
IMAGE_BUDGETS = replace(
    BUDGETS, effort=0.5, proxy_iterations=150, most_box_work=1e7, negligible_gain=0.035
)


def box_work(objective: Objective, family: Family) -> float:
    """Count roughly the operations that boxes add to an iteration, if it is normal."""
    sides = objective.rows.wide_sides()
    if family.covariance_type == "diag" and not family.student:  # it has tables by level
        return family.n_components * 6.0 * family.dim * len(sides)
    products = sides**3 * (family.covariance_type != "diag")
    return family.n_components * float((300 * sides + products + 3 * family.dim**2).sum())


def iteration_work(objective: Objective, n_rows: int, family: Family) -> float:
    """Count roughly the operations of an iteration. A Student box costs ten normal ones."""
    per_row = 40 + 6 * family.dim + (family.covariance_type != "diag") * family.dim**2
    on_rows = (n_rows + 8 * family.dim) * per_row
    on_margins = 400 * len(objective.knots.u) * objective.margins.sees_ranks_only
    on_boxes = box_work(objective, family) * (10 if family.student else 1)
    return family.n_components * (on_rows + on_margins) + on_boxes


def has_many_ties(margins: Sequence[EmpiricalMargin], weight: float) -> bool:
    """Say whether a typical row has so many wide values that correlations are too costly."""
    n_wide = sum(margin.counts[margin.wide.indices].sum() for margin in margins)
    return n_wide > BUDGETS.most_correlated_sides * weight
