"""Filters each channel and sums them, by overlap-save on a fixed grid of blocks.

Weights for K subbands become a filter of 2K − 1 taps. Its response passes through them, and follows
a cubic between them, so nulls and masks hold between the subbands too.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.linalg.blas import caxpy

from ...base.parallel import cores, in_parallel
from ...estimation.accumulator import Channels

_SUBBANDS_A_TRANSFORM = 8  # three quarters of each transform are then new samples
_SHORTEST_TRANSFORM = 128
_PIECE_ENTRIES = 2**16  # samples times channels at a time, to stay near the processor
_PIECES = 8  # gathered at once, which makes it worth starting threads


class FilterBank:
    """Gathers the input. A block's ``hop`` outputs can be made once its last sample is in."""

    def __init__(self, channels: int, subbands: int) -> None:
        self._subbands, self._history = subbands, 2 * subbands - 2
        wanted = max(_SUBBANDS_A_TRANSFORM * subbands, _SHORTEST_TRANSFORM)
        self._size = 1 << (wanted - 1).bit_length()
        self.hop = self._size - self._history
        self.delay = self.hop + subbands - 1
        self._piece = max(_PIECE_ENTRIES // (channels * self.hop), 1)  # in blocks
        blocks = self._piece * _PIECES if self._piece > 1 else cores()
        self._input = np.zeros((channels, self._history + blocks * self.hop), np.complex64)
        self._frames = sliding_window_view(self._input, self._size, axis=1)[:, :: self.hop]
        # One for each thread. Fresh memory is slow.
        self._spectra = np.empty((cores(), channels * self._piece * self._size), np.complex64)
        self.waiting = 0  # samples that are in no finished block

    @property
    def room(self) -> int:
        """The samples that ``gather`` can take."""
        return self._input.shape[1] - self._history - self.waiting

    def responses(self, weights: np.ndarray) -> np.ndarray:
        """The filters' transforms, for weights (subbands, channels) in rising frequency.

        Their real and imaginary parts are apart, with each value twice. NumPy multiplies complex
        samples by those several times faster than by complex numbers.
        """
        lags = np.arange(1 - self._subbands, self._subbands)
        angles = np.pi * lags / self._subbands
        # It is flat to the third order at 0, and its two halves add up to 1.
        window = 1 / 2 + 9 / 16 * np.cos(angles) - 1 / 16 * np.cos(3 * angles)
        taps = fft.ifft(fft.ifftshift(weights.conj().T, axes=1))[:, lags] * window
        responses = fft.fft(taps, self._size)
        return np.repeat(np.array([responses.real, responses.imag], np.float32), 2, axis=2)

    def gather(self, channels: Channels, start: int, stop: int) -> int:
        """Put samples after those that wait, and return how many blocks they finish."""
        first = self._history + self.waiting
        for row, channel in zip(self._input, channels):
            row[first : first + stop - start] = channel[start:stop]
        return (self.waiting + stop - start) // self.hop

    def filter(self, blocks: int, responses: Sequence[np.ndarray], outputs: np.ndarray) -> None:
        """Fill a row of ``outputs`` (responses, blocks, hop) for each set of ``responses``.

        A set may be that of the first channels only.
        """

        def filter_piece(first: int, thread: int) -> None:
            piece = slice(first, min(first + self._piece, blocks))
            frames = self._frames[:, piece]
            spectra = self._spectra[thread, : frames.size].reshape(frames.shape)
            spectra[:] = frames
            parts = fft.fft(spectra, overwrite_x=True).view(np.float32)
            for pair, output in zip(responses, outputs):
                total = _summed(parts[: pair.shape[1]], pair)
                output[piece] = fft.ifft(total, overwrite_x=True)[:, self._history :]

        in_parallel(filter_piece, range(0, blocks, self._piece), len(self._spectra))

    def zero_damaged(self, blocks: int, used: np.ndarray) -> bool:
        """Zero what is not finite, and its snapshot if its channel is ``used``. True if any was."""
        samples = self._input[:, : self._history + blocks * self.hop]
        broken = ~np.isfinite(samples)
        lost = broken[used].any(axis=0)
        samples[broken | lost] = 0
        return bool(lost.any())

    def advance(self, count: int) -> None:
        """Count so many of the gathered samples as taken, and drop the blocks that they finish."""
        blocks, self.waiting = divmod(self.waiting + count, self.hop)
        if blocks:
            first, kept = blocks * self.hop, self._history + self.waiting
            self._input[:, :kept] = self._input[:, first : first + kept]


def _summed(parts: np.ndarray, pair: np.ndarray) -> np.ndarray:
    """The sum over channels of spectra times responses, both as real and imaginary parts."""
    total, turned = (np.einsum("cbf,cf->bf", parts, each).view(np.complex64) for each in pair)
    return caxpy(turned.ravel(), total.ravel(), a=1j).reshape(total.shape)
