"""Allocates one group of rows after another, for one number of clusters and one family."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, permutations
from math import comb, perm

import numpy as np

from copulakit._support.progress import Progress
from copulakit._support.typing import Floats, Indices
from copulakit.coclust._judge import Judge, model_of
from copulakit.coclust._margins import EmpiricalMargins, GrowingMargins, NormalMargins
from copulakit.coclust._search import Found, best_assignment, best_of
from copulakit.coclust._similarity import Similarity
from copulakit.copulas._fitting.result import CopulaFit, estimate
from copulakit.copulas._rotated import rotated_fit, turned_back

_FIRST_DF = 4.0
# Fits times values, with each fit's own cost counted as so many values: about a minute.
_MOST_EXHAUSTIVE_WORK, _WORK_PER_FIT = 2e9, 300


@dataclass(frozen=True)
class Rules:
    """The estimator's parameters, once `copula` is one family."""

    family: str
    df: float | None
    aggregate: str
    margins: str
    ties: str
    method: str
    search: str

    @property
    def is_rotated(self) -> bool:
        return self.family.endswith("_180")

    @property
    def has_free_df(self) -> bool:
        return self.family == "student_t" and self.df is None


class Allocation:
    def __init__(self, X: Floats, n_clusters: int, rules: Rules) -> None:
        self.X, self.n_clusters, self.rules = X, n_clusters, rules
        self.groups: list[Indices] = []
        self.path: list[float] = []
        self._margins: GrowingMargins = (
            NormalMargins(n_clusters)
            if rules.margins == "normal"
            else EmpiricalMargins(n_clusters, rules.ties)
        )
        self._df = _FIRST_DF if rules.has_free_df else rules.df
        model = model_of(rules.family, n_clusters, self._df)
        self._theta = 0.5 if model.upper[0] < 1 else 2.0

    def _judge(self, rows: Indices) -> Judge:
        u = self._margins.columns(self.X[rows])
        return Judge(u, self.rules.family, self._df, self.rules.method)

    def _keep(self, rows: Indices, judge: Judge, found: Found) -> None:
        assignment, self._theta, value = found
        self._margins.add(self.X[rows[assignment]])
        self._sample = judge.sample(assignment)
        self.groups.append(rows[assignment])
        self.path.append(value)
        # Assignments are compared at one df, which is estimated afresh whenever the groups double.
        if self.rules.has_free_df and len(self.groups).bit_count() == 1:
            self.refit()

    def refit(self) -> CopulaFit:
        """Estimate every parameter on the groups so far."""
        fit = self.fit_of(self.rules)
        self._theta, self.path[-1] = float(fit.parameters[0]), fit.log_likelihood
        if self.rules.has_free_df:
            self._df = fit.copula.df
        return fit

    def fit_of(self, other: Rules) -> CopulaFit:
        """Fit any family to these groups."""
        sample = self._sample
        sample = turned_back(sample, 180) if other.is_rotated != self.rules.is_rotated else sample
        fit = estimate(model_of(other.family, self.n_clusters, other.df), sample, other.method)
        return rotated_fit(fit, 180) if other.is_rotated else fit

    def by_similarity(self, similarity: Similarity, progress: Progress) -> Iterator[None]:
        """Offer each candidate group, keep it if the likelihood rises, and then pause."""
        for rows in similarity.groups(self.n_clusters, self.rules.aggregate):
            judge = self._judge(rows)
            if self.groups:
                found = best_assignment(
                    judge, self.X.shape[1], self.rules.search, self._theta, self.path[-1]
                )
            else:
                found = judge.best(np.arange(self.n_clusters, dtype=np.int32)[None], self._theta)
            is_kept = not self.groups or found[2] > self.path[-1]
            if is_kept:
                self._keep(rows, judge, found)
            progress.step(self.path[-1] / (len(self.groups) * self.X.shape[1]))
            if is_kept:
                yield

    def exhaustively(self, progress: Progress) -> Iterator[None]:
        """Keep the best of all groups of unused rows, in every order, and then pause."""
        K, unused = self.n_clusters, np.arange(len(self.X))
        while len(unused) >= K:
            if len(self.groups) == 1:
                check_exhaustive_work(self.X.shape, K, len(self.X) // K)
            judge = self._judge(unused)
            assignments = (permutations if self.groups else combinations)(range(len(unused)), K)
            self._keep(unused, judge, best_of(judge, assignments, self._theta))
            unused = np.setdiff1d(unused, self.groups[-1])
            progress.step(self.path[-1] / (len(self.groups) * self.X.shape[1]))
            yield


def check_exhaustive_work(shape: tuple[int, ...], n_clusters: int, n_groups: int) -> None:
    (n, p), K = shape, n_clusters
    fits = [comb(n, K)] + [perm(n - step * K, K) for step in range(1, n_groups)]
    work = sum(count * (_WORK_PER_FIT + (step + 1) * p * K) for step, count in enumerate(fits))
    if work > _MOST_EXHAUSTIVE_WORK:
        raise ValueError(
            f"the exhaustive algorithm is for small tables: {n:,} rows in {K} clusters would take "
            f"about 10^{len(str(sum(fits))) - 1} fits. Try fewer clusters, or the default algorithm"
        )
