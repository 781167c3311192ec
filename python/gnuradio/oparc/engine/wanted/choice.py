"""Chooses the selector for the way in which the user has named the signal."""

from __future__ import annotations

from dataclasses import dataclass

from ...model.array import Array
from ...model.directions import Direction, as_direction
from ..status import Status
from .look import ByLook
from .selector import Selector

TRAININGS = ("protected", "raw", "gated")


@dataclass(frozen=True)
class Naming:
    """How the wanted signal is named, beside the look. It is fixed while a stream runs."""

    training: str = "protected"

    def selector(self, array: Array, look: Direction | None, status: Status) -> Selector:
        return ByLook(array, as_direction(look, "look"), self.training == "protected")
