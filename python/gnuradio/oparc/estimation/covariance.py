"""The sample covariance, and what is estimated from it."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..base import checks, limits
from ..model.array import Array
from .accumulator import Accumulator, Estimate
from .noise import split


def estimate_from(chunks: Iterable[np.ndarray], channels: int) -> Estimate:
    """The covariance of all the samples in ``chunks``."""
    accumulator = Accumulator(channels, limits.SNAPSHOTS)
    for chunk in chunks:
        accumulator.add(chunk, 0, chunk.shape[1])
    return accumulator.finish()


def sample_covariance(samples: Any) -> np.ndarray:
    """``R = mean(x·xᴴ)`` of samples (channels, time), less snapshots with a NaN or a lone spike."""
    samples = checks.samples(samples)
    if not samples.size:
        raise ValueError(f"samples must not be empty, but their shape is {samples.shape}")
    return estimate_from([samples], len(samples)).covariance


def estimate_noise(
    covariance: Any, *, snapshots: int | None = None, sources: int | None = None
) -> tuple[float, int]:
    """The noise power and the number of sources, which is estimated unless given.

    The noise power is the mean of the N − J smallest eigenvalues.
    """
    matrix = checks.covariance(covariance)
    length = None if snapshots is None else checks.integer("snapshots", snapshots, 1)
    count = None if sources is None else checks.integer("sources", sources, 0, len(matrix) - 1)
    spectrum = split(matrix, length, count)
    return spectrum.noise_power, spectrum.sources


class ForwardBackward:
    """Averages a covariance with its mirror image, which decorrelates a pair of coherent paths."""

    def __init__(self, array: Array) -> None:
        centred = array.positions - array.positions.mean(axis=0)
        misses = functools.reduce(np.hypot, (axis[:, None] + axis for axis in centred.T))
        self._opposite = misses.argmin(axis=1)
        if not array.isotropic or misses.min(axis=1).max() > 1e-3 * np.abs(centred).max():
            raise ValueError(
                "forward_backward needs identical elements that are symmetric about the array's "
                "centre: a uniform line, a rectangle, or a circle with an even number"
            )

    def __call__(self, covariance: np.ndarray) -> np.ndarray:
        return (covariance + covariance[np.ix_(self._opposite, self._opposite)].conj()) / 2
