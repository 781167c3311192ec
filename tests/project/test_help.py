"""``help()`` on any public name says what to pass."""

import inspect
import re

import pytest
from gnuradio import oparc
from promise import CALLED_BY_GNU_RADIO, is_ours

NAMES = [*oparc.__all__, *(pytest.param(n, marks=pytest.mark.gnuradio) for n in oparc._BLOCKS)]


def callables(name, value):
    """The title, function and docstring of a function, or of a class and its public methods."""
    if not inspect.isclass(value):
        yield name, value, value.__doc__
        return
    yield name, value.__init__ if is_ours(value.__init__) else lambda: None, value.__doc__
    for member in set(dir(value)) - CALLED_BY_GNU_RADIO:
        found = getattr(value, member)
        function = getattr(found, "fget", None) or getattr(found, "func", found)
        if not member.startswith("_") and inspect.isroutine(function) and is_ours(function):
            yield f"{name}.{member}", function, inspect.getdoc(found)


def faults(function, docstring):
    if not docstring:
        yield "has no docstring"
    for name, parameter in inspect.signature(function).parameters.items():
        if name in ("self", "cls"):
            continue
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"hides its parameters in {name}"
        if parameter.annotation is parameter.empty or re.search(r"\bAny\b", str(parameter)):
            yield f"does not say what type {name} has"
        # In backquotes, or at the head of an entry: a word such as "look" may be there by chance.
        if not re.search(rf"``{name}\b[^`]*``|^\s*(\w+, )*{name}(, \w+)*:", docstring or "", re.M):
            yield f"does not explain {name}"


@pytest.mark.parametrize("name", NAMES)
def test_help_gives_the_real_signature_and_explains_every_parameter(name):
    found = callables(name, getattr(oparc, name))
    assert [f"{title} {fault}" for title, *entry in found for fault in faults(*entry)] == []


def test_each_kind_of_fault_is_seen():
    def poor(look: float, mask: "Any", *rest: int):  # noqa: F821
        """The look, under ``mask`` and the ``rest``."""

    assert len(list(faults(poor, poor.__doc__))) == 3
