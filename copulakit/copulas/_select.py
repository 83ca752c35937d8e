"""Chooses a family by an information criterion."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from copulakit._support.checks import check_choice
from copulakit.copulas._candidates import Candidate
from copulakit.copulas._fitting.result import CopulaFit, warn_of_troubles
from copulakit.copulas._fitting.sample import Sample
from copulakit.copulas._names import (
    FAMILIES,
    distinct_rotations,
    family_of,
    name_of,
    split_rotation,
)

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class FamilySelection:
    """The result of `select_family`.

    Attributes
    ----------
    best_fit : CopulaFit
    copula : copula
        That of the best fit.
    table : DataFrame
        One row for each fit, best first: family, degrees, log_likelihood, n_parameters, aic, bic
        and copula.
    """

    best_fit: CopulaFit
    table: "pd.DataFrame"

    @property
    def copula(self) -> Any:
        """The copula of the best fit."""
        return self.best_fit.copula


def select_family(
    u: ArrayLike,
    families: Iterable[Any] | None = None,
    criterion: str = "bic",
    *,
    method: str = "ml",
    rotations: bool = True,
    structure: str = "full",
    sample_weight: ArrayLike | None = None,
    likelihood: str = "interval",
) -> FamilySelection:
    """Fit each family, and keep the one with the lowest criterion.

    Parameters
    ----------
    u : array-like of shape (n_samples, dim)
    families : iterable of classes or names, default=None
        None tries every family that exists in this dimension, apart from nested ones. A name
        such as "clayton_180" stands for that rotation alone.
    criterion : {"bic", "aic"}, default="bic"
    method, sample_weight, likelihood
        As in `Clayton.fit`.
    rotations : bool, default=True
        Also try the rotations of the families that are not symmetric.
    structure : {"full", "exchangeable"}, default="full"
        For the Gaussian and Student-t copulas.

    Examples
    --------
    >>> from copulakit import copulas
    >>> u = copulas.Rotated(copulas.Gumbel(2), 90).rvs(2000, random_state=0)
    >>> best = copulas.select_family(u).table.iloc[0]
    >>> print(best["family"], best["degrees"])
    gumbel 90
    """
    check_choice("criterion", criterion, ("aic", "bic"))
    sample = Sample.checked(u, sample_weight, likelihood)
    if families is None:
        families = [name for name in FAMILIES if sample.dim == 2 or name != "genest_ghoudi"]
    listed = [families] if isinstance(families, str | type) else families
    tried: dict[tuple[str, int], None] = {}
    for family, degrees in map(split_rotation, listed):
        name = name_of(family_of("each of families", family))
        usual = distinct_rotations(name, sample.dim) if rotations else (0,)
        tried |= {(name, turn): None for turn in (usual if degrees is None else [degrees])}
    if not tried:
        raise ValueError("families is empty")

    fits = []
    for name, degrees in tried:
        options = {"structure": structure} if name in ("gaussian", "student_t") else {}
        candidate = Candidate(FAMILIES[name]._model(sample.dim, **options), degrees)
        fits.append((name, degrees, candidate.estimate(sample, method)))
    fits.sort(key=lambda entry: getattr(entry[2], criterion))
    warn_of_troubles(fits[0][2])
    if sample.boxes and len(sample.boxes.blocks) > 1:
        warnings.warn(
            "with so many tied columns, an Archimedean family's likelihood is that of independent "
            "blocks of columns, and is too low beside an elliptical one's",
            stacklevel=2,
        )

    import pandas as pd

    columns = ("log_likelihood", "n_parameters", "aic", "bic", "copula")
    rows = [
        {"family": name, "degrees": degrees} | {column: getattr(fit, column) for column in columns}
        for name, degrees, fit in fits
    ]
    return FamilySelection(fits[0][2], pd.DataFrame(rows))
