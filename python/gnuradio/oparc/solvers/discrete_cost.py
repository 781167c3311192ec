"""What a search over hardware settings minimises: one figure in dB for the whole specification.

Coarse hardware often cannot meet a specification, so its parts are traded and not enforced:

    cost = output power + 4 · (excess over the mask + RMS miss of the constraints)

It is a function of the multipliers ``c = conj(w)``, and does not depend on their scale.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .precision import NO_POWER

_PRIORITY = 4.0  # dB of output power that one dB of a missed level is worth
_MARGIN_DB = 1.0  # real steps are inexact, so this much room under the mask is worth having
_MARGIN_WORTH = 0.5  # dB of output power for each dB of that room
_CLOSE_DB = 0.5  # a constraint's miss counts by its square below this: hardware drifts as much


class Cost(NamedTuple):
    """A specification as matrices. A response is ``row @ c`` over ``look @ c``."""

    look: np.ndarray  # (N,)
    covariance: np.ndarray  # (N, N), positive definite: the output power is cᴴ·covariance·c
    mask: np.ndarray  # (K, N), each row over its ceiling's amplitude
    points: np.ndarray  # (M, N)
    lowest: np.ndarray  # (M,): the amplitudes that each constraint allows
    highest: np.ndarray
    scales: np.ndarray  # (M,): the amplitudes against which a miss is measured

    def of(self, multipliers: np.ndarray) -> np.ndarray:
        """The cost of each row of ``multipliers`` (S, N)."""
        gain = np.abs(multipliers @ self.look) ** 2 + NO_POWER
        power = np.sum(multipliers.conj() * (multipliers @ self.covariance.T), axis=1).real
        peak = np.abs(multipliers @ self.mask.T).max(axis=1, initial=0) ** 2
        return self.from_parts(gain, power, multipliers @ self.points.T, peak)

    def from_parts(
        self, gain: np.ndarray, power: np.ndarray, points: np.ndarray, peak: np.ndarray
    ) -> np.ndarray:
        """The cost from powers (the look's, the output's, the mask's highest) and responses."""
        cost = 10 * np.log10(np.maximum(power, NO_POWER) / gain)
        if len(self.mask):
            excess = 10 * np.log10(np.maximum(peak, NO_POWER) / gain)
            cost += np.maximum(_PRIORITY * excess, _MARGIN_WORTH * np.maximum(excess, -_MARGIN_DB))
        if len(self.points):
            reached = np.abs(points) / np.sqrt(gain)[..., None]
            outside = np.maximum(np.maximum(reached - self.highest, self.lowest - reached), 0)
            misses = 20 * np.log10(1 + outside / self.scales)
            cost += _PRIORITY * np.sqrt(np.mean(misses**2, axis=-1) + _CLOSE_DB**2)
        return cost
