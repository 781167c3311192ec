"""A block's log, which a flood of bad messages cannot flood."""

from __future__ import annotations

import re
import time
from collections.abc import Callable

_WINDOW = 10.0  # seconds
_MOST_ALIKE = 3
_MOST = 40


class QuietLog:
    """In any ten seconds it writes a few lines of each kind, and counts the rest."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        self._since = time.monotonic()
        self._kinds: dict[str, set[str]] = {}
        self._lines = self._dropped = 0

    def __call__(self, message: str) -> None:
        if time.monotonic() - self._since > _WINDOW:
            self.flush()
        kind = re.sub(r"-?[\d.]+(e[+-]?\d+)?", "", message)
        alike = self._kinds.setdefault(kind, set()) if self._lines < _MOST else None
        if alike is None or message in alike or len(alike) >= _MOST_ALIKE:
            self._dropped += 1
            return
        alike.add(message)
        self._lines += 1
        self._write(message)

    def flush(self) -> None:
        if self._dropped:
            self._write(f"{self._dropped} more warnings like these were not shown")
        self._since, self._kinds, self._lines, self._dropped = time.monotonic(), {}, 0, 0
