"""The strengths of the priors, which act like extra rows in each component."""

from dataclasses import replace

from copulakit.mixture._family import Family
from copulakit.mixture._objective import Prior
from copulakit.mixture._settings import Settings

# Imaginary rows for each entry of a covariance matrix, and the most for each real row.
_SHAPE_ROWS, _MOST_SHAPE_SHARE = 1.0, 1.0
# The volume has one for each column too, since a change in it gains likelihood in every column.
_LEAST_VOLUME_ROWS, _MOST_VOLUME_SHARE = 2, 0.5
# With warps and more than a few columns, a free race slices the largest cluster by its spread, and
# misses the small ones. In few columns, or without warps, clusters often do differ by spread alone.
_RACE_VOLUME_SHARE, _FEW_COLUMNS = 1.5, 3
# Likewise, diagonal components would each shrink onto the ties of a few columns.
_RACE_DIAGONAL_SHARE = 4.0
# Uncorrelated rows. Without a whole one, the race is won by modelling how columns that are
# functions of each other depart from a plane.
_RACE_RIDGE_ROWS, _RIDGE_ROWS = 1.0, 0.01
# Per row, for a power, its mirror image and a change of tails. Only the first comes cheap.
WARP_PRECISIONS, FREE_PRECISIONS = (0.02, 0.2, 2.0), (1e-3, 1e-3, 1e-3)
# With the table's own shares of each category's levels. The least keeps every chance above 0.
_CATEGORY_ROWS, _LEAST_CATEGORY_ROWS = 4.0, 1e-4


def prior_of(settings: Settings, family: Family, n_rows: float, pooling: float) -> Prior:
    count, dim = family.n_components, family.dim
    independence = settings.shrinkage / (1 - settings.shrinkage) / count
    entries = pooling * dim * (dim + 1) / 2 / n_rows
    if family.covariance_type == "diag":
        entries *= 2 / (dim + 1)
    shape = volume = 0.0
    if count > 1 and not family.shares_shape:
        shape = min(_SHAPE_ROWS * entries, _MOST_SHAPE_SHARE / count)
    if count > 1 and family.covariance_type != "tied":
        volume = min(max(_LEAST_VOLUME_ROWS, dim) * entries, _MOST_VOLUME_SHARE / count)
    independence += pooling * _RIDGE_ROWS / n_rows
    categories = (pooling * _CATEGORY_ROWS + _LEAST_CATEGORY_ROWS) / n_rows
    shares = family.levels.shares if family.levels else None
    return Prior(independence, shape, volume, WARP_PRECISIONS, categories, shares)


def for_race(prior: Prior, family: Family, has_warps: bool, n_rows: float, pooling: float) -> Prior:
    """It decides only which optimum is found, so its pull need not fade."""
    each = min(pooling, 1) / family.n_components
    shape = each * _RACE_DIAGONAL_SHARE * (family.covariance_type == "diag")
    volume = each * _RACE_VOLUME_SHARE * (has_warps and family.dim > _FEW_COLUMNS)
    return replace(
        prior,
        independence=prior.independence + pooling * _RACE_RIDGE_ROWS / n_rows,
        shape=prior.shape and max(prior.shape, shape),
        volume=prior.volume and max(prior.volume, volume),
    )
