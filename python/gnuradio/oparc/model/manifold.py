"""A measured array manifold: steering vectors at some azimuths, and a spline between them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .directions import wrap

_EDGE = 1e-4  # degrees of rounding forgiven at the table's ends, as in a float32 message


class Manifold:
    """Interpolates ``vectors`` (K, N), measured at ascending ``azimuths`` and one ``elevation``.

    Each measurement has an arbitrary common phase. A spline through the raw rows would dip
    between them, so the rows are first turned to match their neighbours, and turned back after.
    """

    def __init__(self, azimuths: np.ndarray, vectors: np.ndarray, elevation: float = 0.0) -> None:
        from scipy.interpolate import CubicSpline  # slow to import, and rarely needed

        gap = azimuths[0] + 360 - azimuths[-1]
        if _EDGE < gap <= np.diff(azimuths).max() + _EDGE:  # the table goes right round
            azimuths, vectors = np.append(azimuths, azimuths[0] + 360), np.r_[vectors, vectors[:1]]
        self.azimuths, self.vectors, self.elevation = azimuths, vectors, elevation
        steps = np.angle(np.sum(vectors[:-1].conj() * vectors[1:], axis=1))
        self._turns = np.append(0, np.cumsum(steps))
        self._spline = CubicSpline(azimuths, vectors * np.exp(-1j * self._turns)[:, None])

    def __len__(self) -> int:
        return self.vectors.shape[1]

    def rows(self, azimuths: np.ndarray, elevations: ArrayLike) -> np.ndarray:
        """Steering vectors as rows. A direction outside the table is a ValueError."""
        low, high = self.azimuths[[0, -1]]
        inside = wrap(azimuths, low - _EDGE)
        heights = np.zeros(len(inside)) + np.asarray(elevations)
        outside = (inside > high + _EDGE) | (np.abs(heights - self.elevation) > _EDGE)
        if outside.any():
            first = np.argmax(outside)
            raise ValueError(
                f"direction ({azimuths[first]:g}°, {heights[first]:g}°) is outside the measured "
                f"table, which covers azimuths {low:g}° to {high:g}° at elevation "
                f"{self.elevation:g}°"
            )
        turns = np.interp(inside, self.azimuths, self._turns)
        return self._spline(inside) * np.exp(1j * turns)[:, None]
