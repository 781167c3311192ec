"""A count of channels that stands in for an array."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base import checks, limits
from .array import Array, as_array

NEEDS_GEOMETRY = "the array's geometry: give an oparc.Array, not a count of channels"


class ChannelsOnly(Array):
    """Channels whose elements may be anywhere. It has no steering vectors."""

    def __init__(self, count: int) -> None:
        super().__init__(np.zeros((count, 3)))

    def __repr__(self) -> str:
        return f"<{len(self)} channels with no geometry>"

    @property
    def has_geometry(self) -> bool:
        return False

    def rows(self, azimuths: np.ndarray, elevations: Any) -> np.ndarray:
        if len(azimuths):
            raise ValueError(f"a direction needs {NEEDS_GEOMETRY}")
        return np.empty((0, len(self)), complex)

    def subset(self, keep: np.ndarray) -> Array:
        return ChannelsOnly(len(self.positions[keep]))


def array_or_channels(value: Array | int) -> Array:
    """An Array as it is, or the stand-in for a count of channels."""
    if checks.is_real(value):
        return ChannelsOnly(checks.integer("the number of channels", value, 1, limits.ELEMENTS))
    return as_array(value)
