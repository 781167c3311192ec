"""Measures each channel's gain, phase and delay from a reference signal."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base import checks, limits
from ..model.array import Array, as_array
from ..model.calibration import Calibration
from ..model.directions import as_direction
from .covariance import sample_covariance

MAX_DELAY = 1024
FEWEST_SAMPLES = 256
_WEAKEST_DB = -3.0
_WORST_PHASE = 3.0  # degrees
_WORST_MISFIT = 0.1  # in coherence, from what a single source would give


def calibrate(
    samples: Any, *, array: Array | None = None, direction: Any = None, max_delay: int = MAX_DELAY
) -> Calibration:
    """The channels' errors, relative to channel 0, from samples (channels, time) of a reference.

    The reference reaches all channels alike, or it is a transmitter at ``direction`` from
    ``array``. Delays of up to ``max_delay`` samples are found if it is wideband; a tone shows
    none. A reference that is too weak, or mixed with other signals, raises ValueError.
    """
    samples = checks.samples(samples, None if array is None else len(as_array(array)))
    if len(samples) < 2 or samples.shape[1] < FEWEST_SAMPLES:
        raise ValueError(
            f"calibrating needs at least 2 channels of {FEWEST_SAMPLES} samples, "
            f"not {len(samples)} of {samples.shape[1]}"
        )
    expected = expected_response(len(samples), array, direction)
    samples = np.where(np.isfinite(samples), samples, 0)
    reach = min(checks.integer("max_delay", max_delay, 0, limits.DELAY), samples.shape[1] // 4)
    delays = _delays(samples, reach)
    length = samples.shape[1] - delays.max()
    covariance = sample_covariance([row[lag : lag + length] for row, lag in zip(samples, delays)])
    power = covariance.diagonal().real
    if not power.all():
        raise ValueError(f"the reference is too weak: channel {power.argmin()} is silent")
    coherence = covariance / np.sqrt(power * power[:, None])
    common = _common_part(coherence)
    # Where the fit is imperfect it can leave a channel no noise at all, which no channel has.
    cleanest = max(np.linalg.eigvalsh(coherence)[0] / len(coherence), 1e-12)
    share = np.clip(np.abs(common) ** 2, 1e-12, 1 - cleanest)
    snr = share / (1 - share)
    phase_error = np.degrees(np.sqrt((1 / snr + 1 / snr[0] + 1 / (snr * snr[0])) / (2 * length)))
    phase_error[0] = 0
    if 10 * np.log10(snr.min()) < _WEAKEST_DB or phase_error.max() > _WORST_PHASE:
        raise ValueError(
            f"the reference is too weak: channel {snr.argmin()} has an SNR of "
            f"{10 * np.log10(snr.min()):.1f} dB, and {_WEAKEST_DB:g} dB or more is needed, with "
            f"phases good to {_WORST_PHASE:g}°. Raise its level, or check for a delay of more "
            f"than {reach} samples"
        )
    misfit = np.abs(np.triu(coherence - np.outer(common, common.conj()), 1)).max()
    if misfit > _WORST_MISFIT + 4 / np.sqrt(length):
        raise ValueError(
            "the reference is mixed with other signals: it must be the only strong one"
        )
    gains = common * np.sqrt(power) / expected
    return Calibration(gains / gains[0], delays, snr_db=10 * np.log10(snr), phase_error=phase_error)


def expected_response(channels: int, array: Array | None, direction: Any) -> np.ndarray:
    """What perfect channels would make of the reference."""
    if direction is None:
        return np.ones(channels)
    if array is None:
        raise ValueError("a reference at a direction needs the array too")
    steering = array.rows_toward([as_direction(direction)])[0]
    if np.abs(steering).min() < 1e-3 * np.abs(steering).max():
        raise checks.invalid("direction", direction, "one that every element hears")
    return steering


def _delays(samples: np.ndarray, reach: int) -> np.ndarray:
    """Each channel's lag behind the earliest, from its cross-correlation with channel 0."""
    length = samples.shape[1]
    size = 1 << (length + reach).bit_length()
    lags = np.arange(-reach, reach + 1)
    varying = samples[0] - samples[0].mean()  # a DC offset shows no delay
    first = np.fft.fft(varying, size).conj()
    least = max(0.15, 5 / np.sqrt(length)) * np.linalg.norm(varying)  # above any chance match
    delays = np.zeros(len(samples), int)
    for index, row in enumerate(samples[1:], 1):
        varying = row - row.mean()
        match = np.abs(np.fft.ifft(np.fft.fft(varying, size) * first)[lags])
        chance = least * np.linalg.norm(varying)
        # A tone matches at every lag, and noise at none.
        if match.max() > max(2 * np.median(match), 1.001 * match[reach], chance):
            delays[index] = lags[match.argmax()]
    return delays - delays.min()


def _common_part(coherence: np.ndarray) -> np.ndarray:
    """The ``c`` for which ``c·cᴴ`` fits off the diagonal, where each channel's own noise is not."""
    fitted = coherence.copy()
    for _ in range(100):
        values, vectors = np.linalg.eigh(fitted)
        common = vectors[:, -1] * np.sqrt(max(values[-1], 0))
        shares = np.minimum(np.abs(common) ** 2, 1)
        if np.abs(shares - fitted.diagonal()).max() < 1e-7:
            break
        np.fill_diagonal(fitted, shares)
    return common
