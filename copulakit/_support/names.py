"""Names of columns and files."""

import re
from typing import Any


def unused_name(name: str, taken: set[str]) -> str:
    """Return the name, with a number after it if it is taken, and mark the result as taken."""
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    taken.add(candidate)
    return candidate


def natural_order(name: str) -> list[str]:
    """A key that sorts part 2 before part 10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def names_of(X: Any) -> list[str] | None:
    """Return a DataFrame's column names, if all are text."""
    names = list(getattr(X, "columns", ()))
    return names if names and all(isinstance(name, str) for name in names) else None


def as_named(rows: Any, names: Any) -> Any:
    """Return a DataFrame if there are names, and else the rows as they are."""
    if names is None:
        return rows
    import pandas as pd

    return pd.DataFrame(rows, columns=list(names), copy=False)


def listed(items: list[str], most: int = 40) -> str:
    more = f", and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def aligned_lines(rows: list[list[str]]) -> list[str]:
    """Lay out a table, with its first column to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    padded = ([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])] for name, *cells in rows)
    return ["  ".join(cells).rstrip() for cells in padded]
