"""What a receiver's channels do to a signal that reaches them all alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks, limits

_MOST_RIPPLE_POINTS = 1024
_DEEPEST_RIPPLE_DB = 40.0  # correcting a deeper notch would only amplify noise
# What complex64 holds, less the most that correcting the ripple multiplies by.
_LARGEST_SAMPLE = float(np.finfo(np.float32).max) / 10 ** (_DEEPEST_RIPPLE_DB / 20)


@dataclass(frozen=True, eq=False, init=False)
class Calibration:
    """The errors of N channels, which correcting takes out.

    At ``f`` cycles a sample, channel n multiplies a signal by
    ``gains[n] · ripple[n](f) · exp(−j2πf·(delays[n] + fractional_delays[n]))``, and then adds
    ``dc_offsets[n]``. Each argument becomes the attribute of its name.

    Args:
        gains: Each channel's complex gain, not zero.
        delays: Each channel's lag in samples (default none). It is split in two: ``delays`` keeps
            the whole samples behind the earliest channel, and ``fractional_delays`` the rest.
        fractional_delays: More lag, of −1 to 1 samples (default none).
        ripple: Complex gains (N, K) at K frequencies, evenly spaced from −0.5 to 0.5 cycles a
            sample with both ends included. Default None: flat.
        dc_offsets: Each channel's complex offset, in the samples' unit. Default None.
        snr_db: The reference's SNR in each channel, in dB. Default None: not measured.
        gain_error_db: One standard deviation of each gain against channel 0, in dB, or None.
        phase_error: The same for each phase, in degrees, or None.

    Raises:
        ValueError: An argument is out of range, or lacks a finite entry for each channel.
    """

    gains: np.ndarray
    delays: np.ndarray
    fractional_delays: np.ndarray
    ripple: np.ndarray | None
    dc_offsets: np.ndarray | None
    snr_db: np.ndarray | None
    gain_error_db: np.ndarray | None
    phase_error: np.ndarray | None

    def __init__(
        self,
        gains: ArrayLike,
        delays: ArrayLike | None = None,
        *,
        fractional_delays: ArrayLike | None = None,
        ripple: ArrayLike | None = None,
        dc_offsets: ArrayLike | None = None,
        snr_db: ArrayLike | None = None,
        gain_error_db: ArrayLike | None = None,
        phase_error: ArrayLike | None = None,
    ) -> None:
        gains = checks.finite_array("gains", gains, complex)
        if gains.ndim != 1 or not gains.size or not gains.all():
            raise checks.invalid("gains", gains, "one non-zero number for each channel")
        size = len(gains)
        lags = _lags("delays", delays, size, limits.DELAY)
        whole = np.round(lags).astype(int)
        fractions = lags - whole + _lags("fractional_delays", fractional_delays, size, 1)
        vars(self).update(
            gains=gains,
            delays=whole - whole.min(),
            fractional_delays=fractions,
            ripple=None if ripple is None else _ripple(ripple, size),
            dc_offsets=_offsets(dc_offsets, gains),
            snr_db=_each("snr_db", snr_db, size),
            gain_error_db=_each("gain_error_db", gain_error_db, size),
            phase_error=_each("phase_error", phase_error, size),
        )

    def __len__(self) -> int:
        return len(self.gains)

    @property
    def needs_filter(self) -> bool:
        """Whether correcting takes more than a gain and a whole delay for each channel."""
        return self.ripple is not None or bool(self.fractional_delays.any())

    def check_channels(self, channels: int, name: str = "the calibration") -> Calibration:
        """This calibration, if it is for ``channels`` channels; else a ValueError with ``name``."""
        if len(self) != channels:
            raise ValueError(f"{name} is for {len(self)} channels, but there are {channels}")
        return self


def _each(
    name: str, value: ArrayLike | None, channels: int, dtype: type = float
) -> np.ndarray | None:
    if value is None:
        return None
    values = checks.finite_array(name, value, dtype)
    if values.shape != (channels,):
        raise checks.invalid(name, value, f"one number for each of the {channels} channels")
    return values


def _lags(name: str, value: ArrayLike | None, channels: int, most: int) -> np.ndarray:
    lags = _each(name, value, channels)
    if lags is None:
        return np.zeros(channels)
    if np.abs(lags).max() > most:
        raise checks.invalid(name, value, f"from {-most} to {most} samples")
    return lags


def _offsets(value: ArrayLike | None, gains: np.ndarray) -> np.ndarray | None:
    """They must fit in a sample, both before and after the gains are taken out."""
    offsets = _each("dc_offsets", value, len(gains), complex)
    if offsets is not None and (np.abs(offsets) > _LARGEST_SAMPLE * np.abs(gains).clip(0, 1)).any():
        raise checks.invalid("dc_offsets", value, "within the range of complex64 samples")
    return offsets


def _ripple(value: ArrayLike, channels: int) -> np.ndarray:
    ripple = checks.finite_array("ripple", value, complex)
    if ripple.ndim != 2 or len(ripple) != channels or not 1 < len(ripple.T) <= _MOST_RIPPLE_POINTS:
        raise ValueError(
            f"ripple must have a row of 2 to {_MOST_RIPPLE_POINTS} gains for each of the "
            f"{channels} channels, not the shape {ripple.shape}"
        )
    most = 10 ** (_DEEPEST_RIPPLE_DB / 20)
    if not 1 / most <= np.abs(ripple).min() <= np.abs(ripple).max() <= most:
        raise ValueError(f"ripple must stay within ±{_DEEPEST_RIPPLE_DB:g} dB")
    return ripple
