"""From local idr to the IDR: the expected share of noise among rows that are as reproducible."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from copulakit._support.typing import Floats
from copulakit.chunks._detect import is_lazy
from copulakit.margins._empirical import EmpiricalMargin, distinct_values


def _running_means(local: EmpiricalMargin) -> Floats:
    means = np.cumsum(local.values * local.counts) / np.cumsum(local.counts)
    return np.minimum(means, local.values)  # rounding could put a mean above its largest term


def learn_rates(local_idr: Floats, weights: Floats | None) -> tuple[EmpiricalMargin, Floats]:
    """Return the distribution of the local idr, and each row's IDR. Equal rows get equal values."""
    if weights is not None and not weights.all():
        distribution = learn_rates(local_idr[weights > 0], weights[weights > 0])[0]
        return distribution, rates_of(distribution, local_idr)
    values, indices = distinct_values(local_idr)
    distribution = EmpiricalMargin(values, np.bincount(indices, weights).astype(np.float64))
    return distribution, _running_means(distribution)[indices]


def learn_chunked_rates(local_idr: Any, rows: Any) -> tuple[EmpiricalMargin, Floats]:
    """Do the same for a lazy array, given the `ChunkedRows` that it belongs to."""
    distribution = replace(rows, X=local_idr[:, None]).margins[0]
    return distribution, rates_of(distribution, local_idr)


def rates_of(distribution: EmpiricalMargin, local_idr: Floats) -> Floats:
    """Return the IDR of new rows. One that beats all known rows keeps its own local idr."""
    if is_lazy(local_idr):
        from copulakit.chunks._dask.tasks import map_chunks

        return map_chunks(partial(rates_of, distribution), local_idr, dtype=np.float64)
    return np.minimum(_running_means(distribution)[distribution.indices_of(local_idr)], local_idr)
