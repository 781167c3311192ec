"""Checks a covariance for faults and splits it into sources and noise."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..estimation.accumulator import Estimate
from ..estimation.health import live_channels
from ..model.array import Array
from ..model.noise import Spectrum, split
from .faults import Faults


class Heard(NamedTuple):
    spectrum: Spectrum  # of the live channels alone
    live: np.ndarray


def hear(estimate: Estimate, array: Array, sources: int | None, faults: Faults) -> Heard | None:
    """What a window holds, or None if there is nothing in it to learn from."""
    faults.tick()
    if estimate.damaged:
        faults.damaged()
    if not estimate.covariance.any():
        if not estimate.damaged:
            faults.report("silence", "the input is silent; the last result stays in use")
        return None
    live = live_channels(estimate, array)
    covariance, size = estimate.covariance, int(np.count_nonzero(live))
    if size < len(live):
        dead = ", ".join(map(str, np.flatnonzero(~live)))
        faults.report(f"dead {dead}", f"dead channel: {dead}; going on with the other {size}")
        covariance = covariance[np.ix_(live, live)]
    count = None if sources is None else min(sources, size - 1)
    spectrum = split(covariance, estimate.snapshots, count)
    if estimate.snapshots < size:
        faults.report(
            "few",
            f"fewer snapshots ({estimate.snapshots:.0f}) than elements ({size}): the covariance "
            f"is filled in with white noise",
        )
    elif spectrum.singular:
        faults.report("singular", "the covariance is rank-deficient: white noise is filled in")
    return Heard(spectrum, live)
