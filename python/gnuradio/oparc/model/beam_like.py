"""What the layers that measure, draw or store a beam need to know of it."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .array import Array
from .constraints import Constraint
from .directions import Direction
from .mask import Mask


class BeamLike(Protocol):
    """The part of ``oparc.Beam`` that layers below the designs can read."""

    @property
    def array(self) -> Array: ...
    @property
    def weights(self) -> np.ndarray: ...
    @property
    def look(self) -> Direction | None: ...
    @property
    def centre(self) -> Direction: ...
    @property
    def constraints(self) -> tuple[Constraint, ...]: ...
    @property
    def mask(self) -> Mask | None: ...
    @property
    def certified(self) -> bool: ...
    def level_db(self, azimuth: ArrayLike, elevation: ArrayLike = 0) -> Any: ...
