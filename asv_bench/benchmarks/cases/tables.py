"""The kernels that work on values, ranks and pixels."""

import numpy as np
from scipy import special, stats

from copulakit import _kernels

from ..common import Job
from .registry import gap, kernel, uniforms

FUNCTIONS = {
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "log from zero": np.log,
    "log1p": np.log1p,
    "normal quantile": special.ndtri,
}
_VALUES_PER_UNIT = 25


@kernel(FUNCTIONS, tolerance=1e-14)
def function(name: str, n: int) -> Job:
    x = uniforms(n)
    return Job(
        lambda: _kernels.apply_function(name, x), lambda found: gap(found, FUNCTIONS[name](x))
    )


@kernel(["2 bytes", "3 bytes", "13 bytes"])
def distinct_rows(width: str, n: int) -> Job:
    rng = np.random.default_rng(0)
    palette = rng.integers(0, 256, (1 + n // 4, int(width.split()[0])), dtype=np.uint8)
    rows = palette[rng.integers(0, len(palette), n)]

    def run() -> np.ndarray:
        distinct, inverse = _kernels.distinct_rows(rows)
        return np.append(
            distinct.take(inverse[:1000], axis=0), [len(distinct), inverse.max(initial=-1) + 1]
        )

    return Job(
        run, lambda found: gap(found, np.append(rows[:1000], [len(np.unique(rows, axis=0))] * 2))
    )


@kernel()
def find_levels(n: int) -> Job:
    starts, x = np.sort(uniforms(min(n + 1, 4096))), uniforms(n, 2)[:, 1]

    def run() -> np.ndarray:
        _kernels.find_levels(starts, x, levels := np.empty(n, np.int32))
        return levels

    return Job(run, lambda found: gap(found, np.maximum(starts.searchsorted(x, "right") - 1, 0)))


@kernel()
def packed_rows(n: int) -> Job:
    rows = np.random.default_rng(0).integers(0, [[1], [3], [2**31]], (3, n), dtype=np.int32)
    rows, widths = rows.take(np.arange(n) // 2, axis=1), np.array([0, 2, 31])

    def error(found: np.ndarray) -> float:
        return gap(found, np.vstack(np.unique(rows, axis=1, return_counts=True)))

    return Job(
        lambda: np.vstack(_kernels.unpack_runs(np.sort(_kernels.pack_rows(rows, widths)), widths)),
        error,
    )


@kernel()
def concordance(n: int) -> Job:
    first, second = np.random.default_rng(0).permuted(
        np.tile(np.arange(n, dtype="i4"), (2, 1)), axis=1
    )
    order, weights = np.argsort(first), np.ones(n)

    def error(found: np.ndarray) -> float:
        tau = stats.kendalltau(first, second).statistic if n > 1 else 0
        return gap(found.sum() / max(1, n * (n - 1)), tau)

    return Job(lambda: _kernels.concordance(order, first, second, weights), error)


@kernel(usual=10**5)
def pooled_ranks(n: int) -> Job:
    clusters, candidates = uniforms(3, n).round(2), uniforms(3, 9).round(1)
    pairs = [(np.sort(rows), np.argsort(rows)) for rows in (clusters, candidates)]

    def error(found: np.ndarray) -> float:
        pooled = [[np.append(old, new) for new in candidates] for old in clusters]
        return gap(found, stats.rankdata(pooled, axis=2) / (n + 10))

    return Job(lambda: _kernels.pooled_ranks(*pairs, 0.5), error)


@kernel()
def cdf_readings(n: int) -> Job:
    values, thresholds = uniforms(n), np.array([0.3, 0.6])
    offsets = np.append(np.arange(0, n, _VALUES_PER_UNIT), n)

    def reading(unit: np.ndarray) -> np.ndarray:
        width = 1.06 * unit.std(ddof=1) * len(unit) ** -0.2 if len(unit) > 1 else 1e-300
        return special.ndtr((thresholds - unit[:, None]) / width).mean(axis=0)

    return Job(
        lambda: _kernels.cdf_readings(values, offsets, thresholds, True),
        lambda found: gap(
            found, np.reshape([*map(reading, np.split(values, offsets)[1:-1])], (-1, 2))
        ),
    )


@kernel(usual=10**4)
def pair_sums(n: int) -> Job:
    columns, points = uniforms(3, n).round(1), uniforms(40, 3).round(1)
    rows = columns.T[:, None]

    def error(found: np.ndarray) -> float:
        terms = (rows <= points).all(axis=2), np.minimum(rows, points).prod(axis=2)
        return gap(found, np.sum(terms, axis=1))

    return Job(
        lambda: np.array([_kernels.pair_sums(columns, points, m) for m in (False, True)]), error
    )


@kernel(("beta", "gamma"))
def law_values(name: str, n: int) -> Job:
    a, b = np.array([[2.5, 7], [0.3, 0.01], [40, 0.01], [900, 0.0005]]).T[:, :, None]
    is_beta, x = name == "beta", uniforms(2, n // 4 + n % 4)
    laws = stats.beta(a, b) if is_beta else stats.gamma(a, scale=b)
    parameters = np.hstack([a, b, special.betaln(a, b) if is_beta else special.gammaln(a)])
    return Job(
        lambda: np.array(_kernels.law_values(is_beta, parameters, x)),
        lambda found: gap(
            found, np.array([f(np.tile(x, (2, 1))) for f in (laws.logpdf, laws.cdf)])
        ),
    )
