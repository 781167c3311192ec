"""FIR filters for delays of a fraction of a sample."""

from __future__ import annotations

import numpy as np
from scipy.special import i0

FILTER_DELAY = 32
"""Samples on each side of a filter's middle tap, and so the delay that makes it causal."""

# At that length, Kaiser's formula gives an error near −100 dB over the central 90% of the band.
_KAISER_BETA = 10.0


def delay_taps(delays: np.ndarray, length: int) -> np.ndarray:
    """Windowed sincs (N, ``length``). Each delay must be ``FILTER_DELAY`` or so from both ends."""
    offsets = np.arange(length) - delays[:, None]
    inside = np.maximum(1 - (offsets / FILTER_DELAY) ** 2, 0)
    return np.sinc(offsets) * (inside > 0) * i0(_KAISER_BETA * np.sqrt(inside)) / i0(_KAISER_BETA)
