"""Defaults that act as plain values, but show that the caller gave none.

A released default cannot change, yet a newer option may call for another.
"""


class DefaultInt(int):
    def __call__(self) -> int:
        """scikit-learn's checks allow an estimator's default to be a plain type, or callable."""
        return int(self)


TWO_COMPONENTS = DefaultInt(2)


class DefaultStr(str):
    __slots__ = ()


class DefaultFloat(float):
    __slots__ = ()
