"""``y = wᴴx``, straight from the input buffers."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg.blas import caxpy, ccopy, sdot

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
        # Each pass over the samples counts, and a first weight of 1 saves one.
        self._copies = not offset and bool(self._terms) and self._terms[0][1] == 1

    def __call__(self, channels: Channels, out: np.ndarray, start: int, stop: int) -> bool:
        """Fill ``out[start:stop]``. A sample that is not finite becomes zero, and returns False."""
        clean = True
        for first in range(start, stop, CHUNK):
            part = out[first : min(first + CHUNK, stop)]
            self.fill(channels, first, part)
            parts = part.view(np.float32)
            if not math.isfinite(sdot(parts, parts)):
                clean &= zero_damaged(part)
        return clean

    def fill(self, channels: Channels, start: int, out: np.ndarray) -> None:
        """Fill ``out``, at most a chunk, from ``start`` on. It may then hold NaN or infinity."""
        count = len(out)
        even = count - count % _LANES
        if even and self._copies:
            ccopy(channels[self._terms[0][0]], out, even, start)
        elif even and self._offset:
            out.fill(-self._offset)
        elif even:
            out.view(np.uint8).fill(0)
        for n, weight in self._terms[self._copies :] if even else ():
            caxpy(channels[n], out, even, weight, start)
        if even < count:
            padded, total = np.zeros((2, _LANES), np.complex64)
            total -= self._offset
            for n, weight in self._terms:
                padded[: count - even] = channels[n][start + even : start + count]
                caxpy(padded, total, _LANES, weight)
            out[even:] = total[: count - even]


def zero_damaged(samples: np.ndarray) -> bool:
    """Zero what is not finite, and say whether all was: a NaN would break every later filter."""
    broken = ~np.isfinite(samples)
    samples[broken] = 0
    return not broken.any()
