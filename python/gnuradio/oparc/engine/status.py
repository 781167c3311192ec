"""What the engine has to say. Each warning is given once, however long its cause lasts."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import NamedTuple

Warn = Callable[[str], None]

_QUIET_WINDOWS = 16  # a fault is over once it has stayed away for this many scheduled windows
_LOGGER = logging.getLogger("gnuradio.oparc")


class Note(NamedTuple):
    """``level`` is "info", "warning" or "refused". ``code`` is stable, and ``text`` for people."""

    level: str
    code: str
    text: str


class Status:
    """Warnings go to ``warn``, or else to the logger. Every note goes to ``listener``."""

    def __init__(self, warn: Warn | None = None) -> None:
        self.warn = warn or _LOGGER.warning
        self._last_seen: dict[tuple[str, str], int] = {}
        self._windows = 0
        self.listener: Callable[[Note], None] | None = None
        self.latest: Note | None = None

    def report(self, code: str, text: str, subject: str = "") -> None:
        """Warn, unless the same ``code`` about the same ``subject`` still stands."""
        news = (code, subject) not in self._last_seen
        self._last_seen[code, subject] = self._windows
        if news:
            self.warn(text)
            self.tell("warning", code, text)

    def tell(self, level: str, code: str, text: str) -> None:
        """Pass a note on, with no log line."""
        self.latest = Note(level, code, text)
        if self.listener is not None:
            self.listener(self.latest)

    def tick(self) -> None:
        """Count a scheduled window."""
        self._windows += 1
        over = [
            key for key, seen in self._last_seen.items() if self._windows - seen > _QUIET_WINDOWS
        ]
        for key in over:
            del self._last_seen[key]
        if over and not self._last_seen and self.latest and self.latest.level == "warning":
            self.tell("info", "cleared", "the causes of the earlier warnings are gone")

    def damaged(self) -> None:
        self.report(
            "damaged", "the input holds NaN, infinity or spikes; those samples are left out"
        )
