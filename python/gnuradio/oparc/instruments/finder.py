"""Direction finding on a stream."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..base.threads import blas_for
from ..engine.scene.analysis import analyse, as_sources
from ..engine.status import Status
from ..engine.when.schedule import Schedule
from ..estimation.accumulator import Channels
from ..estimation.direction_finding import GRATING_LOBES, Scan, Scanner, Source
from ..model.array import Array
from ..model.directions import Direction, as_direction

_SAME_SOURCE = 0.5  # in power coherence: within the look direction's half-power beam


class Finder:
    """Scans each training window."""

    def __init__(
        self, array: Array, search: tuple[str, Any, Any], schedule: Schedule, status: Status
    ) -> None:
        """``search`` is the method, azimuth range and elevation, as for a Scanner."""
        self._search, self._schedule, self._status = search, schedule, status
        self._sources: int | None = None
        self._look: Direction | None = None
        self.use(array)

    def use(self, array: Array) -> None:
        self._scanner, self.array = Scanner(array, *self._search), array
        self._schedule.forget()
        if self._scanner.ambiguous:
            self._status.report("grating", GRATING_LOBES)

    def set_sources(self, sources: Any) -> None:
        """Fix the number of sources; None or 0 has it estimated."""
        self._sources = as_sources(sources, len(self.array)) or None

    def set_look(self, look: Any) -> None:
        """Name the wanted signal's direction, or None."""
        direction = None if look is None else as_direction(look, "look")
        self.array.rows_toward([direction] if direction else [])  # a measured array may refuse it
        self._look = direction

    def feed(self, channels: Channels, start: int, stop: int) -> Iterator[tuple[int, Scan]]:
        for end, estimate in self._schedule.feed(channels, start, stop):
            with blas_for(len(self.array)):
                analysis = analyse(estimate, self.array, None, self._status)
                if analysis is None:
                    continue
                scan = self._scanner(analysis.spectrum, analysis.live, self._sources)
            yield end, scan

    def sort(self, scan: Scan) -> tuple[Source | None, list[Source]]:
        """The wanted source and the others. With no look, the strongest and all of them."""
        if self._look is None or not scan.sources:
            return next(iter(scan.sources), None), list(scan.sources)
        rows = self.array.rows_toward([self._look, *(Direction(*s[:2]) for s in scan.sources)])
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        coherence = np.abs(rows[1:] @ rows[0].conj()) ** 2
        others = [s for s, near in zip(scan.sources, coherence) if near < _SAME_SOURCE]
        wanted = scan.sources[coherence.argmax()] if coherence.max() >= _SAME_SOURCE else None
        return wanted, others
