"""Weighted sums of contiguous complex64 channels, the same to the bit however they are cut."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg.blas import caxpy, ccopy

from . import extension

Channels = Sequence[np.ndarray] | np.ndarray

# Short enough for the running sum to stay in the cache, and for BLAS not to start its threads.
CHUNK = 8192
# BLAS rounds the ragged end of a vector differently from the rest. Whole multiples have none.
_LANES = 64


class Mix:
    """``wᴴx`` less ``offset``. A channel with no weight is not read."""

    def __init__(self, weights: np.ndarray, offset: complex = 0) -> None:
        self.used = weights.nonzero()[0].astype(np.intc)
        self.factors, self.offset = weights[self.used].conj().astype(np.complex64), offset


def fill(sums: Sequence[tuple[Mix, np.ndarray]], channels: Channels, start: int) -> None:
    """Fill equally long arrays from ``start`` on. They may then hold NaN or infinity.

    The mixes take turns at each chunk, so only the first has to fetch it.
    """
    count = len(sums[0][1])
    if extension.native is not None:
        terms = [(mix.used, mix.factors, mix.offset, out) for mix, out in sums]
        extension.native.mix(list(channels), start, count, terms)
        return
    even = count - count % _LANES
    plans = [(list(zip(m.used.tolist(), m.factors.tolist())), m.offset, out) for m, out in sums]
    for first in range(0, even, CHUNK):
        chunk = slice(first, min(first + CHUNK, even))
        for plan, offset, out in plans:
            _fill_chunk(plan, offset, channels, start + first, out[chunk])
    if even < count:
        padded = np.zeros((len(channels) + 1, _LANES), np.complex64)
        padded[1:, : count - even] = [channel[start + even : start + count] for channel in channels]
        total, *rows = padded
        for plan, offset, out in plans:
            _fill_chunk(plan, offset, rows, 0, total)
            out[even:] = total[: count - even]


def _fill_chunk(
    terms: list[tuple[int, complex]], offset: complex, rows: Channels, start: int, out: np.ndarray
) -> None:
    count = len(out)
    if offset:
        out.fill(-offset)
    elif terms and terms[0][1] == 1:  # each pass over the samples counts, and this saves one
        ccopy(rows[terms[0][0]], out, count, start)
        terms = terms[1:]
    else:
        out.view(np.uint8).fill(0)
    for n, factor in terms:
        caxpy(rows[n], out, count, factor, start)
