"""Warns of each fault once, however long it lasts."""

from __future__ import annotations

import logging
from collections.abc import Callable

Warn = Callable[[str], None]

_QUIET_UPDATES = 16  # a fault is news again once it has stayed away this long


class Status:
    def __init__(self, warn: Warn | None = None) -> None:
        self._warn = warn or logging.getLogger("gnuradio.oparc").warning
        self._last_seen: dict[str, int] = {}
        self._updates = 0

    def report(self, kind: str, message: str) -> None:
        last = self._last_seen.get(kind)
        self._last_seen[kind] = self._updates
        if last is None or self._updates - last > _QUIET_UPDATES:
            self._warn(message)

    def tick(self) -> None:
        self._updates += 1

    def damaged(self) -> None:
        self.report(
            "damaged", "the input holds NaN, infinity or spikes; those samples are left out"
        )
