"""Raises an alarm when a stream that should be steady noise of unit power grows louder."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import isamax
from scipy.special import betaincinv

BLOCK = 256  # independent samples in which a slow change is sought
_FALSE_ALARM = 1e-12  # for each test: about one false alarm in a day at 10 MS/s
_STEP = 2.0  # times the drift's limit, which no drift passes from one block to the next


class Alarm(NamedTuple):
    at: int  # the index of the first sample that needs the change to be known
    sudden: bool  # an onset, not a drift
    seen: bool = True  # whether it rests on the samples before ``at``, not on that one


class PowerTest:
    """Tests each sample for an onset, and each block of them for a drift.

    The stream's power was itself estimated, from ``snapshots`` independent samples, so both tests
    follow the F distribution. ``margin`` raises both limits by a factor.
    """

    def __init__(self, snapshots: float, oversampling: float = 1.0, margin: float = 1.0) -> None:
        self._block = round(BLOCK * oversampling)
        self._onset = margin * _f_limit(1, round(snapshots))
        self._drift = margin * _f_limit(BLOCK, round(snapshots))
        self._part = math.sqrt(self._onset / 2)  # an onset has a real or imaginary part this large
        self.restart(drifts=True)

    def restart(self, *, drifts: bool) -> None:
        """Begin a block at the next sample. Without ``drifts``, only onsets are sought."""
        self._drifts = drifts
        self._energy, self._count = 0.0, 0  # of the block so far

    def is_louder(self, power: float) -> bool:
        """Whether a mean power over some block of samples is a change."""
        return not power < self._drift

    def __call__(self, samples: np.ndarray, damaged: bool = False) -> Alarm | None:
        """The first alarm in the next complex64 samples. Those after it count as not yet seen."""
        parts = samples.view(np.float32)
        onset = None
        if damaged or not abs(parts[isamax(parts)]) < self._part:
            loud = ~(np.abs(samples) < math.sqrt(self._onset))
            onset = int(loud.argmax()) if loud.any() else None
        drift = self._first_drift(parts if onset is None else parts[: 2 * onset])
        if drift is not None:
            return drift
        return None if onset is None else Alarm(onset, True, False)

    def _first_drift(self, parts: np.ndarray) -> Alarm | None:
        """An alarm just after the first block that is too loud."""
        if not self._drifts:
            return None
        width, limit = 2 * self._block, self._drift * self._block
        head = min(-2 * self._count % width, len(parts))
        if head:
            self._energy += float(parts[:head] @ parts[:head])
            self._count = (self._count + head // 2) % self._block
            if self._count:
                return None
            if self._energy > limit:
                return Alarm(head // 2, self._energy > _STEP * limit)
        whole = (len(parts) - head) // width
        if whole:
            blocks = parts[head : head + whole * width].reshape(whole, 1, width)
            energies = (blocks @ blocks.transpose(0, 2, 1)).ravel()
            if energies.max() > limit:
                first = int((energies > limit).argmax())
                at = head // 2 + (first + 1) * self._block
                return Alarm(at, bool(energies[first] > _STEP * limit))
        tail = parts[head + whole * width :]
        self._energy, self._count = float(tail @ tail) if len(tail) else 0.0, len(tail) // 2
        return None


@functools.lru_cache(256)
def _f_limit(samples: int, snapshots: int) -> float:
    """What the mean power of ``samples`` rarely exceeds, over one estimated from ``snapshots``."""
    return float(snapshots / samples * (1 / betaincinv(snapshots, samples, _FALSE_ALARM) - 1))
