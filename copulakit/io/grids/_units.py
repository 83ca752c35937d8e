"""Units that each have many values of some variables, as a file gave them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from copulakit._support.typing import Array, Floats
from copulakit.distributions._variables import Values


@dataclass(frozen=True, eq=False)
class Units:
    source: str
    variables: dict[str, Values]
    axes: dict[str, Array]  # a grid's coordinates, or one axis with the units' names
    is_grid: bool

    def places(self) -> pd.DataFrame:
        """Return a line for each unit, with its coordinates or its name."""
        grids = np.meshgrid(*self.axes.values(), indexing="ij")
        return pd.DataFrame(
            {name: grid.ravel() for name, grid in zip(self.axes, grids, strict=True)}
        )

    def latitudes(self) -> Floats | None:
        names = [name for name in self.axes if name.lower() in ("lat", "latitude", "lats")]
        return self.places()[names[0]].to_numpy(np.float64) if self.is_grid and names else None

    def has_values(self, name: str) -> Array:
        variable = self.variables[name]
        present = np.append(0, np.cumsum(~np.isnan(variable.values)))
        return np.diff(present[variable.offsets]) > 0
