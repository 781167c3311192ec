"""``exp(j 2π p·u)`` for many directions, with few sines where the elements form a lattice."""

from __future__ import annotations

import functools
import math

import numpy as np

_WORTHWHILE = 2048  # entries from which the saving outweighs the extra calls
_EXACT = 1e-12  # radians


class Phasors:
    """Maps unit vectors (K, 3) to phasors (K, N), for ``positions`` in wavelengths."""

    def __init__(self, positions: np.ndarray) -> None:
        self._radians = 2 * np.pi * positions

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        size = len(self._radians)
        if len(vectors) * size < _WORTHWHILE or self._lattice is None:
            return _exp(vectors @ self._radians.T)
        coarse, fine = (_exp(vectors @ part.T) for part in self._lattice)
        return (coarse[:, :, None] * fine[:, None, :]).reshape(len(vectors), -1)[:, :size]

    @functools.cached_property
    def _lattice(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Where groups of elements start, and the offsets in a group, if all groups are alike."""
        points, size = self._radians, len(self._radians)
        lengths = sorted(range(2, size // 2 + 1), key=lambda n: n + math.ceil(size / n))
        for length in lengths[:64]:
            coarse, fine = points[::length], points[:length] - points[0]
            if np.abs((coarse[:, None] + fine).reshape(-1, 3)[:size] - points).max() < _EXACT:
                return coarse, fine
        return None


def _exp(phases: np.ndarray) -> np.ndarray:
    phasors = np.empty(phases.shape, complex)
    phasors.real, phasors.imag = np.cos(phases), np.sin(phases)
    return phasors
