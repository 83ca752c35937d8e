"""From components to the clusters or classes that users see."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from copulakit._support.typing import Array, Floats, Indices
from copulakit.chunks._detect import is_lazy


@dataclass(frozen=True, eq=False)
class Grouping:
    """A cluster's log-odds are its bias, plus `sharpness` times the log of its posterior."""

    names: Array | None = None  # of the clusters, if they are not just numbered
    owners: Indices | None = None  # each component's cluster; None if each is one of its own
    sharpness: float = 1.0
    biases: Floats | None = None
    merges: Floats | None = None  # a hierarchy of the components, of which the owners are a cut

    @classmethod
    def by_name(cls, names: Array) -> "Grouping":
        """Join the components that have the same name."""
        distinct, owners = np.unique(names, return_inverse=True)
        return cls(names) if len(distinct) == len(names) else cls(distinct, owners)

    def by_component(self) -> "Grouping":
        """Undo `by_name`."""
        return (
            self if self.owners is None or self.names is None else Grouping(self.names[self.owners])
        )

    def in_full(self, n_components: int) -> tuple[Indices, Floats, float]:
        """Return the owners, the biases and the sharpness, as the kernels take them."""
        owners = np.arange(n_components) if self.owners is None else self.owners
        biases = np.zeros(owners.max() + 1) if self.biases is None else self.biases
        return owners.astype(np.int32), biases, self.sharpness

    def posterior(self, of_components: Array) -> Array:
        """Components, and then clusters, are the first axis."""
        if self.owners is None:
            return of_components
        sums = np.zeros((self.owners.max() + 1, *of_components.shape[1:]), of_components.dtype)
        for owner, own in zip(self.owners, of_components, strict=True):
            sums[owner] += own
        if self.biases is None:
            return sums
        logs = np.log(np.maximum(sums, np.finfo(sums.dtype).tiny, out=sums), out=sums)
        logs *= self.sharpness
        logs += self.biases[:, None]
        odds = np.exp(logs - logs.max(axis=0))
        return odds / odds.sum(axis=0)

    def named(self, labels: Any) -> Any:
        """Among numbers, -1 stays -1."""
        if (names := self.names) is None:
            return labels
        if names.dtype.kind == "i":
            least_type = np.min_scalar_type(-1 - np.abs(names).max())
            names = np.append(names, -1).astype(np.result_type(labels.dtype, least_type))
        is_chunked = is_lazy(labels)
        return labels.map_blocks(names.take, dtype=names.dtype) if is_chunked else names[labels]
