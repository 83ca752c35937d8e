"""What the layers above may ask of a fitted CopulaMixture, beyond its public methods."""

from typing import Any

import numpy as np

from copulakit._support.typing import Floats, Indices


def labels_and_uniforms(model: Any, data: Floats) -> tuple[Indices, Floats]:
    """Return checked rows' labels, and their uniforms in every cluster, (K, n, d)."""
    uniforms = np.array([component.uniforms(data) for component in model._components])
    return model._terms(data).argmax(axis=0), uniforms
