"""FIR filters that delay by a fraction of a sample, and that undo a channel's response."""

from __future__ import annotations

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.special import i0

from .calibration import Calibration

FILTER_DELAY = 32
"""Samples on each side of a filter's middle tap, and so the delay that makes it causal."""

BAND_EDGE = 0.45
"""Cycles a sample up to which the filters hold. A fractional delay's response jumps at 0.5."""

_KAISER_BETA = 10.0  # at that length and edge, Kaiser's formula gives an error near −100 dB
_DESIGN_POINTS = 512  # some eight for each tap
_EDGE_WEIGHT = 1e-3  # on errors past the edge: enough to keep the gain there from growing
_BLOCK = 1024  # samples a transform: the overlap is then 6%, and it stays in the cache


def delay_taps(delays: np.ndarray, length: int) -> np.ndarray:
    """Windowed sincs (N, ``length``). Each delay must be ``FILTER_DELAY`` or so from both ends."""
    offsets = np.arange(length) - delays[:, None]
    inside = np.maximum(1 - (offsets / FILTER_DELAY) ** 2, 0)
    return np.sinc(offsets) * (inside > 0) * i0(_KAISER_BETA * np.sqrt(inside)) / i0(_KAISER_BETA)


def shape_at(calibration: Calibration, frequencies: np.ndarray) -> np.ndarray:
    """The channels' ripple and fractional delay, as (N, K) gains at K cycles a sample."""
    logarithm = -2j * np.pi * np.outer(calibration.fractional_delays, frequencies)
    if (ripple := calibration.ripple) is not None:
        from scipy.interpolate import CubicSpline  # slow to import, and rarely needed

        known = np.log(np.abs(ripple)) + 1j * np.unwrap(np.angle(ripple))
        logarithm += CubicSpline(np.linspace(-0.5, 0.5, ripple.shape[1]), known, 1)(frequencies)
    return np.exp(logarithm)


class CorrectingFilters:
    """For each channel, the least-squares inverse of all in a calibration but its whole delay."""

    def __init__(self, calibration: Calibration) -> None:
        frequencies, fit = _least_squares()
        taps = (1 / shape_at(calibration, frequencies)) @ fit.T / calibration.gains[:, None]
        offsets = 0 if calibration.dc_offsets is None else calibration.dc_offsets
        self._offsets = (offsets * taps.sum(axis=1)).astype(np.complex64)
        self._taps = taps.astype(np.complex64)
        self._spectra = fft.fft(taps, _BLOCK).astype(np.complex64)

    def __call__(self, channel: int, samples: np.ndarray) -> np.ndarray:
        """A channel's samples corrected, less ``FILTER_DELAY`` of them at each end."""
        overlap = 2 * FILTER_DELAY
        count, step = len(samples) - overlap, _BLOCK - overlap
        padded = np.zeros(-(-count // step) * step + overlap, np.complex64)
        padded[: len(samples)] = samples
        with np.errstate(all="ignore"):
            spectra = fft.fft(sliding_window_view(padded, _BLOCK)[::step])
            spectra *= self._spectra[channel]
            blocks = fft.ifft(spectra, overwrite_x=True)[:, overlap:]
            # A transform spreads a NaN over its block, and should over the taps' length alone.
            for index in np.flatnonzero(~np.isfinite(blocks[:, 0])):
                block = padded[index * step : index * step + _BLOCK]
                blocks[index] = np.convolve(block, self._taps[channel], "valid")
            return (blocks - self._offsets[channel]).ravel()[:count]


@functools.cache
def _least_squares() -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and the matrix that takes a response at them to the taps that fit it best."""
    frequencies = (np.arange(_DESIGN_POINTS) + 0.5) / _DESIGN_POINTS - 0.5
    weights = np.where(np.abs(frequencies) <= BAND_EDGE, 1, _EDGE_WEIGHT)
    basis = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(-FILTER_DELAY, FILTER_DELAY + 1)))
    return frequencies, np.linalg.pinv(weights[:, None] * basis) * weights
