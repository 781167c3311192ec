"""Gives a parameter that several signatures share one description."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)
_WIDTH = 96


def with_arguments(*tables: Mapping[str, str]) -> Callable[[_Class], _Class]:
    """Fills ``{arguments}`` in a class's docstring, with each parameter's entry in the tables."""
    entries = {name: text for table in tables for name, text in table.items()}

    def fill(cls: _Class) -> _Class:
        lines = ["Args:"]
        for name, parameter in list(inspect.signature(vars(cls)["__init__"]).parameters.items())[
            1:
        ]:
            default = parameter.default
            text = entries[name]
            if default not in (parameter.empty, None, ()):
                text += f" The default is {default!r}."
            lines += textwrap.wrap(
                f"{name}: {text}", _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8
            )
        if cls.__doc__:  # there is none under python -OO
            cls.__doc__ = inspect.cleandoc(cls.__doc__).replace("{arguments}", "\n".join(lines))
        return cls

    return fill
