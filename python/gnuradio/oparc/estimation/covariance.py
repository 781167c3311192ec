"""Sample covariance, summed in fixed blocks and with damaged snapshots left out."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from ..base import checks, limits
from ..model.array import Array
from ..model.noise import split

Channels = Sequence[np.ndarray] | np.ndarray

_BLOCK_ENTRIES = 2**16  # a block stays in the cache
_SUSPECT_PEAK = 40.0  # a squared real part over its channel's power; Gaussian noise stays under 15
_SPIKE = 30.0  # a snapshot's power over the 99th percentile
_SINGLE_RANGE = 3e-5  # noise further below the signals than this drowns in float32 rounding


class Estimate(NamedTuple):
    covariance: np.ndarray
    snapshots: float
    damaged: int = 0  # snapshots left out, for a NaN, an infinity or a spike


class Accumulator:
    """Sums ``x·xᴴ``. The blocks are of fixed length, so the sum ignores how samples arrive.

    With ``quick``, a block is summed in single precision wherever that loses nothing.
    """

    def __init__(self, channels: int, longest: int, *, quick: bool = False) -> None:
        length = min(longest, max(_BLOCK_ENTRIES // channels, 4096))
        self._block = np.empty((channels, length), np.complex64 if quick else complex)
        self.clear()

    def clear(self) -> None:
        self._sum: np.ndarray | None = None
        self._waiting = self._used = self.taken = 0

    def add(self, channels: Channels, start: int, stop: int) -> None:
        self.taken += stop - start
        while start < stop:
            count = min(stop - start, self._block.shape[1] - self._waiting)
            into = self._block[:, self._waiting : self._waiting + count]
            for row, channel in zip(into, channels):
                row[:] = channel[start : start + count]
            start, self._waiting = start + count, self._waiting + count
            if self._waiting == self._block.shape[1]:
                self._flush()

    def finish(self) -> Estimate:
        """The covariance of all that was added since the last call."""
        if self._waiting or self._sum is None:
            self._flush()
        assert self._sum is not None
        upper = self._sum / max(self._used, 1)
        covariance = upper.conj() + upper.T
        covariance.flat[:: len(upper) + 1] = upper.diagonal().real
        estimate = Estimate(covariance, self._used, self.taken - self._used)
        self.clear()
        return estimate

    def _flush(self) -> None:
        block, self._waiting = self._block[:, : self._waiting], 0
        product = _product(block)
        parts, power = block.view(block.real.dtype), float(product.diagonal().real.max())
        peak = max(float(parts.max(initial=0)), -float(parts.min(initial=0)))
        if not peak * peak * block.shape[1] <= _SUSPECT_PEAK * power < np.inf:
            block = _undamaged(block.astype(complex))
            product = _product(block)
        elif block.dtype == np.complex64 and not _resolved(product, power):
            product = _product(block.astype(complex))
        self._sum = product.astype(complex) if self._sum is None else self._sum + product
        self._used += block.shape[1]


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


def _product(block: np.ndarray) -> np.ndarray:
    """The upper triangle of the conjugate of ``Σ x·xᴴ``."""
    if not block.size:
        return np.zeros((len(block), len(block)), complex)
    herk = blas.cherk if block.dtype == np.complex64 else blas.zherk
    return herk(1.0, block.T, trans=2)


def _resolved(product: np.ndarray, power: float) -> bool:
    factor, failed = lapack.cpotrf(product)
    return (
        not failed and power > 1e-25 and factor.diagonal().real.min() ** 2 > _SINGLE_RANGE * power
    )


def _undamaged(block: np.ndarray) -> np.ndarray:
    broken = ~(np.abs(block) < 1e100)
    lost = broken.mean(axis=1) > 0.5
    block[lost] = 0  # a dead channel must not take the others with it
    block = block[:, ~broken[~lost].any(axis=0)]
    if lost.all() or not block.size:
        return block[:, :0]
    power = np.sum(np.abs(block) ** 2, axis=0)
    usual = np.sort(power)[int(0.99 * (len(power) - 1))]
    return np.ascontiguousarray(block[:, power <= _SPIKE * usual] if usual > 0 else block)
