"""Array geometry and steering vectors."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..base import checks, limits
from .directions import Direction, unit_vectors, wrap
from .phasors import Phasors

SPEED_OF_LIGHT = 299_792_458.0
Pattern = Callable[[np.ndarray, np.ndarray], Any]

_FLAT = 0.02  # wavelengths of depth under which an array cannot tell its two sides apart


class Array:
    """An antenna array, which never changes once made.

    ``positions`` has the shape (N, 3): x right, y forward, z up. They are in wavelengths, or in
    metres when ``frequency`` (Hz) is given. ``pattern(azimuths, elevations)`` returns the
    elements' complex gains for K directions in degrees, as (N, K), or as (K,) if all are alike.
    """

    def __init__(
        self, positions: Any, frequency: float | None = None, pattern: Pattern | None = None
    ) -> None:
        points = checks.finite_array("positions", positions)
        if points.ndim != 2 or points.shape[1] != 3:
            raise ValueError(f"positions must have the shape (N, 3), not {points.shape}")
        _count("the number of elements", len(points))
        if pattern is not None and not callable(pattern):
            raise checks.invalid("pattern", pattern, "a function of azimuths and elevations")
        points.flags.writeable = False
        self._positions, self._pattern = points, pattern
        self._frequency = None if frequency is None else checks.positive("frequency", frequency)
        self._in_wavelengths = points / _wavelength(frequency)
        self._phasors = Phasors(self._in_wavelengths)

    @staticmethod
    def ula(
        n: int,
        spacing: float | None = None,
        frequency: float | None = None,
        *,
        pattern: Pattern | None = None,
    ) -> Array:
        """A line of ``n`` elements along x from the origin, by default half a wavelength apart."""
        return Array.ura(1, _count("n", n), spacing, frequency, pattern=pattern)

    @staticmethod
    def ura(
        rows: int,
        columns: int,
        spacing: float | None = None,
        frequency: float | None = None,
        *,
        pattern: Pattern | None = None,
    ) -> Array:
        """A rectangle in the xz plane, facing forward, numbered along x and then upward."""
        rows, columns = _count("rows", rows), _count("columns", columns)
        size = _count("rows times columns", rows * columns)
        step = _wavelength(frequency) / 2 if spacing is None else spacing
        z, x = np.divmod(np.arange(size), columns)
        positions = checks.positive("spacing", step) * np.column_stack([x, np.zeros(size), z])
        return Array(positions, frequency, pattern)

    @staticmethod
    def uca(
        n: int,
        radius: float | None = None,
        frequency: float | None = None,
        *,
        pattern: Pattern | None = None,
    ) -> Array:
        """A circle in the xy plane, numbered clockwise from +y.

        The default radius puts neighbours half a wavelength apart.
        """
        n = checks.integer("n", n, 2, limits.ELEMENTS)
        if radius is None:
            radius = _wavelength(frequency) / (4 * np.sin(np.pi / n))
        ring = unit_vectors(360 * np.arange(n) / n, 0)
        return Array(checks.positive("radius", radius) * ring, frequency, pattern)

    @staticmethod
    def from_file(path: str | os.PathLike[str], frequency: float | None = None) -> Array:
        """Read a table of element positions, or of measured steering vectors."""
        from .array_file import read_array  # it builds Arrays, so it imports this module

        return read_array(path, frequency)

    def __len__(self) -> int:
        return len(self._positions)

    def __repr__(self) -> str:
        tuning = "" if self._frequency is None else f" at {self._frequency / 1e6:g} MHz"
        return f"<{type(self).__name__} of {len(self)} elements{tuning}>"

    @property
    def positions(self) -> np.ndarray:
        """(N, 3), in the unit they were given in."""
        return self._positions

    @property
    def frequency(self) -> float | None:
        """In Hz, or None for an array in wavelengths."""
        return self._frequency

    @property
    def has_geometry(self) -> bool:
        """False only where a count of channels stands in for an array."""
        return True

    @property
    def isotropic(self) -> bool:
        """Whether every element hears every direction equally."""
        return self._pattern is None

    @property
    def home_elevation(self) -> float:
        """The elevation of a scan over azimuth, when none is asked for."""
        return 0.0

    def steering(self, azimuth: Any, elevation: Any = 0) -> np.ndarray:
        """``a_n = g_n exp(+j 2π p_n·u)``: (N,) for one direction, (N, K) for K of them."""
        az, el = np.broadcast_arrays(
            checks.finite_array("azimuth", azimuth), checks.finite_array("elevation", elevation)
        )
        return self.rows(az.ravel(), el.ravel()).T.reshape(len(self), *az.shape)

    def rows(self, azimuths: np.ndarray, elevations: Any) -> np.ndarray:
        """Steering vectors as the rows of a (K, N) matrix, with no checks: for inner loops."""
        rows = self._phasors(unit_vectors(azimuths, elevations))
        if self._pattern is not None and len(rows):
            rows *= _gains(self._pattern, len(self), azimuths, elevations).T
        return rows

    def rows_toward(self, directions: Sequence[Direction]) -> np.ndarray:
        """:meth:`rows` for a list of directions."""
        angles = np.array(directions, float).reshape(-1, 2)
        return self.rows(angles[:, 0], angles[:, 1])

    def tuned(self, frequency: float) -> Array:
        """The same array at another frequency."""
        if self._frequency is None:
            raise ValueError(
                "freq cannot retune this array: it needs positions in metres, with a frequency"
            )
        return Array(self._positions, checks.positive("freq", frequency), self._pattern)

    def subset(self, keep: np.ndarray) -> Array:
        """The array of the elements where ``keep`` is true."""
        whole = self._pattern
        if whole is None:
            return Array(self._positions[keep], self._frequency)
        return Array(
            self._positions[keep],
            self._frequency,
            lambda azimuths, elevations: _gains(whole, len(self), azimuths, elevations)[keep],
        )

    @functools.cached_property
    def aperture(self) -> float:
        """The array's width in wavelengths. A sidelobe is about 1/aperture radians wide."""
        return 2 * float(np.linalg.norm(self._centred, axis=1).max())

    def centre_phase(self, directions: Sequence[Direction]) -> np.ndarray:
        """The phasors that an element at the array's centre would see."""
        angles = np.array(directions, float).reshape(-1, 2)
        return np.exp(2j * np.pi * unit_vectors(*angles.T) @ self._in_wavelengths.mean(axis=0))

    @functools.cached_property
    def axes(self) -> np.ndarray:
        """Unit vectors along which the array extends: one row for a line, two for a plane."""
        return _extent(self._centred)

    def azimuth_span(self, toward: float = 0.0) -> tuple[float, float]:
        """The azimuths that do not mirror others, on the side of the array facing ``toward``."""
        axes = _extent(self._centred[:, :2])
        if len(axes) != 1:
            return -180.0, 180.0
        broadside = round(float(np.degrees(np.arctan2(-axes[0, 1], axes[0, 0]))), 9)
        broadside = -wrap(-2 * broadside) / 2  # the one of the two nearer to straight ahead
        if abs(wrap(toward - broadside)) > 90:
            broadside = -wrap(180 - broadside)
        return broadside - 90, broadside + 90

    @property
    def _centred(self) -> np.ndarray:
        return self._in_wavelengths - self._in_wavelengths.mean(axis=0)


