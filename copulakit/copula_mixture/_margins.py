"""All margins of one or more clusters, in groups of like columns, and their values at rows."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from copulakit._support.typing import Floats
from copulakit.copula_mixture._rows import GAUSS_NODE, Rows
from copulakit.copulas._base import inside_unit_interval
from copulakit.margins._cluster_margin import PARAMETRIC, ClusterMargin
from copulakit.margins._laws import Normal
from copulakit.margins._margin_kinds import LikeColumns, MarginKind
from copulakit.margins._normal import normal_scores
from copulakit.margins._stacks import of_cluster, single, stacked


def _groups(keys: Iterable[Hashable]) -> list[list[int]]:
    members = defaultdict(list)
    for j, key in enumerate(keys):
        members[key].append(j)
    return list(members.values())


@dataclass(frozen=True, eq=False)
class StackedMargins:
    groups: list[list[int]]
    stacks: list[ClusterMargin]

    @classmethod
    def of(cls, margins: list[ClusterMargin]) -> "StackedMargins":
        groups = _groups((type(m.law), m.at_zero > 0, m.at_one > 0) for m in margins)
        return cls(groups, [stacked([margins[j] for j in group]) for group in groups])

    def of_cluster(self, k: int) -> "StackedMargins":
        return StackedMargins(self.groups, [of_cluster(stack, k) for stack in self.stacks])

    @cached_property
    def by_column(self) -> list[ClusterMargin]:
        """The first cluster's margins, as users see them."""
        found = {
            j: single(stack, place)
            for group, stack in zip(self.groups, self.stacks, strict=True)
            for place, j in enumerate(group)
        }
        return [found[j] for j in range(len(found))]


class MarginEstimator:
    def __init__(self, kinds: list[MarginKind]) -> None:
        self.is_parametric = all(kind.name in PARAMETRIC for kind in kinds)
        self._groups = _groups((kind.name, kind.atoms) for kind in kinds)
        self._parts = [(own, LikeColumns([kinds[j] for j in own])) for own in self._groups]

    def fit(self, rows: Rows, weights: Floats) -> StackedMargins:
        stacks = [like.fit(rows.columns[own], weights) for own, like in self._parts]
        return StackedMargins(self._groups, stacks)

    def moved(self, margins: StackedMargins, steps: Floats) -> StackedMargins:
        """`steps` is (2, d). See `Law.moved`."""
        stacks = [
            replace(stack, law=stack.law.moved(steps[:, own, None], like.least_spread))
            for (own, like), stack in zip(self._parts, margins.stacks, strict=True)
        ]
        return StackedMargins(self._groups, stacks)


class MarginValues:
    """What copulas need of the margins at some rows. Arrays are (clusters, columns, rows)."""

    def __init__(self, margins: StackedMargins, rows: Rows) -> None:
        self.margins, self.rows = margins, rows
        # For each group: normal scores or else the CDF below each value, and its jump there.
        self._parts: list[tuple[bool, Floats, Floats | None]] = []
        logs = []
        for own, stack in zip(margins.groups, margins.stacks, strict=True):
            x = rows.columns[own]
            if isinstance(stack.law, Normal) and not stack._has_masses and not rows.has_gaps:
                log_density, z = stack.law.log_density_and_scores(x)
                self._parts.append((True, z, None))
            else:
                log_density, below = stack._evaluate(x)
                jumps = stack._jumps(x) if rows.atoms[own].any() else None
                self._parts.append((False, below, jumps))
            logs.append(log_density)
        self.log_densities = self._joined(logs)
        self.log_density = self.log_densities.sum(axis=1)

    def _joined(self, parts: list[Floats]) -> Floats:
        if len(parts) == 1:
            return parts[0]
        whole = np.empty((len(parts[0]), len(self.rows.columns), parts[0].shape[2]))
        for own, part in zip(self.margins.groups, parts, strict=True):
            whole[:, own] = part
        return whole

    @cached_property
    def uniforms(self) -> Floats:
        """These are at the rows' points."""
        cells, parts = self.rows.cells, []
        for own, (is_normal, values, jumps) in zip(self.margins.groups, self._parts, strict=True):
            u = special.ndtr(values) if is_normal else values
            if cells is not None:
                u = u[..., cells.rows]
                if jumps is not None:
                    u += jumps[..., cells.rows] * cells.offsets[own]
            parts.append(inside_unit_interval(u))
        return self._joined(parts)

    @cached_property
    def scores(self) -> tuple[Floats, Floats | None]:
        """The mean of the normal scores over each row's points, and their variance, if any."""
        means, variances = [], []
        for is_normal, values, jumps in self._parts:
            if jumps is None:
                means.append(values if is_normal else normal_scores(inside_unit_interval(values)))
                variances.append(np.broadcast_to(0.0, values.shape))
                continue
            low, high = (
                normal_scores(inside_unit_interval(values + jumps * (0.5 + offset)))
                for offset in (-GAUSS_NODE, GAUSS_NODE)
            )
            means.append((low + high) / 2)
            variances.append((high - means[-1]) ** 2)
        has_variances = any(jumps is not None for _, _, jumps in self._parts)
        return self._joined(means), self._joined(variances) if has_variances else None
