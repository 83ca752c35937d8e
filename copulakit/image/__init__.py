"""Image segmentation."""

from copulakit.image._segment import Segmentation, segment

__all__ = ["Segmentation", "segment"]
