"""Copula distributions with fixed parameters, and fits of one copula to uniforms."""

from typing import TYPE_CHECKING

from copulakit._support.lazy import imported as _imported

if TYPE_CHECKING:
    from copulakit.copulas._comparison import clarke_test, vuong_test
    from copulakit.copulas._elliptical import Gaussian, StudentT
    from copulakit.copulas._empirical import Empirical
    from copulakit.copulas._families.ali_mikhail_haq import AliMikhailHaq
    from copulakit.copulas._families.clayton import Clayton
    from copulakit.copulas._families.frank import Frank
    from copulakit.copulas._families.genest_ghoudi import GenestGhoudi
    from copulakit.copulas._families.gumbel import Gumbel
    from copulakit.copulas._families.joe import Joe
    from copulakit.copulas._fitting.result import CopulaFit
    from copulakit.copulas._goodness import goodness_of_fit
    from copulakit.copulas._independence import Independence
    from copulakit.copulas._joint import Joint
    from copulakit.copulas._mixture import GaussianMixture, StudentMixture
    from copulakit.copulas._nested import Nested
    from copulakit.copulas._random import random_mixture
    from copulakit.copulas._reproducibility import (
        reproducibility_mixture,
        reproducibility_parameters,
    )
    from copulakit.copulas._rotated import Rotated
    from copulakit.copulas._select import select_family

__all__ = [
    "AliMikhailHaq",
    "Clayton",
    "CopulaFit",
    "Empirical",
    "Frank",
    "Gaussian",
    "GaussianMixture",
    "GenestGhoudi",
    "Gumbel",
    "Independence",
    "Joe",
    "Joint",
    "Nested",
    "Rotated",
    "StudentMixture",
    "StudentT",
    "clarke_test",
    "goodness_of_fit",
    "random_mixture",
    "reproducibility_mixture",
    "reproducibility_parameters",
    "select_family",
    "vuong_test",
]

_HOME_OF = {
    "AliMikhailHaq": "_families.ali_mikhail_haq",
    "Clayton": "_families.clayton",
    "CopulaFit": "_fitting.result",
    "Empirical": "_empirical",
    "Frank": "_families.frank",
    "Gaussian": "_elliptical",
    "GaussianMixture": "_mixture",
    "GenestGhoudi": "_families.genest_ghoudi",
    "Gumbel": "_families.gumbel",
    "Independence": "_independence",
    "Joe": "_families.joe",
    "Joint": "_joint",
    "Nested": "_nested",
    "Rotated": "_rotated",
    "StudentMixture": "_mixture",
    "StudentT": "_elliptical",
    "clarke_test": "_comparison",
    "goodness_of_fit": "_goodness",
    "random_mixture": "_random",
    "reproducibility_mixture": "_reproducibility",
    "reproducibility_parameters": "_reproducibility",
    "select_family": "_select",
    "vuong_test": "_comparison",
}


if not TYPE_CHECKING:  # so that a misspelt name is still a type error

    def __getattr__(name: str) -> object:
        return _imported(__name__, name, _HOME_OF)


def __dir__() -> list[str]:
    return __all__
