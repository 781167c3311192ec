"""What public arguments take."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

from .constraints import Constraint
from .mask import Mask

DirectionLike = float | Sequence[float]
"""An azimuth, or an (azimuth, elevation) pair, in degrees."""

SpanLike = Sequence[float]
"""A (low, high) pair of angles in degrees."""

ConstraintsLike = Constraint | Sequence[Constraint | Sequence[DirectionLike | str]] | None
"""A list of Constraints, or of (direction, dB) or (direction, dB, kind) entries."""

MaskLike = Mask | Sequence[Sequence[float]] | None
"""A Mask, or a list of (start, stop, dB) sectors of azimuth."""

Fields = Mapping[str, Any]
"""A GRC block's fields by their ids, as GRC has evaluated them."""

PathLike = str | os.PathLike[str]
"""A file's name."""
