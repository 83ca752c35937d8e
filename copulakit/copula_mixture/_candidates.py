"""The copula families that a cluster may have, from the estimator's `copula` argument."""

import re
from dataclasses import dataclass
from typing import Any

from copulakit.copulas._base import Copula
from copulakit.copulas._elliptical import Elliptical
from copulakit.copulas._fitting.model import Model
from copulakit.copulas._names import FAMILIES, family_of, name_of
from copulakit.copulas._nested import Nested
from copulakit.copulas._parametric import ParametricCopula
from copulakit.copulas._rotated import Rotated, flips_of
from copulakit.copulas._select import distinct_rotations

_AUTOMATIC = ("gaussian", "frank", "clayton", "gumbel")
_NAME = re.compile(r"(?:(nested|exchangeable)[ _-])?(.*?)(?:[ _-]?(90|180|270))?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Candidate:
    model: Model
    degrees: int

    def copula(self, x: Any) -> Any:
        copula = self.model.copula(x)
        return Rotated(copula, self.degrees) if self.degrees else copula


def as_name(choice: Any) -> Any:
    """Spell a class, or a copula whose parameters do not matter, as text. Leave the rest."""
    if isinstance(choice, list | tuple):
        return [as_name(one) for one in choice]
    if isinstance(choice, Rotated):
        return (
            f"{as_name(choice.copula)}_{choice.degrees}"
            if choice.degrees
            else as_name(choice.copula)
        )
    if isinstance(choice, Nested):
        return f"nested_{name_of(choice.family)}"
    if isinstance(choice, Elliptical) and choice.dim > 2 and choice._correlation.is_one_number:
        return f"exchangeable_{name_of(type(choice))}"
    family = type(choice) if isinstance(choice, ParametricCopula) else choice
    return name_of(family) if any(family is known for known in FAMILIES.values()) else choice


def _candidate(name: Any, dim: int) -> Candidate:
    parts = _NAME.fullmatch(name) if isinstance(name, str) else None
    prefix, family, degrees = parts.groups("") if parts else ("", name, "")
    family = family_of(
        'copula, unless "auto",', repr(family) if isinstance(family, Copula) else family
    )
    if dim == 1:
        return Candidate(FAMILIES["independence"]._model(1), 0)
    flips_of(int(degrees or 0), dim)
    if prefix.lower() == "nested":
        return Candidate(Nested._model(dim, family), int(degrees or 0))
    options = {"structure": "exchangeable"} if prefix and issubclass(family, Elliptical) else {}
    return Candidate(family._model(dim, **options), int(degrees or 0))


def candidates_of(copula: Any, dim: int) -> list[Candidate]:
    names = as_name(copula)
    if names in ("auto", "best"):
        turns = ((name, turn) for name in _AUTOMATIC for turn in distinct_rotations(name, dim))
        names = [f"{name}_{turn}" if turn else name for name, turn in turns]
    if names == []:
        raise ValueError("copula is an empty list")
    return [_candidate(name, dim) for name in (names if isinstance(names, list) else [names])]
