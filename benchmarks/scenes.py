"""The signals and problems that the benchmarks share."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

LOOK = 10.0
JAMMERS = {-40.0: 30.0, 35.0: 30.0}
MASK_16 = [(-90, -2, -30), (22, 90, -30)]
# With its edge at 53.0°, no weights meet this mask.
MASK_80 = [(-90, 47, -35), (53.1, 90, -25)]


def gaussian(random: np.random.Generator, *shape: int) -> np.ndarray:
    """Complex white noise of unit power."""
    return random.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def line_steering(size: int, azimuths: np.ndarray | list[float]) -> np.ndarray:
    """(N, K) steering vectors of a half-wavelength line."""
    return np.exp(1j * np.pi * np.outer(np.arange(size), np.sin(np.radians(azimuths))))


def received(size: int, count: int, sources: Mapping[float, float], seed: int = 0) -> np.ndarray:
    """Complex64 samples of a line array, for sources given as {azimuth: dB above the noise}."""
    random = np.random.default_rng(seed)
    steering = line_steering(size, list(sources)) * 10 ** (np.array([*sources.values()]) / 20)
    samples = steering @ gaussian(random, len(sources), count) + gaussian(random, size, count)
    return samples.astype(np.complex64)


def jammed_covariance(size: int, snapshots: int, seed: int) -> np.ndarray:
    samples = received(size, snapshots, JAMMERS, seed).astype(complex)
    return samples @ samples.conj().T / snapshots
