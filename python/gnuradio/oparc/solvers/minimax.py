"""How low a mask can go: the weights whose worst sidelobe is least."""

from __future__ import annotations

import numpy as np

from .ceilings import LinearConstraints, Scout, Space, least_power

_NOISE_WEIGHT = 1e-5  # keeps the answer away from weights too large to use


def flattest(linear: LinearConstraints, scout: Scout) -> np.ndarray:
    """The weights that break an impossible mask least.

    Letting the look's gain fall short of a target makes any mask possible. Asking for more gain
    than the mask allows then gives the most that it does allow.
    """
    origin = linear.least
    basis = np.column_stack([origin, linear.free * np.linalg.norm(origin) / np.sqrt(_NOISE_WEIGHT)])
    target = 2.0
    for _ in range(4):
        space = Space(origin * target, basis * target, 1.0)
        weights = least_power(space, np.empty((0, len(origin)), complex), scout).weights
        gain = np.vdot(weights.conj(), origin) / np.vdot(origin, origin)
        if 0.05 * target < abs(gain) < 0.9 * target:  # else the tolerances do not suit the answer
            break
        target = 4 * abs(gain)
    return weights / gain
