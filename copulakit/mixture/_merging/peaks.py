"""Counts the peaks of a density that stand out, on the graph of neighbours (Chazal et al. 2013)."""

import numpy as np

from copulakit._support.typing import Floats, Indices

# A peak counts if this share of its rows' mass lies above its saddle, and so many standard errors.
_LEAST_EXCESS, _LEAST_SCORE = 0.35, 2.0


def _both_ways(nearest: Indices) -> list[set[int]]:
    neighbours = [set(own) for own in nearest.tolist()]
    for row, own in enumerate(nearest.tolist()):
        for other in own:
            neighbours[other].add(row)
    return neighbours


def count_peaks(log_densities: Floats, nearest: Indices, weights: Floats) -> int:
    """Lower a level through the rows. Where two hills meet, the lesser is judged, and joins."""
    densities = np.exp(np.maximum(log_densities - log_densities.max(), -600))
    weights, neighbours = weights / weights.mean(), _both_ways(nearest)
    hill_of, masses, areas, count = (
        np.full(len(weights), -1),
        weights.copy(),
        weights / densities,
        1,
    )

    def stands_out(hill: int, level: float) -> bool:
        excess = masses[hill] - level * areas[hill]
        return excess > max(_LEAST_EXCESS * masses[hill], _LEAST_SCORE * masses[hill] ** 0.5)

    for row in np.argsort(-densities, kind="stable").tolist():
        hills, level = {*hill_of[[*neighbours[row]]].tolist()} - {-1}, densities[row]
        if not hills:
            hill_of[row] = row
            continue
        *lesser, main = sorted(hills, key=lambda hill: (masses[hill] - level * areas[hill], hill))
        for hill in lesser:
            count += stands_out(hill, level)
            hill_of[hill_of == hill] = main
        hill_of[row] = main
        masses[main] += masses[[row, *lesser]].sum()
        areas[main] += areas[[row, *lesser]].sum()
    islands = sorted(np.unique(hill_of).tolist(), key=masses.__getitem__)[:-1]
    return int(count + sum(stands_out(hill, 0) for hill in islands))
