"""Loads a package that only some features need, and says how to get it if it is missing."""

from __future__ import annotations

import importlib
from typing import Any


def need(module: str) -> Any:
    """The imported ``module``, or a ValueError that says how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ValueError(
            f"this needs the Python package {package} ({error}); 'oparc doctor' gives the fix"
        ) from None
