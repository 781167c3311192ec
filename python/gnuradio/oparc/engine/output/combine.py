"""``y = wᴴx``, straight from the input buffers."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg.blas import caxpy, ccopy, sdot

from ...estimation.accumulator import Channels

# Short enough for the running sum to stay in the cache, and for BLAS not to start its threads.
CHUNK = 8192
STRETCH = 4 * CHUNK  # the most that is checked at a time: still in the cache, with fewer calls
# BLAS rounds the ragged end of a vector differently from the rest. With whole multiples of this
# there is no ragged end, so the output is the same to the bit however the stream is cut.
_LANES = 64


class Combiner:
    """Applies weights, and takes ``offset`` away. A channel with no weight is not read."""

    def __init__(self, weights: np.ndarray, offset: complex = 0) -> None:
        self._terms = [(n, weight) for n, weight in enumerate(weights.conj().tolist()) if weight]
        self._offset = offset
        # Each pass over the samples counts, and a first weight of 1 saves one.
        copies = not offset and self._terms and self._terms[0][1] == 1
        self._copied = self._terms.pop(0)[0] if copies else None

    def __call__(self, channels: Channels, out: np.ndarray, start: int, stop: int) -> bool:
        """Fill ``out[start:stop]``. A sample that is not finite becomes zero, and returns False."""
        clean = True
        for first in range(start, stop, STRETCH):
            part = out[first : min(first + STRETCH, stop)]
            fill([(self, part)], channels, first)
            clean &= zero_damaged(part)
        return clean

    def fill_chunk(self, channels: Channels, start: int, out: np.ndarray) -> None:
        """Fill ``out``, of whole lanes and at most a chunk, from ``start`` on."""
        count = len(out)
        if self._copied is not None:
            ccopy(channels[self._copied], out, count, start)
        elif self._offset:
            out.fill(-self._offset)
        else:
            out.view(np.uint8).fill(0)
        for n, weight in self._terms:
            caxpy(channels[n], out, count, weight, start)


def fill(sums: Sequence[tuple[Combiner, np.ndarray]], channels: Channels, start: int) -> None:
    """Fill equally long arrays from ``start`` on. They may then hold NaN or infinity.

    The combiners take turns at each chunk, so only the first has to fetch it.
    """
    count = len(sums[0][1])
    even = count - count % _LANES
    for first in range(0, even, CHUNK):
        chunk = slice(first, min(first + CHUNK, even))
        for combiner, out in sums:
            combiner.fill_chunk(channels, start + first, out[chunk])
    if even < count:
        padded = np.zeros((len(channels) + 1, _LANES), np.complex64)
        padded[1:, : count - even] = [channel[start + even : start + count] for channel in channels]
        total, *rows = padded
        for combiner, out in sums:
            combiner.fill_chunk(rows, 0, total)
            out[even:] = total[: count - even]


def is_sound(samples: np.ndarray) -> bool:
    """Quickly, whether complex64 samples and their energy are all finite."""
    parts = samples.ravel().view(np.float32)
    return not parts.size or math.isfinite(sdot(parts, parts))


def zero_damaged(samples: np.ndarray) -> bool:
    """Zero what is not finite, and say whether all was: a NaN would break every later filter."""
    if is_sound(samples):
        return True
    broken = ~np.isfinite(samples)
    samples[broken] = 0
    return not broken.any()
