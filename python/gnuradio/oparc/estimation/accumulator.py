"""Sums ``x·xᴴ`` over a stream in fixed blocks, with damaged snapshots left out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from ..base.threads import blas_for

Channels = Sequence[np.ndarray] | np.ndarray

_BLOCK_ENTRIES = 2**17  # a block stays near the processor
_FEW_CHANNELS = 8  # up to here, dot products beat a matrix kernel, and need no copy
_SUSPECT_PEAK = 40.0  # a squared real part over its channel's power; Gaussian noise stays under 15
_SPIKE = 300.0  # a snapshot's power over the 99th percentile
_LOUDEST_PULSE = 1e7  # likewise
_SHORTEST_PULSES = 8  # snapshots in a block
_SINGLE_RANGE = 3e-5  # noise further below the signals than this drowns in float32 rounding


class Estimate(NamedTuple):
    covariance: np.ndarray
    snapshots: float
    damaged: int = 0  # snapshots left out, for a NaN, an infinity or a spike


class Accumulator:
    """The blocks are of fixed length, so the sum ignores how samples arrive.

    With ``quick``, channels must be contiguous complex64, and a block is summed in single
    precision wherever that loses nothing.
    """

    def __init__(self, channels: int, longest: int, *, quick: bool = False) -> None:
        length = min(longest, max(_BLOCK_ENTRIES // channels, 4096))
        self._block = np.empty((channels, length), np.complex64 if quick else complex)
        self._quick = quick
        self.clear()

    def clear(self) -> None:
        self._sum: np.ndarray | None = None
        self._waiting = self._used = self.taken = 0

    def add(self, channels: Channels, start: int, stop: int) -> None:
        size, length = self._block.shape
        self.taken += stop - start
        while start < stop:
            count = min(stop - start, length - self._waiting)
            rows = [channel[start : start + count] for channel in channels]
            start += count
            if count == length and self._quick and size <= _FEW_CHANNELS:
                self._absorb(rows)
                continue
            for row, into in zip(rows, self._block[:, self._waiting : self._waiting + count]):
                if self._quick:  # a plain copy is ten times slower at some alignments
                    blas.ccopy(row, into)
                else:
                    into[:] = row
            self._waiting = (self._waiting + count) % length
            if not self._waiting:
                self._absorb(self._block)

    def finish(self) -> Estimate:
        """The covariance of all that was added since the last call."""
        size = len(self._block)
        if self._waiting:
            self._absorb(np.ascontiguousarray(self._block[:, : self._waiting]))
        upper = (
            np.zeros((size, size), complex) if self._sum is None else self._sum / max(self._used, 1)
        )
        covariance = upper.conj() + upper.T
        covariance.flat[:: size + 1] = upper.diagonal().real
        estimate = Estimate(covariance, self._used, self.taken - self._used)
        self.clear()
        return estimate

    def _absorb(self, block: Channels) -> None:
        with blas_for(len(block)):
            product = _product(block)
            peak, power = _peak(block), float(product.diagonal().real.max())
            if not peak * peak * len(block[0]) <= _SUSPECT_PEAK * power < np.inf:
                block = _undamaged(np.array(block, complex))
                product = _product(block)
            elif self._quick and not _resolved(product, power):
                product = _product(np.array(block, complex))
        self._sum = product.astype(complex) if self._sum is None else self._sum + product
        self._used += len(block[0])


def _product(block: Channels) -> np.ndarray:
    """The upper triangle of the conjugate of ``Σ x·xᴴ``."""
    if not block[0].size:
        return np.zeros((len(block), len(block)), complex)
    single = block[0].dtype == np.complex64
    if single and len(block) <= _FEW_CHANNELS:
        rows = list(block)
        return np.array(
            [[0] * n + [blas.cdotc(a, b) for b in rows[n:]] for n, a in enumerate(rows)]
        )
    return (blas.cherk if single else blas.zherk)(1.0, np.asarray(block).T, trans=2)


def _peak(block: Channels) -> float:
    """The largest real or imaginary part."""
    real, largest = ("f", blas.isamax) if block[0].dtype == np.complex64 else ("d", blas.idamax)
    pieces = [block.ravel()] if isinstance(block, np.ndarray) else block
    return max(abs(float(parts[largest(parts)])) for parts in (p.view(real) for p in pieces))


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
    spikes = (power > _SPIKE * usual) & (usual > 0)
    pulses = spikes & (power < _LOUDEST_PULSE * usual)
    if _is_one_wave(block[:, pulses]):
        spikes &= ~pulses
    return np.ascontiguousarray(block[:, ~spikes])


def _is_one_wave(snapshots: np.ndarray) -> bool:
    """Whether they come from one direction, as a radar's pulses or the start of a packet do."""
    if snapshots.shape[1] < _SHORTEST_PULSES:
        return False
    vectors, values, _ = np.linalg.svd(snapshots, full_matrices=False)
    return bool(values[0] ** 2 > 0.9 * values @ values and np.abs(vectors[:, 0]).max() ** 2 < 0.9)
