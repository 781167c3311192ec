"""``y = wᴴx``, straight from the input buffers."""

from __future__ import annotations

import cmath

import numpy as np
from scipy.linalg.blas import caxpy, cdotc

from ...estimation.accumulator import Channels

# Short enough for the running sum to stay in the cache, and for BLAS not to start its threads.
CHUNK = 8192
# BLAS rounds the ragged end of a vector differently from the rest. With whole multiples of this
# there is no ragged end, so the output is the same to the bit however the stream is cut.
_LANES = 64


class Combiner:
    """Applies weights, and takes ``offset`` away. A channel with no weight is not read."""

    def __init__(self, weights: np.ndarray, offset: complex = 0) -> None:
        self._terms = [(n, weight) for n, weight in enumerate(weights.conj().tolist()) if weight]
        self._offset = offset

    def __call__(self, channels: Channels, out: np.ndarray, start: int, stop: int) -> bool:
        """Fill ``out[start:stop]``. A sample that is not finite becomes zero, and returns False."""
        clean = True
        for first in range(start, stop, CHUNK):
            part = out[first : min(first + CHUNK, stop)]
            if not self.fill(channels, first, part):
                clean &= zero_damaged(part)
        return clean

    def fill(self, channels: Channels, start: int, out: np.ndarray) -> bool:
        """Fill ``out``, at most a chunk, from ``start`` on. False if it may not be finite."""
        even = len(out) - len(out) % _LANES
        if self._offset:
            out.fill(-self._offset)
        else:
            out.view(np.uint8).fill(0)
        if even:
            for n, weight in self._terms:
                caxpy(channels[n], out, even, weight, start)
        if even < len(out):
            padded, total = np.zeros((2, _LANES), np.complex64)
            total -= self._offset
            for n, weight in self._terms:
                padded[: len(out) - even] = channels[n][start + even : start + len(out)]
                caxpy(padded, total, _LANES, weight)
            out[even:] = total[: len(out) - even]
        return cmath.isfinite(cdotc(out, out))


def zero_damaged(samples: np.ndarray) -> bool:
    """Zero what is not finite, and say whether all was: a NaN would break every later filter."""
    broken = ~np.isfinite(samples)
    samples[broken] = 0
    return not broken.any()
