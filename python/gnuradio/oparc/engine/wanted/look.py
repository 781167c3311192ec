"""The wanted signal is the one from the look direction."""

from __future__ import annotations

import numpy as np

from ...estimation.protection import Protector
from ...model.array import Array
from ...model.directions import Direction
from ..scene.analysis import Analysis
from .selector import Selector, Wanted, on_all_channels


class ByLook(Selector):
    """With ``protected``, it takes the signal out of the covariance."""

    def __init__(self, array: Array, look: Direction, protected: bool) -> None:
        super().__init__(array, look)
        self._direction, self.removes_signal = look, protected
        self._protectors: dict[bytes, Protector] = {}

    def select(self, analysis: Analysis | None) -> Wanted:
        if analysis is None:
            return Wanted()
        if not self.removes_signal:
            return Wanted(analysis.spectrum.normalised())
        found = self._protector(analysis.live)(analysis.spectrum)
        signal = None if found.signal is None else on_all_channels(found.signal, analysis.live)
        return Wanted(found.covariance, signal=signal, risk=found.risk)

    def _protector(self, live: np.ndarray) -> Protector:
        key = live.tobytes()
        if key not in self._protectors:
            array = self.array if live.all() else self.array.subset(live)
            self._protectors = {key: Protector(array, self._direction)}
        return self._protectors[key]
