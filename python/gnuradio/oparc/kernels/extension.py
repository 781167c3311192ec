"""Loads the compiled kernels: ``native`` is their module, or None for the ``reason`` given."""

from __future__ import annotations

import importlib
import os
from typing import Any

from .build import SUPPORTED, UNSUPPORTED, fingerprint

SWITCH = "OPARC_KERNELS"
MISSING, STALE = "not compiled", "compiled from other sources"


def _load() -> tuple[Any, str]:
    if os.environ.get(SWITCH) == "0":
        return None, f"turned off by {SWITCH}=0"
    if not SUPPORTED:
        return None, UNSUPPORTED
    try:
        module = importlib.import_module("._native", __package__)
    except ModuleNotFoundError:
        return None, MISSING
    except ImportError as error:
        return None, f"not usable: {error}"
    if module.fingerprint != fingerprint():
        return None, STALE
    return module, ""


native, reason = _load()
