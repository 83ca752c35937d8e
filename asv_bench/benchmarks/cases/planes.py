"""The kernels for planes of floats: context features, class probabilities and smoothing."""

import numpy as np
from scipy import ndimage, special, stats

from copulakit import _kernels

from ..common import Job
from .registry import gap, kernel

SINGLE = 2e-5


def _tile(n: int, depth: int = 1) -> tuple[int, int, int]:
    return depth, 2 + n // 400 // depth, min(n, 400)


def _normals(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(shape, np.float32)


@kernel(usual=10**5, tolerance=SINGLE, rough=True)
def mix_bands(n: int) -> Job:
    pixels, weights, knees = 3 * _normals(n, 5), _normals(3, 6), np.float32([0, 1, 0.5, 0, 2])

    def error(found: np.ndarray) -> float:
        scaled = pixels / np.where(knees > 0, knees, 1).astype(float)
        bent = np.where((knees > 0) & (scaled > 0), np.log1p(np.abs(scaled)), scaled)
        return gap(found, weights @ np.c_[bent, np.ones(n)].T)

    return Job(lambda: _kernels.mix_bands(pixels, knees, weights), error)


@kernel(("image", "volume"), usual=10**5, tolerance=SINGLE, rough=True)
def texture_energies(kind: str, n: int) -> Job:
    is_volume, gains = kind == "volume", (0.5, 1, 0.8)
    lightness = _normals(3, *_tile(n, 4 if is_volume else 1))

    def error(found: np.ndarray) -> float:
        sharp, soft, softer = lightness.astype(float)
        z, y, x = (
            gain * ndimage.correlate1d(soft, [-0.5, 0, 0.5], axis, mode="nearest")
            for axis, gain in enumerate(gains)
        )
        parts = [x, y, (x + y) / 2**0.5, (x - y) / 2**0.5, sharp - soft, soft - softer, z]
        return gap(found, np.square(parts[: 6 + is_volume]))

    return Job(lambda: _kernels.texture_energies(lightness, gains, is_volume), error)


@kernel(("3 columns", "21 columns"), usual=10**5, tolerance=SINGLE, rough=True)
def class_posterior(kind: str, n: int) -> Job:
    dim, rng = int(kind.split()[0]), np.random.default_rng(1)
    weights, means = rng.dirichlet(np.full(5, 9)), rng.normal(size=(5, dim))
    factors = np.tril(rng.normal(0, 0.1, (5, dim, dim))) + np.eye(dim)
    mixture = _kernels.Mixture(weights, means, factors, np.full(5, 20.0))
    planes, owners, biases = _normals(dim, n), np.int32([0, 2, 1, 2, 0]), np.array([0, 0.5, -1])

    def error(found: np.ndarray) -> float:
        parts = zip(means, factors @ factors.mT, strict=True)
        logs = [np.ravel(stats.multivariate_t(*one, df=20).logpdf(planes.T)) for one in parts]
        joint = np.log(weights)[:, None] + logs
        by_class = [np.logaddexp.reduce(joint[owners == k]) for k in range(3)]
        return gap(found, special.softmax(0.3 * np.array(by_class) + biases[:, None], axis=0))

    return Job(lambda: _kernels.class_posterior(mixture, planes, owners, biases, 0.3), error)


def _despeckled(guide: np.ndarray) -> np.ndarray:
    if min(guide.shape[1:]) < 3:
        return guide
    windows = np.lib.stride_tricks.sliding_window_view(guide, (3, 3), (1, 2))
    own = guide[:, 1:-1, 1:-1, None, None]
    inner = np.median(np.where(np.isnan(windows), own, windows), axis=(3, 4))
    return np.pad(inner, [(0, 0), (1, 1), (1, 1)], "edge")


def plain_mean_field(
    posterior: np.ndarray, guides: np.ndarray, strength: float, hops: list, sweeps: int
) -> np.ndarray:
    """Return the beliefs."""
    is_counted, smooth = posterior[0] >= 0, np.array([*map(_despeckled, guides.astype(float))])
    beliefs, evidence = posterior * is_counted, (posterior.astype(float) + 1e-5) * is_counted
    for _ in range(sweeps):
        beliefs = gathered = np.where(beliefs < 1e-6, 0, beliefs)
        for axis, step, weight in hops:
            if step >= is_counted.shape[axis]:
                continue
            near = 1 / (1 + np.nansum(np.diff(smooth, axis=axis + 1) ** 2, axis=0))
            paths = np.lib.stride_tricks.sliding_window_view(near, step, axis).prod(axis=-1)
            links = np.moveaxis(np.where(weight * paths < 1e-3, 0, weight * paths), axis, -1)
            before = np.moveaxis(gathered, axis + 1, -1)
            after = before.astype(float)
            after[..., :-step] += links * before[..., step:]
            after[..., step:] += links * before[..., :-step]
            gathered = np.moveaxis(after, -1, axis + 1)
        votes = gathered - beliefs
        pulls = strength * (votes - votes.max(axis=0)) / np.maximum(votes.sum(axis=0), 1)
        beliefs = evidence * np.exp(pulls)
        beliefs /= beliefs.sum(axis=0) + ~is_counted
    return beliefs


def potts_inputs(n_classes: int, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Some pixels are left out, and some others lack a guide."""
    rng = np.random.default_rng(0)
    posterior = np.moveaxis(rng.dirichlet(np.full(n_classes, 0.3), shape), -1, 0)
    guides, is_void = rng.normal(0, 0.7, (2, *shape)), rng.random(shape) < 0.03
    posterior[:, is_void], guides[:, is_void] = -1, np.nan
    guides[0, rng.random(shape) < 0.03] = np.nan
    return posterior.astype(np.float32, order="C"), guides.astype(np.float32)


@kernel(("image", "volume"), usual=10**5, tolerance=1e-3, rough=True)
def potts_beliefs(kind: str, n: int) -> Job:
    flat = [(axis, step, 1.0) for step in (9, 3, 1) for axis in (1, 2)]
    hops = flat if kind == "image" else [(0, 1, 0.5), *flat[-2:]]
    inputs = potts_inputs(10, _tile(n, 1 if kind == "image" else 5))
    return Job(
        lambda: _kernels.Potts(6, hops, 4).beliefs(*inputs),
        lambda found: gap(found, plain_mean_field(*inputs, 6, hops, 4)) if n else found.size,
    )
