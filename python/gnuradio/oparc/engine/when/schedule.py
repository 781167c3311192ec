"""Picks the training windows out of a stream, and turns each into a covariance."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...base import checks, limits
from ...base.threads import blas_for
from ...estimation.accumulator import Accumulator, Channels, Estimate
from ..commands import Settings

SNAPSHOTS = 4096
INTERVAL = 65536


class Schedule:
    """Takes the first ``snapshots`` samples of every ``interval``, while it is listening.

    ``forgetting`` is the weight that the windows so far keep at each new one. When ``gated``, the
    schedule starts anew each time the gate opens, so that no marked stretch is missed.
    """

    def __init__(
        self,
        channels: int,
        snapshots: Any = SNAPSHOTS,
        interval: Any = INTERVAL,
        forgetting: Any = 0.0,
        *,
        gated: bool = False,
    ) -> None:
        self.snapshots = checks.integer("snapshots", snapshots, 1, limits.SNAPSHOTS)
        self.interval = checks.integer("interval", interval, 1)
        if self.interval < self.snapshots:
            raise checks.invalid("interval", interval, f"at least snapshots ({self.snapshots})")
        self._forgetting = checks.number("forgetting", forgetting, 0, 1)
        self._gated, self._listening, self._fewest = gated, not gated, 4 * channels
        busy = 2 * self.snapshots > self.interval
        self._accumulator = Accumulator(channels, self.snapshots, quick=busy)
        self._phase = 0  # within the interval
        self.forget()

    def forget(self) -> None:
        """Drop all that was heard, as after a retune."""
        self._accumulator.clear()
        self._memory: np.ndarray | None = None
        self._weight = self._weight_squared = 0.0

    def follow(self, before: Settings, after: Settings) -> Estimate | None:
        """Retune, and open or close the gate. Closing it ends a window that has enough in it."""
        if after.array.frequency != before.array.frequency:
            self.forget()
        listening, was = after.listens(self._gated), self._listening
        self._listening = listening
        if after.freeze:
            self._accumulator.clear()
        elif self._gated and listening and not was:
            self._phase = min(self._accumulator.taken, self.snapshots - 1)
        elif was and not listening and self._accumulator.taken >= self._fewest:
            return self._finish()
        return None

    def feed(self, channels: Channels, start: int, stop: int) -> Iterator[tuple[int, Estimate]]:
        """Take samples in. Yields each finished window, with the index just after its end."""
        while start < stop:
            inside = self._phase < self.snapshots
            count = min(stop - start, (self.snapshots if inside else self.interval) - self._phase)
            if inside and self._listening:
                self._accumulator.add(channels, start, start + count)
            start += count
            ended = inside and self._listening and self._phase + count == self.snapshots
            self._phase = (self._phase + count) % self.interval
            if ended and self._accumulator.taken >= min(self._fewest, self.snapshots):
                yield start, self._finish()

    def _finish(self) -> Estimate:
        new = self._accumulator.finish()
        if not self._forgetting or not new.covariance.any():
            return new
        if self._memory is None or _upheaval(self._memory, new):
            self._memory, self._weight, self._weight_squared = new.covariance, 0.0, 0.0
        self._weight = self._forgetting * self._weight + new.snapshots
        self._weight_squared = self._forgetting**2 * self._weight_squared + new.snapshots
        self._memory = self._memory + new.snapshots / self._weight * (new.covariance - self._memory)
        return Estimate(self._memory, self._weight**2 / self._weight_squared, new.damaged)


def _upheaval(memory: np.ndarray, new: Estimate) -> bool:
    """Whether the receiver itself has changed, so that the past would only mislead."""
    before, after = memory.diagonal().real, new.covariance.diagonal().real
    if not 1e-4 < after.sum() / before.sum() < 1e4:
        return True
    if new.snapshots < max(4 * len(before), 32):
        return False
    shares = (after / after.sum() + 1e-9) / (before / before.sum() + 1e-9)
    # What the other channels cannot predict of each one is its own noise, whatever the sources.
    ridge = 1e-9 * after.sum() * np.eye(len(before))
    with blas_for(len(before)):
        inverses = [np.linalg.inv(m + ridge).diagonal().real for m in (memory, new.covariance)]
    noises = inverses[0] / inverses[1]
    return not (0.25 < shares.min() <= shares.max() < 4 and 0.1 < noises.min() <= noises.max() < 10)
