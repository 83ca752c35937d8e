"""Tidies the API pages of the manual; mkdocs.yml loads it."""

from typing import Any

import griffe


class HideStoredArguments(griffe.Extension):
    """An estimator stores each argument as an attribute, which its docstring already explains."""

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        for name, member in list(cls.members.items()):
            if member.is_attribute and "property" not in member.labels and not member.docstring:
                cls.del_member(name)