def as_array(value: Any) -> Array:
    """``value``, which must be an Array."""
    if not isinstance(value, Array):
        raise checks.invalid("array", value, "an oparc.Array, such as oparc.Array.ula(8)")
    return value


def _count(name: str, value: Any) -> int:
    return checks.integer(name, value, 1, limits.ELEMENTS)


def _wavelength(frequency: float | None) -> float:
    return 1.0 if frequency is None else SPEED_OF_LIGHT / checks.positive("frequency", frequency)


def _extent(points: np.ndarray) -> np.ndarray:
    axes = np.linalg.eigh(points.T @ points)[1].T[::-1]
    return axes[np.ptp(points @ axes.T, axis=0) > _FLAT]


def _gains(pattern: Pattern, size: int, azimuths: np.ndarray, elevations: Any) -> np.ndarray:
    wrapped = np.where(np.abs(azimuths) > 180, wrap(azimuths), azimuths)
    values = pattern(wrapped, np.zeros(len(azimuths)) + elevations)
    gains = checks.finite_array("the result of pattern", values, complex)
    try:
        return np.broadcast_to(gains, (size, len(azimuths)))
    except ValueError:
        raise ValueError(
            f"pattern must return the shape (N, K) = {(size, len(azimuths))}, not {gains.shape}"
        ) from None
