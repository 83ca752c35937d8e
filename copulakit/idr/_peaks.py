"""Peaks as they were read, and rows as they are after merging."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from copulakit._support.typing import Floats, Indices

# A chromosome's number and a position share one 64-bit key.
POSITION_BITS = 40
MOST_POSITION = 2 ** (POSITION_BITS - 2)
MOST_SEQUENCES = 2**21
NO_SUMMIT = -1


@dataclass(frozen=True, eq=False)
class Peaks:
    chromosomes: pd.Categorical
    strands: pd.Categorical
    starts: Indices
    ends: Indices
    summits: Indices  # offsets from the start, or NO_SUMMIT
    signals: Floats  # the column to rank by
    names: pd.Categorical
    values: Floats  # (n, 3): signalValue, pValue and qValue, or -1

    def __len__(self) -> int:
        return len(self.starts)

    def take(self, which: Indices) -> Self:
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))

    @property
    def summit_positions(self) -> Indices:
        return np.where(self.summits == NO_SUMMIT, NO_SUMMIT, self.starts + self.summits)


@dataclass(frozen=True, eq=False)
class Members:
    """One replicate's part in each merged row: a run of its sorted peaks, which may be empty."""

    peaks: Peaks
    firsts: Indices
    counts: Indices
    starts: Indices  # -1 where it has no peak
    ends: Indices
    summits: Indices
    signals: Floats  # 0 where it has no peak

    def take(self, which: Indices) -> Self:
        columns = (getattr(self, field.name)[which] for field in fields(self)[1:])
        return type(self)(self.peaks, *columns)


@dataclass(frozen=True, eq=False)
class MergedPeaks:
    rows: Peaks  # their signals are merged over the replicates
    replicates: list[Members]
    is_listed: bool  # the rows are those of a peak list

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: Indices) -> Self:
        replicates = [members.take(which) for members in self.replicates]
        return type(self)(self.rows.take(which), replicates, self.is_listed)

    def scores(self) -> Floats:
        """Return the signals to rank, (n, replicates). A missing peak is below any negative one."""
        columns = []
        for members in self.replicates:
            lowest = members.signals.min(initial=0)
            floor = np.nextafter(lowest, -np.inf) if lowest < 0 else 0.0
            columns.append(np.where(members.counts > 0, members.signals, floor))
        return np.column_stack(columns)
