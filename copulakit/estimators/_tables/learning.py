"""Decides which columns of a table are categories, and what their levels are."""

import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from copulakit._support.checks import column_name, column_position
from copulakit._support.limits import MOST_LEVELS
from copulakit._support.names import natural_order
from copulakit._support.typing import Floats
from copulakit.estimators._tables.frames import as_table, columns_of, factorised
from copulakit.estimators._tables.vocabulary import Category, Level, Vocabulary, folded, plain, some

_FEW_LEVELS = 10  # so many are never identifiers, nor measurements with a typing error
_MOST_SPELLINGS = 10 * MOST_LEVELS  # beyond them, a column's values are no longer counted


@dataclass(frozen=True, eq=False)
class Tally:
    """What a column holds. Those of a table's chunks add up."""

    kind: str  # "number", "text", "category" or "rating"; booleans count as text
    counts: Counter[Level] = field(default_factory=Counter)

    @classmethod
    def of(cls, column: pd.Series, is_named: bool = False) -> "Tally":
        if isinstance(column.dtype, pd.CategoricalDtype):
            kind = "rating" if column.dtype.ordered and not is_named else "category"
        elif column.dtype.kind in "bOUS" or is_named:
            kind = "text"
        else:
            return cls("number")
        codes, values = factorised(column)
        counts = np.bincount(codes + np.intp(1), minlength=len(values) + 1)[1:]
        at = np.arange(len(values)) if kind == "rating" else np.flatnonzero(counts)
        return cls(kind, Counter({plain(values[i]): int(counts[i]) for i in at[:_MOST_SPELLINGS]}))

    def plus(self, other: "Tally") -> "Tally":
        counts = self.counts.copy()
        counts.update(other.counts if len(counts) < _MOST_SPELLINGS else ())
        return replace(other if self.kind == "number" else self, counts=counts)

    @property
    def spellings(self) -> list[list[Level]]:
        """Those of each level, the commonest first."""
        by_level: dict[str, list[Level]] = {}
        for value, _ in self.counts.most_common():
            by_level.setdefault(folded(value), []).append(value)
        return [own for key, own in by_level.items() if key]

    @property
    def reason_to_leave_out(self) -> str | None:
        n_levels = len(self.spellings)
        if n_levels > max(_FEW_LEVELS, self.counts.total() / 2):
            return "identifiers or free text"
        if n_levels > MOST_LEVELS:
            return f"more than {MOST_LEVELS:,} levels"
        return None


def tallies_of(named: Collection[int], X: Any) -> list[Tally]:
    return [Tally.of(column, j in named) for j, column in enumerate(columns_of(as_table(X)))]


def named_columns(wanted: Any, dim: int, names: Sequence[Any] | None) -> list[int]:
    """Return the positions that `categorical_features` lists."""
    if wanted is None or (isinstance(wanted, str) and wanted == "from_dtype"):
        return []
    if isinstance(wanted, str) or not isinstance(wanted, Iterable):
        raise ValueError(
            'categorical_features must be "from_dtype", None, or a list of names, of positions or '
            f"of one flag for each column; got {wanted!r}"
        )
    keys = list(wanted)
    if not (keys and all(isinstance(key, bool | np.bool_) for key in keys)):
        return [column_position("categorical_features", key, dim, names) for key in keys]
    if len(keys) != dim:
        raise ValueError(f"categorical_features has {len(keys)} flags, but X has {dim} columns")
    return np.flatnonzero(keys).tolist()


def _is_number(value: Level) -> bool:
    try:
        float(value)
    except ValueError:
        return False
    return True


def _in_order(levels: Iterable[Level]) -> list[Level]:
    return sorted(
        levels, key=lambda x: (1, natural_order(folded(x)), x) if isinstance(x, str) else (0, x)
    )


def category_of(tally: Tally, name: str, is_named: bool = False) -> Category:
    """The type category has declared its levels, so their spellings are not joined."""
    if tally.kind == "rating":
        return Category([*tally.counts], is_rating=True)
    reason, spellings = tally.reason_to_leave_out, tally.spellings
    if is_named and len(spellings) > MOST_LEVELS:
        raise ValueError(f"{name} is past the limit of {MOST_LEVELS:,} levels for a category")
    if reason and not is_named:
        warnings.warn(f"{name} holds {reason}, and is left out of the fit", stacklevel=6)
        return Category([])
    is_declared = tally.kind == "category"
    if alike := [own for own in spellings if own[1:]]:
        fate = "Its type is category, so they stay apart" if is_declared else "They count as one"
        others = f", as do those of {len(alike) - 1} more levels" if alike[1:] else ""
        warnings.warn(
            f"in {name}, the spellings {some(alike[0])} differ only in case, spaces or a full "
            f"stop{others}. {fate}",
            stacklevel=6,
        )
    return Category(_in_order(x for own in spellings for x in (own if is_declared else own[:1])))


def _holds_numbers(tally: Tally, takes_categories: bool) -> bool:
    """So does text that is mostly numbers, whose first word is then reported as a fault."""
    values = [value for value in tally.counts if folded(value)]
    numbers = [value for value in values if _is_number(value)]
    if tally.kind == "rating":
        return len(numbers) == len(values) and bool((np.diff(np.array(numbers, float)) > 0).all())
    is_typed = tally.kind == "category" or any(isinstance(value, bool) for value in values)
    if is_typed and takes_categories:
        return False
    is_mostly = len(numbers) > max(_FEW_LEVELS, 0.9 * len(values))
    return len(numbers) == len(values) or is_mostly


def learned(
    tallies: Sequence[Tally], named: Collection[int], names: Any, refusal: str | None
) -> Vocabulary:
    """`refusal` is the advice of an estimator that takes no categories. It does take ratings."""
    columns = {}
    for j, tally in enumerate(tallies):
        name = column_name(j, names)
        if j not in named and _holds_numbers(tally, refusal is None):
            continue
        if refusal is None or tally.kind == "rating":
            columns[j] = category_of(tally, name, j in named)
        else:
            raise ValueError(
                f"{name} holds categories, such as {some([*tally.counts][:2])}. {refusal}"
            )
    if len(columns) == len(tallies) > 0 and all(len(one.levels) < 2 for one in columns.values()):
        raise ValueError("no column of X has two levels or more that the fit can use")
    return Vocabulary(columns, len(tallies))


def without_lone_constants(
    vocabulary: Vocabulary, rows: Floats, names: Any
) -> tuple[Vocabulary, Floats]:
    """If no column of numbers varies, each becomes a category of one level."""
    others, columns = vocabulary.categories.others, dict(vocabulary.columns)
    if not others or any(np.fmin.reduce(rows[:, j]) != np.fmax.reduce(rows[:, j]) for j in others):
        return vocabulary, rows
    for j in others:
        value = float(np.fmax.reduce(rows[:, j]))
        columns[j] = Category([columns[j].levels[int(value)] if j in columns else value])
        rows[:, j] *= 0
        warnings.warn(
            f"{column_name(j, names)} is constant, and is left out of the fit", stacklevel=5
        )
    return replace(vocabulary, columns=dict(sorted(columns.items()))), rows
