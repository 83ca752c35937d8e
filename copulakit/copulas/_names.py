"""Finds a family from its class or its name."""

import re
from typing import Any

from copulakit.copulas._elliptical import Gaussian, StudentT
from copulakit.copulas._families.ali_mikhail_haq import AliMikhailHaq
from copulakit.copulas._families.clayton import Clayton
from copulakit.copulas._families.frank import Frank
from copulakit.copulas._families.genest_ghoudi import GenestGhoudi
from copulakit.copulas._families.gumbel import Gumbel
from copulakit.copulas._families.joe import Joe
from copulakit.copulas._independence import Independence

FAMILIES: dict[str, Any] = {
    "independence": Independence,
    "gaussian": Gaussian,
    "student_t": StudentT,
    "clayton": Clayton,
    "frank": Frank,
    "gumbel": Gumbel,
    "joe": Joe,
    "ali_mikhail_haq": AliMikhailHaq,
    "genest_ghoudi": GenestGhoudi,
}
SYMMETRIC = ("independence", "gaussian", "student_t")
_SHORT_NAMES = {"normal": Gaussian, "t": StudentT, "student": StudentT, "amh": AliMikhailHaq}
_BY_LETTERS = {name.replace("_", ""): family for name, family in (FAMILIES | _SHORT_NAMES).items()}


def family_of(argument: str, family: Any, choices: tuple[str, ...] = tuple(FAMILIES)) -> Any:
    """Return the class. Case, spaces, hyphens and underscores in a name do not matter."""
    found = family
    if isinstance(family, str):
        found = _BY_LETTERS.get("".join(filter(str.isalnum, family.lower())))
    if not any(found is FAMILIES[name] for name in choices):
        raise ValueError(
            f"{argument} must be one of {', '.join(map(repr, choices))}, or its class; "
            f"got {family!r}"
        )
    return found


def split_rotation(name: Any) -> tuple[Any, int | None]:
    """Part a name such as "clayton_180" from its degrees, which are None if it has none."""
    parts = re.fullmatch(r"(.*?)[ _-]?(0|90|180|270)", name) if isinstance(name, str) else None
    return (parts[1], int(parts[2])) if parts else (name, None)


def name_of(family: Any) -> str:
    return next(name for name, known in FAMILIES.items() if known is family)


def distinct_rotations(name: str, dim: int) -> tuple[int, ...]:
    """Return the rotations that give copulas which the family itself lacks."""
    if name in SYMMETRIC or (name == "frank" and dim == 2):
        return (0,)
    return (0, 90, 180, 270) if dim == 2 else (0, 180)
