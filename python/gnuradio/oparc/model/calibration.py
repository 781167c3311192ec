"""What a receiver's channels do to a signal that reaches them all alike."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base import checks, limits


@dataclass(frozen=True, eq=False, init=False)
class Calibration:
    """Each channel's complex gain, and the whole samples by which it lags the earliest channel.

    Correcting divides by ``gains`` and lines the channels up. ``snr_db`` and ``phase_error`` (one
    standard deviation, in degrees) give the quality for each channel, where it was measured.
    """

    gains: np.ndarray
    delays: np.ndarray
    snr_db: np.ndarray | None
    phase_error: np.ndarray | None

    def __init__(
        self, gains: Any, delays: Any = None, *, snr_db: Any = None, phase_error: Any = None
    ) -> None:
        gains = checks.finite_array("gains", gains, complex)
        if gains.ndim != 1 or not gains.size or not gains.all():
            raise checks.invalid("gains", gains, "one non-zero number for each channel")
        lags = np.zeros(len(gains)) if delays is None else _each("delays", delays, len(gains))
        whole = [checks.integer("a delay", lag, -limits.DELAY, limits.DELAY) for lag in lags]
        object.__setattr__(self, "gains", gains)
        object.__setattr__(self, "delays", np.array(whole) - min(whole))
        for name, value in (("snr_db", snr_db), ("phase_error", phase_error)):
            object.__setattr__(
                self, name, None if value is None else _each(name, value, len(gains))
            )

    def __len__(self) -> int:
        return len(self.gains)

    def check_channels(self, channels: int, name: str = "the calibration") -> Calibration:
        """This calibration, which must be for ``channels`` channels."""
        if len(self) != channels:
            raise ValueError(f"{name} is for {len(self)} channels, but there are {channels}")
        return self


def _each(name: str, value: Any, channels: int) -> np.ndarray:
    values = checks.finite_array(name, value)
    if values.shape != (channels,):
        raise checks.invalid(name, value, f"one number for each of the {channels} channels")
    return values
