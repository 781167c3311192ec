"""An array known by a table of measured steering vectors instead of by its geometry."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from .array import Array
from .directions import wrap

_EDGE = 1e-4  # degrees of rounding forgiven at the table's ends, as in a float32 message


class MeasuredArray(Array):
    """Interpolates ``vectors`` (K, N), measured at ascending ``azimuths`` and one elevation.

    Each measurement has an arbitrary common phase. A spline through the raw rows would dip
    between them, so the rows are first turned to match their neighbours, and turned back after.
    """

    def __init__(self, azimuths: np.ndarray, vectors: np.ndarray, elevation: float = 0.0) -> None:
        from scipy.interpolate import CubicSpline  # slow to import, and rarely needed

        super().__init__(np.zeros((vectors.shape[1], 3)))
        gap = azimuths[0] + 360 - azimuths[-1]
        if _EDGE < gap <= np.diff(azimuths).max() + _EDGE:  # the table goes right round
            azimuths, vectors = np.append(azimuths, azimuths[0] + 360), np.r_[vectors, vectors[:1]]
        self._azimuths, self._vectors, self._elevation = azimuths, vectors, elevation
        steps = np.angle(np.sum(vectors[:-1].conj() * vectors[1:], axis=1))
        self._turns = np.append(0, np.cumsum(steps))
        self._spline = CubicSpline(azimuths, vectors * np.exp(-1j * self._turns)[:, None])

    @property
    def isotropic(self) -> bool:
        return False

    @property
    def home_elevation(self) -> float:
        return self._elevation

    def rows(self, azimuths: np.ndarray, elevations: Any) -> np.ndarray:
        low, high = self.azimuth_span()
        inside = wrap(azimuths, low - _EDGE)
        heights = np.zeros(len(inside)) + elevations
        outside = (inside > high + _EDGE) | (np.abs(heights - self._elevation) > _EDGE)
        if outside.any():
            first = np.argmax(outside)
            raise ValueError(
                f"direction ({azimuths[first]:g}°, {heights[first]:g}°) is outside the measured "
                f"table, which covers azimuths {low:g}° to {high:g}° at elevation "
                f"{self._elevation:g}°"
            )
        turns = np.interp(inside, self._azimuths, self._turns)
        return self._spline(inside) * np.exp(1j * turns)[:, None]

    def subset(self, keep: np.ndarray) -> Array:
        return MeasuredArray(self._azimuths, self._vectors[:, keep], self._elevation)

    @functools.cached_property
    def aperture(self) -> float:
        # The spline can turn once between any two rows.
        return float(1 / np.radians(2 * np.median(np.diff(self._azimuths))))

    def azimuth_span(self, toward: float = 0.0) -> tuple[float, float]:
        return float(self._azimuths[0]), float(self._azimuths[-1])
