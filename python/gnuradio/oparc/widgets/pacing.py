"""Keeps drawing to a small share of the time, since it holds the lock that Python blocks need."""

from __future__ import annotations

import contextlib
import time
import weakref
from collections.abc import Iterator
from typing import ClassVar

SHARE = 0.1  # of one processor, for all the displays of a process together
_BURST = 0.25  # seconds of work that may be done at once, after a rest
_LONGEST_WAIT = 1.0  # seconds, whatever the last drawing cost: an older picture would mislead


class Pacer:
    """A token bucket of processor time."""

    _all: ClassVar[weakref.WeakSet[Pacer]] = weakref.WeakSet()

    def __init__(self) -> None:
        self._credit, self._then = _BURST, time.monotonic()
        self._all.add(self)

    def allows(self) -> bool:
        """Whether there is time for more work now."""
        now = time.monotonic()
        others = sum(p is not self and now - p._then < _LONGEST_WAIT for p in list(self._all))
        share = SHARE / (1 + others)
        credit = max(self._credit, -share * _LONGEST_WAIT) + share * (now - self._then)
        self._credit, self._then = min(credit, _BURST), now
        return self._credit > 0

    @contextlib.contextmanager
    def charge(self) -> Iterator[None]:
        """Count this thread's work, or the time that the others stand still if that is longer.

        It is longer on a busy machine, where a thread can lose its processor and keep the lock.
        """
        start = _clocks()
        try:
            yield
        finally:
            own, process, elapsed = (now - then for now, then in zip(_clocks(), start))
            self._credit -= max(own, elapsed - (process - own))


def _clocks() -> tuple[float, float, float]:
    return time.thread_time(), time.process_time(), time.monotonic()
