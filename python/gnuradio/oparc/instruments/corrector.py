"""Measures a calibration from a stream, and applies it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..base import checks, limits
from ..estimation.accumulator import Channels
from ..estimation.channels import FEWEST_SAMPLES, calibrate, expected_response
from ..model.array import Array, as_array
from ..model.calibration import Calibration
from .delay_line import DelayLine


class Corrector:
    """Passes N streams through the calibration in use, and measures a new one when asked."""

    def __init__(
        self,
        array: Array,
        direction: Any,
        snapshots: int,
        max_delay: int,
        report: Callable[[Calibration | ValueError], None],
    ) -> None:
        size = len(as_array(array))
        self.aim(array, direction)
        longest = min(limits.SNAPSHOTS, limits.GRID_ENTRIES // size)
        self._snapshots = checks.integer("snapshots", snapshots, FEWEST_SAMPLES, longest)
        self._max_delay = checks.integer("max_delay", max_delay, 0, limits.DELAY)
        self._line = DelayLine(size, 2 * self._max_delay)
        self._report = report
        self._window: np.ndarray | None = None
        self._filled = self._seen = 0
        self.calibration = Calibration(np.ones(size))

    def aim(self, array: Array, direction: Any) -> None:
        """Say where the reference is: None for one that is wired to all channels."""
        expected_response(len(array), array, direction)
        self.array, self.direction = array, direction

    def use(self, calibration: Calibration) -> None:
        self.calibration = calibration.check_channels(len(self.array))
        self._line.deepen(int(calibration.delays.max()))

    def measure(self) -> None:
        """Take the next samples as the reference, unless that is already under way."""
        if self._window is None:
            self._window = np.empty((len(self.array), self._snapshots), np.complex64)
            self._filled = 0

    def run(self, channels: Channels, out: Channels, start: int, stop: int) -> None:
        if self._window is not None:
            end = min(stop, start + self._snapshots - self._filled)
            for row, channel in zip(self._window, channels):
                row[self._filled : self._filled + end - start] = channel[start:end]
            self._filled += end - start
            self._correct(channels, out, start, end)
            start = end
            if self._filled == self._snapshots:
                window, self._window = self._window, None
                self._conclude(window)
        self._correct(channels, out, start, stop)

    def _conclude(self, window: np.ndarray) -> None:
        try:
            self.use(
                calibrate(
                    window, array=self.array, direction=self.direction, max_delay=self._max_delay
                )
            )
        except ValueError as error:
            self._report(error)
        else:
            self._report(self.calibration)

    def _correct(self, channels: Channels, out: Channels, start: int, stop: int) -> None:
        lags, parts = self.calibration.delays, [into[start:stop] for into in out]
        inputs = [channel[start:stop] for channel in channels]
        self._line(inputs, parts, lags.max() - lags, 1 / self.calibration.gains)
        # Until every channel has begun, those that have would look like sources of their own.
        for part in parts if self._seen < lags.max() else ():
            part[: lags.max() - self._seen] = 0
        self._seen += stop - start
