"""Raises an alarm when a stream that should be steady noise grows louder."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import isamax, sdot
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

    The stream's ``power`` was itself estimated, from ``snapshots`` independent samples, so both
    tests follow the F distribution.
    """

    def __init__(self, power: float, snapshots: float, oversampling: float = 1.0) -> None:
        self._block = round(BLOCK * oversampling)
        self._onset = math.sqrt(power * _f_limit(1, round(snapshots)))  # an amplitude
        self._drift = power * _f_limit(BLOCK, round(snapshots))
        self.restart(drifts=True)

    def restart(self, *, drifts: bool) -> None:
        """Begin a block at the next sample. Without ``drifts``, only onsets are sought."""
        self._limit = self._drift * self._block if drifts else math.inf
        self._energy, self._count = 0.0, 0  # of the block so far

    def whole_blocks(self, most: int) -> int:
        """How many samples, up to ``most``, are tested fastest: those that end on a block's end."""
        return max(most - (self._count + most) % self._block, 0) or most

    def is_louder(self, power: float) -> bool:
        """Whether a mean power over some block of samples is a change."""
        return not power < self._drift

    def __call__(self, samples: np.ndarray) -> Alarm | None:
        """The first alarm in the next complex64 samples. Those after it count as not yet seen.

        A sample that is not finite is an onset.
        """
        parts, before = samples.view(np.float32), (self._energy, self._count)
        # An onset has a real or an imaginary part this large. The search may miss a NaN.
        if abs(parts[isamax(parts)]) < self._onset / math.sqrt(2):
            alarm, finite = self._drift_in(parts)
            if finite:
                return alarm
            self._energy, self._count = before
        with np.errstate(all="ignore"):
            loud = np.flatnonzero(~(np.abs(samples) < self._onset))
            if not len(loud):
                return self._drift_in(parts)[0]
            return self._drift_in(parts[: 2 * loud[0]])[0] or Alarm(int(loud[0]), True, False)

    def _drift_in(self, parts: np.ndarray) -> tuple[Alarm | None, bool]:
        """An alarm just after the first block that is too loud, and whether all were finite."""
        width = 2 * self._block
        head = min(-2 * self._count % width, len(parts))
        if head:
            self._energy += sdot(parts, parts, head)
            self._count = (self._count + head // 2) % self._block
            if self._count or not self._energy <= self._limit:
                alarm = None if self._count else self._alarm(head // 2, self._energy)
                return alarm, math.isfinite(self._energy)
        whole, tail = divmod(len(parts) - head, width)
        if whole:
            blocks = parts[head : len(parts) - tail].reshape(whole, 1, width)
            energies = (blocks @ blocks.transpose(0, 2, 1)).ravel()
            if not math.isfinite(loudest := energies.max()):
                return None, False
            if loudest > self._limit:
                first = int(np.argmax(energies > self._limit))
                return self._alarm(head // 2 + (first + 1) * self._block, energies[first]), True
        self._energy = sdot(parts[-tail:], parts[-tail:]) if tail else 0.0
        self._count = tail // 2
        return None, math.isfinite(self._energy)

    def _alarm(self, at: int, energy: float) -> Alarm:
        return Alarm(at, bool(energy > _STEP * self._limit))


@functools.lru_cache(256)
def _f_limit(samples: int, snapshots: int) -> float:
    """What the mean power of ``samples`` rarely exceeds, over one estimated from ``snapshots``."""
    return float(snapshots / samples * (1 / betaincinv(snapshots, samples, _FALSE_ALARM) - 1))
