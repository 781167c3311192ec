"""Figures that go to a file, with no display."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Any

from ..base.optional import need
from ..files.output import atomically, check_outputs

_FORMATS = ("png", "svg", "pdf")


def figure_for(path: str, size: tuple[float, float]) -> Any:
    """An empty figure of ``size`` inches, once it is clear that it can be saved under this name."""
    if Path(path).suffix.lower()[1:] not in _FORMATS:
        raise ValueError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    check_outputs([path])
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # its font cache is no news
    return need("matplotlib.figure").Figure(figsize=size, dpi=110, constrained_layout=True)


def save(figure: Any, path: str) -> None:
    """Write ``figure`` in the format that the name's suffix gives."""
    with atomically(path) as file:
        figure.savefig(file, format=Path(path).suffix.lower()[1:])


def plain_text(text: str) -> str:
    """A user's text, such as a file's name, so that Matplotlib does not take it for mathematics."""
    return "".join(c if c.isprintable() else "?" for c in text).replace("$", r"\$")
