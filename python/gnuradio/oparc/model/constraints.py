"""Point constraints: the level wanted in one direction."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..base import checks, limits
from .directions import Direction, as_direction

KINDS = ("equal", "max", "min")


@dataclass(frozen=True, init=False)
class Constraint:
    """Holds the response toward ``direction`` equal to, at most or at least ``level``.

    Args:
        direction: An azimuth, or an (azimuth, elevation) pair, in degrees.
        level: In dB of power relative to the look direction; ``-inf`` is an exact null.
        kind: "equal", the default, "max" or "min".

    Raises:
        ValueError: An argument is out of range.
    """

    direction: Direction
    level: float
    kind: str

    def __init__(
        self, direction: float | Sequence[float], level: float, kind: str = "equal"
    ) -> None:
        low, high = limits.LOWEST_LEVEL_DB, limits.HIGHEST_LEVEL_DB
        if not (checks.is_real(level) and (level == -math.inf or low <= level <= high)):
            rule = f"a finite number of dB from {low:g} to {high:g}, or -inf for a null"
            raise checks.invalid("constraint level", level, rule)
        object.__setattr__(self, "direction", as_direction(direction, "constraint direction"))
        object.__setattr__(self, "level", float(level))
        object.__setattr__(self, "kind", checks.choice("constraint kind", kind, KINDS))

    @property
    def amplitude(self) -> float:
        """The level as a ratio of amplitudes."""
        return 10 ** (self.level / 20)

    def __str__(self) -> str:
        bound = {"equal": "", "max": "at most ", "min": "at least "}[self.kind]
        return f"{bound}{self.level:g} dB at {self.direction}"


def as_constraints(value: Any) -> tuple[Constraint, ...]:
    """Constraints from a list of them, or of (direction, dB) or (direction, dB, kind) entries."""
    if value is None:
        return ()
    if isinstance(value, Constraint):
        return (value,)
    entries = checks.items("constraints", value, "a list of (direction, dB) pairs")
    checks.integer("the number of constraints", len(entries), 0, limits.CONSTRAINTS)
    return tuple(_as_constraint(entry, f"constraints[{i}]") for i, entry in enumerate(entries))


def _as_constraint(entry: Any, name: str) -> Constraint:
    if isinstance(entry, Constraint):
        return entry
    rule = "(direction, dB) or (direction, dB, kind)"
    parts = checks.items(name, entry, rule)
    if len(parts) not in (2, 3):
        raise checks.invalid(name, entry, rule)
    return Constraint(*parts)
