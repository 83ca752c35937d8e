"""Tidies the API pages of the manual; mkdocs.yml loads it."""

from typing import Any

import griffe


class HideUndocumentedAttributes(griffe.Extension):
    """An attribute with no docstring of its own is explained in its class's docstring."""

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        for name, member in list(cls.members.items()):
            if member.is_attribute and not member.docstring:
                cls.del_member(name)


class ShowDefaultValues(griffe.Extension):
    """Shows 10 where a signature names a private constant that holds `DefaultInt(10)`."""

    def on_function(self, *, func: griffe.Function, **_: Any) -> None:
        for parameter in func.parameters:
            if isinstance(parameter.default, griffe.ExprName):
                value = getattr(func.module.members.get(parameter.default.name), "value", None)
                if isinstance(value, griffe.ExprCall) and str(value).startswith("Default"):
                    parameter.default = value.arguments[0]
