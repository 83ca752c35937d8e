"""Small made-up inputs that several test modules use."""

import numpy as np
from sklearn.datasets import load_sample_image

from copulakit import copulas


def copula_of(weights, means, scales, df=None):
    if df is None:
        return copulas.GaussianMixture(weights, means, scales)
    return copulas.StudentMixture(weights, means, scales, df)


def random_parameters(n_components, dim, seed=0):
    """Weights, means and scale matrices of overlapping components."""
    rng = np.random.default_rng(seed)
    roots = np.eye(dim) + rng.normal(size=(n_components, dim, dim)) * 0.5 / np.sqrt(dim)
    means = rng.normal(size=(n_components, dim)) * 1.5
    return rng.dirichlet(np.full(n_components, 5)), means, roots @ roots.mT


def blobs(n=600, dim=2, seed=0):
    """Three clusters, apart in every column, with shares 1/2, 1/3 and 1/6."""
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.repeat([0, 1, 2], [n // 2, n // 3, n - n // 2 - n // 3]))
    centers = np.array([[0, 8], [8, 16], [16, 0]])[:, np.arange(dim) % 2]
    return centers[labels] + rng.normal(size=(n, dim)), labels


def striped_image(height=36, width=48, seed=0):
    """Noisy red, green and blue stripes over 1/2, 1/3 and 1/6 of the width."""
    stripes = np.repeat([0, 1, 2], [width // 2, width // 3, width - width // 2 - width // 3])
    labels = np.tile(stripes, (height, 1))
    colours = np.array([[200, 120, 40], [40, 200, 120], [120, 40, 200]])
    noise = np.random.default_rng(seed).normal(0, 6, (height, width, 3))
    return (colours[labels] + noise).round().astype(np.uint8), labels


def small_photo():
    """107 x 160 pixels of the photo that scikit-learn ships."""
    return load_sample_image("china.jpg")[::4, ::4].copy()


def photo_rows():
    return small_photo().reshape(-1, 3)


def continuous_rows(n=140_000):
    """Skewed rows with too many values to count exactly, and a start that is some way off."""
    weights, means, scales = random_parameters(3, 3)
    u = copula_of(weights, 1.5 * means, scales).rvs(n, random_state=0)
    return u / (1 - u), copula_of(weights[::-1], means, scales)


def assert_same_parameters(one, other, tolerance):
    for name in ("lower_bound_", "weights_", "means_", "covariances_", "scales_", "df_"):
        found, expected = getattr(one, name, 0), getattr(other, name, 0)
        np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance, err_msg=name)


def assert_same_segmentation(lazy, whole):
    np.testing.assert_array_equal(lazy.labels.compute(), whole.labels, strict=True)
    np.testing.assert_array_equal(lazy.image.compute(), whole.image, strict=True)
    assert (lazy.labels.shape, lazy.image.shape) == (whole.labels.shape, whole.image.shape)
    np.testing.assert_array_equal(lazy.palette, whole.palette)
    np.testing.assert_allclose(lazy.shares, whole.shares)
