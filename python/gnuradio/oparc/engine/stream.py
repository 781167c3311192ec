"""Runs training, adaptation and combining in step, sample by sample."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..estimation.accumulator import Channels, Estimate
from .adaptation import Adaptation
from .combine import Combiner
from .settings import Settings
from .status import Status
from .when.schedule import Schedule


class Stream:
    """``on_beam`` is called at each new beam, with the offset of the first sample that uses it."""

    def __init__(self, adaptation: Adaptation, schedule: Schedule, status: Status) -> None:
        self.adaptation, self.schedule, self._status = adaptation, schedule, status
        self.offset, self._gated = 0, not schedule.listening
        self.on_beam: Callable[[int], None] | None = None
        self._combine = Combiner(adaptation.beams[0].weights)

    def run(self, channels: Channels, out: np.ndarray, start: int, stop: int) -> None:
        """Fill ``out[start:stop]`` from contiguous complex64 channels."""
        for end, estimate in self.schedule.feed(channels, start, stop):
            self._emit(channels, out, start, end)
            self.learn(estimate)
            start = end
        self._emit(channels, out, start, stop)

    def learn(self, estimate: Estimate) -> None:
        self._status.tick()
        if self.adaptation.learn(estimate):
            self._use_beam()

    def adopt(self, settings: Settings) -> None:
        """Change the settings, or raise ValueError and change nothing."""
        before = self.adaptation.settings
        if self.adaptation.adopt(settings):
            self._use_beam()
        self.schedule.use(settings.timing)
        if settings.array.frequency != before.array.frequency:
            self.schedule.forget()
        if estimate := self.schedule.listen(settings.listens(self._gated), frozen=settings.freeze):
            self.learn(estimate)

    def _emit(self, channels: Channels, out: np.ndarray, start: int, stop: int) -> None:
        if not self._combine(channels, out, start, stop):
            self._status.damaged()
        self.offset += stop - start

    def _use_beam(self) -> None:
        self._combine = Combiner(self.adaptation.beams[0].weights)
        if self.on_beam is not None:
            self.on_beam(self.offset)
