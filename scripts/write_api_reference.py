"""Writes docs/api.md from the docstrings: ``python scripts/write_api_reference.py``."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import copulakit as ck

PAGE = Path(__file__).resolve().parents[1] / "docs" / "api.md"
_FEWEST_SHARED_MEMBERS = 5
INTRODUCTION = """\
# API reference

These names, those of [`copulakit.cython_api`](cython.md) and the command line are public, and stay
compatible between releases. All else is private. `help()` on any name or method says more, and
has an example. Estimators also have scikit-learn's `get_params` and `set_params`.
"""


def _call(name: str, function: Any) -> str:
    signature = inspect.signature(function)
    plain = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.name != "self"
    ]
    return f"`{name}{inspect.Signature(plain)}`"


def _one_line(text: str) -> str:
    return " ".join(text.split()).replace("|", r"\|").replace("``", "`")


def _table(doc: str, section: str) -> str:
    """Lay out a docstring's section of names, their types and their descriptions."""
    found = re.search(rf"{section}s\n-+\n(.*?)(\n\n|$)", doc, re.DOTALL)
    entries = re.findall(r"^(\S.*?)(?: : (.*))?$((?:\n .*)*)", found[1] if found else "", re.M)
    rows = (
        f"| `{names}` | {_one_line(kind.partition(', default=')[0])} | {_one_line(text)} |\n"
        for names, kind, text in entries
    )
    return (
        f"| {section} | Type | Meaning |\n| --- | --- | --- |\n{''.join(rows)}" if entries else ""
    )


def _members(kind: type) -> list[str]:
    """List the public methods and properties that copulakit, not scikit-learn, gives a class."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("copulakit")]
    names = {name for base in own for name in vars(base) if not name.startswith(("_", "set_"))}
    return [
        _call(name, member) if callable(member := getattr(kind, name)) else f"`{name}`"
        for name in sorted(names)
    ]


def _entry(name: str, value: Any, described: dict[frozenset, str]) -> Iterator[str]:
    """`described` has the members of the classes so far, which later ones may refer to."""
    doc, is_result = inspect.getdoc(value) or "", name in ("Segmentation", "CopulaFit")
    yield f"### {name}\n"
    yield "" if is_result else f"{_call(name, value)}\n"
    yield re.split(r"\n\n\w+\n-+\n", doc)[0] + "\n"
    yield from (_table(doc, section) for section in ("Parameter", "Attribute"))
    if inspect.isclass(value) and not is_result and (members := _members(value)):
        like = max((known for known in described if known <= set(members)), key=len, default=())
        listed = [f"those of `{described[like]}`"] if like else []
        yield f"Members: {', '.join(listed + [one for one in members if one not in like])}\n"
        if len(members) > _FEWEST_SHARED_MEMBERS:
            described.setdefault(frozenset(members), name)


def reference() -> str:
    parts, described = [INTRODUCTION], {}
    for module in (ck, ck.copulas, ck.plot):
        parts.append(f"## {module.__name__}\n")
        for name in module.__all__:
            if not inspect.ismodule(value := getattr(module, name)):
                parts += _entry(name, value, described)
    return "\n".join(filter(None, parts))


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
