"""The compiled kernels. Importing them selects the SIMD tier."""

import os

from copulakit._support.cpu_quota import cpu_quota
from copulakit._support.forks import may_have_lost_openmp_threads

_is_forked = may_have_lost_openmp_threads()  # asked before the kernels load libgomp themselves

try:
    from copulakit._kernels._core import (
        ENDLESS,
        FITTED_DF_RANGE,
        MISSING,
        MOST_ARCHIMEDEAN_DIM,
        MOST_GAMMA_SHAPE,
        MOST_NESTED_DIM,
        PIXEL_TYPES,
        Archimedean,
        Boxes,
        Candidates,
        Constraints,
        Density,
        Elliptical,
        Knots,
        LabelColours,
        LabelMap,
        Mixture,
        MixtureCopula,
        Nested,
        Potts,
        RankLikelihood,
        Raster,
        Rows,
        Trace,
        Warps,
        active_tier,
        apply_function,
        ascend,
        available_tiers,
        best_correlations,
        cdf_readings,
        class_posterior,
        concordance,
        count_codes,
        digamma,
        distinct_rows,
        find_levels,
        guard_forks,
        has_openmp,
        inverse_factor,
        kmeans_labels,
        label_totals,
        law_values,
        limit_default_threads,
        look_up_codes,
        merge_costs,
        merge_regions,
        mix_bands,
        nearest_centers,
        pack_rows,
        pair_sums,
        pooled_ranks,
        select_tier,
        set_serial,
        texture_energies,
        thread_count,
        unpack_runs,
    )
except ModuleNotFoundError as error:
    if error.name != "copulakit._kernels._core":
        raise
    raise ImportError(
        "copulakit was imported from its source folder, which holds no compiled kernels. "
        "Run Python from another folder, or run `make install` and use .venv/bin/python."
    ) from None

__all__ = [
    "ENDLESS",
    "FITTED_DF_RANGE",
    "MISSING",
    "MOST_ARCHIMEDEAN_DIM",
    "MOST_GAMMA_SHAPE",
    "MOST_NESTED_DIM",
    "PIXEL_TYPES",
    "Archimedean",
    "Boxes",
    "Candidates",
    "Constraints",
    "Density",
    "Elliptical",
    "Knots",
    "LabelColours",
    "LabelMap",
    "Mixture",
    "MixtureCopula",
    "Nested",
    "Potts",
    "RankLikelihood",
    "Raster",
    "Rows",
    "Trace",
    "Warps",
    "active_tier",
    "apply_function",
    "ascend",
    "available_tiers",
    "best_correlations",
    "cdf_readings",
    "class_posterior",
    "concordance",
    "count_codes",
    "digamma",
    "distinct_rows",
    "find_levels",
    "has_openmp",
    "inverse_factor",
    "kmeans_labels",
    "label_totals",
    "law_values",
    "look_up_codes",
    "merge_costs",
    "merge_regions",
    "mix_bands",
    "nearest_centers",
    "pack_rows",
    "pair_sums",
    "pooled_ranks",
    "select_tier",
    "set_serial",
    "texture_energies",
    "thread_count",
    "unpack_runs",
]

guard_forks(_is_forked)
if not os.environ.get("OMP_NUM_THREADS"):
    limit_default_threads(cpu_quota() or 0)
try:
    select_tier(os.environ.get("COPULAKIT_SIMD") or available_tiers()[-1])
except ValueError as error:
    raise ImportError(f"COPULAKIT_SIMD: {error}") from None
