"""Image segmentation."""

from copulakit.image._job import Segmentation
from copulakit.image._segment import segment, segment_collection

__all__ = ["Segmentation", "segment", "segment_collection"]
