"""Forgetting: a running mean of the windows, which starts anew when the receiver changes."""

from __future__ import annotations

import numpy as np

from ...base.threads import blas_for
from ...estimation.accumulator import Estimate


class Memory:
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._mean: Estimate | None = None
        self._weight = 0.0

    def add(self, new: Estimate, forgetting: float) -> Estimate:
        """The mean, in which the windows so far keep ``forgetting`` of their weight."""
        if not new.covariance.any():
            return new
        if not forgetting or self._mean is None or receiver_changed(self._mean, new):
            self._mean, self._weight = new, new.snapshots
            return new
        past = forgetting * self._weight
        self._weight = past + new.snapshots
        self._mean = new.pooled(self._mean, past / self._weight)
        return self._mean


def receiver_changed(earlier: Estimate, new: Estimate) -> bool:
    """Whether the receiver itself has changed, so that the past would only mislead."""
    memory = earlier.covariance
    before, after = memory.diagonal().real, new.covariance.diagonal().real
    if not 1e-4 < after.sum() / before.sum() < 1e4:
        return True
    if new.snapshots < max(4 * len(before), 32):
        return False
    shares = (after / after.sum() + 1e-9) / (before / before.sum() + 1e-9)
    # What the other channels cannot predict of each one is its own noise, whatever the sources.
    ridge = 1e-9 * after.sum() * np.eye(len(before))
    with blas_for(len(before)):
        inverses = [np.linalg.inv(m + ridge).diagonal().real for m in (memory, new.covariance)]
    noises = inverses[0] / inverses[1]
    return not (0.25 < shares.min() <= shares.max() < 4 and 0.1 < noises.min() <= noises.max() < 10)
