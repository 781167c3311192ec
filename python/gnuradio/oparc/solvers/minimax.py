"""How low a mask can go: the weights whose worst sidelobe is least."""

from __future__ import annotations

import numpy as np

from .ceilings import LinearConstraints, PeakFinder, Space, least_power

_NOISE_WEIGHT = 1e-5  # keeps the answer away from weights too large to use
_FIRST_TARGET = 2.0  # in amplitude: more gain than a mask that is impossible at 1 allows
_WELL_SCALED = (0.05, 0.9)  # the gain over its target, between which the tolerances suit the answer
_NEXT_TARGET = 4.0  # times the gain reached, which is in the middle of that span
_ATTEMPTS = 4  # each rescales the target by the gain that the last one reached


def minimax_weights(linear: LinearConstraints, violated_peaks: PeakFinder) -> np.ndarray:
    """The weights that break an impossible mask least.

    Letting the look's gain fall short of a target makes any mask possible. Asking for more gain
    than the mask allows then gives the most that it does allow.
    """
    origin = linear.least
    basis = np.column_stack([origin, linear.free * np.linalg.norm(origin) / np.sqrt(_NOISE_WEIGHT)])
    target = _FIRST_TARGET
    for _ in range(_ATTEMPTS):
        space = Space(origin * target, basis * target, 1.0)
        weights = least_power(space, np.empty((0, len(origin)), complex), violated_peaks).weights
        gain = np.vdot(weights.conj(), origin) / np.vdot(origin, origin)
        if _WELL_SCALED[0] < abs(gain) / target < _WELL_SCALED[1]:
            break
        target = _NEXT_TARGET * abs(gain)
    return weights / gain
