"""Keeps drawing to a small share of the time, since it holds the lock that Python blocks need."""

from __future__ import annotations

import contextlib
import time
import weakref
from collections.abc import Iterator
from typing import ClassVar

SHARE = 0.1  # of one processor, for all the displays of a process together
_BURST = 0.25  # seconds of work that may be done at once, after a rest


class Pacer:
    """A token bucket of processor time."""

    _all: ClassVar[weakref.WeakSet[Pacer]] = weakref.WeakSet()

    def __init__(self) -> None:
        self.spent = 0.0  # seconds, in all
        self._credit, self._then = _BURST, time.monotonic()
        self._all.add(self)

    def allows(self) -> bool:
        """Whether there is time for more work now."""
        now = time.monotonic()
        earned = (now - self._then) * SHARE / len(self._all)
        self._credit, self._then = min(self._credit + earned, _BURST), now
        return self._credit > 0

    @contextlib.contextmanager
    def charge(self) -> Iterator[None]:
        """Count this thread's work. One outsized piece, such as a new grid, leaves a small debt."""
        start = time.thread_time()
        try:
            yield
        finally:
            cost = time.thread_time() - start
            self.spent += cost
            self._credit = max(self._credit - cost, -_BURST)
