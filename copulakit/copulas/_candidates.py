"""Families to fit, from names such as "clayton_180" or "nested_frank"."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from copulakit.copulas._base import Copula
from copulakit.copulas._elliptical import Elliptical, Gaussian, StudentT
from copulakit.copulas._fitting.elliptical import EllipticalModel
from copulakit.copulas._fitting.model import Model
from copulakit.copulas._fitting.result import CopulaFit, estimate, warn_of_troubles
from copulakit.copulas._fitting.sample import Sample
from copulakit.copulas._names import (
    FAMILIES,
    distinct_rotations,
    family_of,
    name_of,
    split_rotation,
)
from copulakit.copulas._nested import Nested
from copulakit.copulas._parametric import ParametricCopula
from copulakit.copulas._rotated import Rotated, flips_of, rotated_fit, turned_back

_AUTOMATIC = ("gaussian", "frank", "clayton", "gumbel")
_NAME = re.compile(r"(?:(nested|exchangeable)[ _-])?(.*)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Candidate:
    model: Model
    degrees: int

    @cached_property
    def is_plain_gaussian(self) -> bool:
        """Whether it is Gaussian and not rotated, with a correlation for each pair."""
        model = self.model
        is_gaussian = isinstance(model, EllipticalModel) and model.family is Gaussian
        return is_gaussian and not self.degrees and len(model.names) == math.comb(model.dim, 2)

    def copula(self, x: Any) -> Any:
        copula = self.model.copula(x)
        return Rotated(copula, self.degrees) if self.degrees else copula

    def unturned(self, sample: Sample) -> Sample:
        """Return the sample as the model itself sees it."""
        return turned_back(sample, self.degrees) if self.degrees else sample

    def estimate(self, sample: Sample, method: str) -> CopulaFit:
        fit = estimate(self.model, self.unturned(sample), method)
        return rotated_fit(fit, self.degrees) if self.degrees else fit

    def fit(self, sample: Sample, method: str) -> CopulaFit:
        """Estimate, and warn the caller's own caller of any trouble."""
        fit = self.estimate(sample, method)
        warn_of_troubles(fit, stacklevel=4)
        return fit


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


def candidate_of(argument: str, name: Any, dim: int, df: float | None = None) -> Candidate:
    name, degrees = split_rotation(name)
    parts = _NAME.fullmatch(name) if isinstance(name, str) else None
    prefix, family = parts.groups("") if parts else ("", name)
    family = family_of(argument, repr(family) if isinstance(family, Copula) else family)
    if df is not None and family is not StudentT:
        raise ValueError(f"df is for a Student-t copula, not for {name_of(family)}")
    options: dict[str, Any] = {} if df is None else {"df": df}
    if dim == 1:
        return Candidate(FAMILIES["independence"]._model(1), 0)
    flips_of(degrees or 0, dim)
    if prefix.lower() == "nested":
        return Candidate(Nested._model(dim, family), degrees or 0)
    options |= {"structure": "exchangeable"} if prefix and issubclass(family, Elliptical) else {}
    return Candidate(family._model(dim, **options), degrees or 0)


def candidates_of(copula: Any, dim: int) -> list[Candidate]:
    names = as_name(copula)
    if names in ("auto", "best"):
        turns = ((name, turn) for name in _AUTOMATIC for turn in distinct_rotations(name, dim))
        names = [f"{name}_{turn}" if turn else name for name, turn in turns]
    if names == []:
        raise ValueError("copula is an empty list")
    listed = names if isinstance(names, list) else [names]
    return [candidate_of('copula, unless "auto",', name, dim) for name in listed]
