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
    estimate: Estimate
    covariance: np.ndarray  # of the live channels

    def with_sources(self, sources: int | None) -> Analysis:
        """The same window with this number of sources, or with their number estimated."""
        return self._replace(spectrum=_split(self.covariance, self.estimate, sources))


def analyse(
    estimate: Estimate, array: Array, sources: int | None, status: Status
) -> Analysis | None:
    """What a window holds, or None if there is nothing in it to learn from."""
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
        status.report("dead_channel", f"dead channel: {dead}; going on with the other {size}", dead)
        covariance = covariance[np.ix_(live, live)]
    spectrum = _split(covariance, estimate, sources)
    if estimate.snapshots < size:
        status.report(
            "few_snapshots",
            f"fewer snapshots ({estimate.snapshots:.0f}) than elements ({size}): the covariance "
            f"is filled in with white noise",
        )
    elif spectrum.singular:
        status.report(
            "rank_deficient", "the covariance is rank-deficient: white noise is filled in"
        )
    return Analysis(spectrum, live, estimate, covariance)


def _split(covariance: np.ndarray, estimate: Estimate, sources: int | None) -> Spectrum:
    count = None if sources is None else min(sources, len(covariance) - 1)
    return split(covariance, estimate.snapshots, count)


def as_sources(sources: Any, channels: int) -> int | None:
    """A source count, or None to estimate it."""
    return None if sources is None else checks.integer("sources", sources, 0, channels - 1)
