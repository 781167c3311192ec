"""Where a pattern and its mask are drawn: the cut over azimuth, and how the array lies."""

from __future__ import annotations

import numpy as np

from .array import Array
from .directions import Direction, wrap
from .mask import Mask, Sector

_TILT = 0.1  # the sine of the slope under which an array counts as level or as upright
_POINTS_A_LOBE = 12  # enough to draw the narrowest lobe round
_FEWEST_POINTS, _MOST_POINTS = 720, 20_000  # about one a pixel, and what still redraws quickly


def cut_azimuths(array: Array, look: Direction) -> np.ndarray:
    """Azimuths fine enough to draw the pattern at the look's elevation."""
    low, high = array.azimuth_span(look.azimuth)
    lobes = np.radians(high - low) * array.aperture
    steps = int(np.clip(_POINTS_A_LOBE * lobes, _FEWEST_POINTS, _MOST_POINTS))
    return np.linspace(low, high, steps + 1)


def mask_steps(mask: Mask | None, array: Array, look: Direction) -> list[Sector]:
    """The mask's sectors as they fall within the drawn azimuths."""
    low, high = array.azimuth_span(look.azimuth)
    sectors = [] if mask is None else mask.cut(array, look)
    moved = [(wrap(a, low), wrap(a, low) + b - a, db) for a, b, db in sectors]
    both = [(a - turn, b - turn, db) for a, b, db in moved for turn in (0, 360)]
    return [(max(a, low), min(b, high), db) for a, b, db in both if a < high and b > low]


def is_level(array: Array) -> bool:
    """Whether it is a plane that faces the zenith."""
    return len(array.axes) == 2 and bool(np.abs(array.axes[:, 2]).max() < _TILT)


def is_mast(array: Array) -> bool:
    """Whether it is an upright line, which tells only the elevation."""
    return len(array.axes) == 1 and bool(np.linalg.norm(array.axes[0, :2]) < _TILT)
