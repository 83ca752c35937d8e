"""Reads marks in any form."""

from typing import Any

from copulakit.image._marks.drawn import drawn_marks
from copulakit.image._marks.marks import Marks
from copulakit.image._marks.painted import painted_marks
from copulakit.image._reading import Reading
from copulakit.io.images._picture import Picture
from copulakit.io.images._vectors import is_vector


def marks_of(
    source: Any,
    name: str,
    picture: Picture,
    reading: Reading,
    field: str = "class",
    allows_zero: bool = False,
) -> Marks:
    """With `allows_zero`, 0 is a class in a picture that has another way to say "unpainted"."""
    if is_vector(source):
        return drawn_marks(source, f"the {name}", picture, field)
    paint = reading.overlay(source, name, picture, keeps_indices=True)
    return painted_marks(paint, f"the {name}", picture, allows_zero)
