"""Shares work that releases the interpreter's lock, as SciPy's FFT does, between cores."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Sequence

_MOST_THREADS = 4  # further ones would mostly wait for that lock


def cores() -> int:
    """How many threads are worth starting."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_THREADS)


def in_parallel(work: Callable[[int, int], None], items: Sequence[int], threads: int) -> None:
    """Call ``work(item, thread)`` for each item, on up to so many threads: this one is number 0.

    The others end with the call, so none is left at a fork or an exit.
    """
    waiting, errors = iter(items), []

    def serve(thread: int) -> None:
        try:
            for item in waiting:
                work(item, thread)
        except BaseException as error:
            errors.append(error)

    others = [threading.Thread(target=serve, args=(n,)) for n in range(1, min(threads, len(items)))]
    for other in others:
        other.start()
    serve(0)
    for other in others:
        other.join()
    if errors:
        raise errors[0]
