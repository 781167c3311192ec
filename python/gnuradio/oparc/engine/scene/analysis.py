"""Checks a covariance for faults and splits it into sources and noise."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...base import checks
from ...estimation.accumulator import Estimate
from ...estimation.health import live_channels
from ...estimation.noise import Spectrum, split
from ...model.array import Array
from ..status import Status


class Analysis(NamedTuple):
    spectrum: Spectrum  # of the live channels alone
    live: np.ndarray


def analyse(
    estimate: Estimate, array: Array, sources: int | None, status: Status
) -> Analysis | None:
    """What a window holds, or None if there is nothing in it to learn from."""
    status.tick()
    if estimate.damaged:
        status.damaged()
    if not estimate.covariance.any():
        if not estimate.damaged:
            status.report("silence", "the input is silent; the last result stays in use")
        return None
    live = live_channels(estimate, array)
    covariance, size = estimate.covariance, int(np.count_nonzero(live))
    if size < len(live):
        dead = ", ".join(map(str, np.flatnonzero(~live)))
        status.report(f"dead {dead}", f"dead channel: {dead}; going on with the other {size}")
        covariance = covariance[np.ix_(live, live)]
    count = None if sources is None else min(sources, size - 1)
    spectrum = split(covariance, estimate.snapshots, count)
    if estimate.snapshots < size:
        status.report(
            "few",
            f"fewer snapshots ({estimate.snapshots:.0f}) than elements ({size}): the covariance "
            f"is filled in with white noise",
        )
    elif spectrum.singular:
        status.report("singular", "the covariance is rank-deficient: white noise is filled in")
    return Analysis(spectrum, live)


def as_sources(sources: Any, channels: int) -> int | None:
    """A source count, or None to estimate it."""
    return None if sources is None else checks.integer("sources", sources, 0, channels - 1)
