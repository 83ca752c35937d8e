"""Defaults that act as plain values, but show that the caller gave none.

A released default cannot change, yet a newer option may call for another.
"""


class DefaultInt(int):
    pass


class DefaultStr(str):
    __slots__ = ()
