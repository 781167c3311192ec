"""``y = wᴴx``, straight from the input buffers."""

from __future__ import annotations

import cmath

import numpy as np
from scipy.linalg.blas import caxpy, cdotc

from ..estimation.accumulator import Channels

# Short enough for the running sum to stay in the cache, and for BLAS not to start its threads.
_BLOCK = 8192
# BLAS rounds the ragged end of a vector differently from the rest. With whole multiples of this
# there is no ragged end, so the output is the same to the bit however the stream is cut.
_LANES = 64


class Combiner:
    """Applies one set of weights. A channel with no weight is never read."""

    def __init__(self, weights: np.ndarray) -> None:
        self._terms = [(n, weight) for n, weight in enumerate(weights.conj().tolist()) if weight]

    def __call__(self, channels: Channels, out: np.ndarray, start: int, stop: int) -> bool:
        """Fill ``out[start:stop]``. A sample that is not finite becomes zero, and returns False."""
        terms = [(channels[n], weight) for n, weight in self._terms]
        even = stop - (stop - start) % _LANES
        clean = True
        for first in range(start, even, _BLOCK):
            count = min(_BLOCK, even - first)
            part = out[first : first + count]
            part.view(np.uint8).fill(0)
            for channel, weight in terms:
                caxpy(channel, part, count, weight, first)
            clean &= _mend(part)
        if even < stop:
            padded, total = np.zeros((2, _LANES), np.complex64)
            for channel, weight in terms:
                padded[: stop - even] = channel[even:stop]
                caxpy(padded, total, _LANES, weight)
            clean &= _mend(total)
            out[even:stop] = total[: stop - even]
        return clean


def _mend(samples: np.ndarray) -> bool:
    """Zero what is not finite: one NaN would break every filter and loop downstream for good."""
    if cmath.isfinite(cdotc(samples, samples)):
        return True
    broken = ~np.isfinite(samples)
    samples[broken] = 0
    return not broken.any()
