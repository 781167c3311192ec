"""Simulates an array: source streams in, element streams out."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base import checks, limits
from ..estimation.accumulator import Channels
from ..model.array import Array, as_array
from ..model.calibration import Calibration
from ..model.directions import as_direction
from .delay_line import DelayLine


class Simulator:
    """Plane waves plus white noise, through channels that may be imperfect.

    A direction of None is a reference wired to every channel. Each channel gets a random gain and
    phase, with the standard deviations ``gain_error_db`` and ``phase_error`` (degrees), times
    ``gains`` if given, and lags by ``delays`` samples. These act on the noise too.
    """

    def __init__(
        self,
        array: Array,
        directions: Any,
        noise_power: float = 1.0,
        seed: int = 0,
        *,
        gain_error_db: float = 0.0,
        phase_error: float = 0.0,
        gains: Any = None,
        delays: Any = None,
    ) -> None:
        size = len(as_array(array))
        self.directions: list[Any] = []
        self.aim(array, directions, noise_power)
        self._random = np.random.default_rng([checks.integer("seed", seed, 0), 1])
        given = Calibration(np.ones(size) if gains is None else gains, delays)
        drawn = random_channels(size, seed, gain_error_db, phase_error)
        self.errors = Calibration(
            given.check_channels(size, "gains").gains * drawn.gains, given.delays
        )
        self._line = DelayLine(size, int(given.delays.max()))

    def aim(self, array: Array, directions: Any, noise_power: float) -> None:
        """Change the scene, whole or not at all. The number of sources stays."""
        noise_power = checks.number("noise_power", noise_power, 0, 1e30)
        bare = checks.is_real(directions)
        entries = [directions] if bare else checks.items("directions", directions, "a list")
        checks.integer("the number of directions", len(entries), 1, limits.CONSTRAINTS)
        if self.directions and len(entries) != len(self.directions):
            rule = f"one for each of the {len(self.directions)} sources"
            raise checks.invalid("directions", directions, rule)
        entries = [None if entry is None else as_direction(entry) for entry in entries]
        rows = [np.ones(len(array)) if d is None else array.rows_toward([d])[0] for d in entries]
        self.array, self.directions, self.noise_power = array, entries, noise_power
        self._rows = np.array(rows, np.complex64)

    def run(self, sources: Channels, out: Channels) -> None:
        # Drawn in time order, so that the noise does not depend on how the stream is cut.
        noise = self._random.standard_normal((len(out[0]), 2 * len(out)), np.float32)
        received = noise.view(np.complex64).T.copy()
        received *= np.float32(np.sqrt(self.noise_power / 2))
        with np.errstate(all="ignore"):
            for source, row in zip(sources, self._rows):
                for channel, gain in zip(received, row):
                    channel += gain * source
        self._line(received, out, self.errors.delays, self.errors.gains)


def random_channels(
    size: int, seed: int, gain_error_db: float, phase_error: float, max_delay: int = 0
) -> Calibration:
    """Gaussian gain (dB) and phase (degrees) errors, and delays spread evenly up to a limit."""
    random = np.random.default_rng([checks.integer("seed", seed, 0), 0])
    gain = random.normal(0, checks.number("gain_error_db", gain_error_db, 0, 40), size)
    phase = random.normal(0, checks.number("phase_error", phase_error, 0), size)
    delays = random.integers(0, checks.integer("max_delay", max_delay, 0, limits.DELAY) + 1, size)
    return Calibration(10 ** (gain / 20) * np.exp(1j * np.radians(phase)), delays)
