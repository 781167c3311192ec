"""Explains a signal subspace by plane waves, to see how well the array's model holds.

The waves are picked one by one from a coarse grid of all directions, each projected out before the
next is sought (RAP-MUSIC: Mosher and Leahy, 1999). It is far rougher and quicker than a scan.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..model.array import Array
from ..model.directions import Direction, angles_of, unit_vectors
from ..model.sampling import energy, sample
from .noise import Spectrum
from .signature import CHANNEL_ERRORS, sources_of

SAME_DIRECTION = 0.7  # power coherence: a third of the half-power beamwidth to each side
PLAIN_ERROR = 0.05  # error ratio of a plane wave through calibrated channels, with the grid's own

_POINTS_A_LOBE = {1: 24, 2: 12}  # by the grid's dimensions; a wave between points misfits by 1%
_FEWEST_A_LOBE = 4  # it then misfits by up to 10%
_MOST_ENTRIES = 2**20  # of a grid's rows: 16 MB
_SPENT = 1e-4  # of a steering vector's power: with less left, it has been picked already
_GOLDEN_ANGLE = 180 * (3 - math.sqrt(5))  # degrees


class Grid(NamedTuple):
    """Directions (K, 2), their unit steering vectors as rows, and their spacing in degrees."""

    directions: np.ndarray
    rows: np.ndarray
    step: float
    dimensions: int


class Wave(NamedTuple):
    """A plane wave, and the power coherence between it and the source that it stands for."""

    point: int  # in the grid
    fit: float


@functools.lru_cache(maxsize=8)
def grid_of(array: Array) -> Grid | None:
    """Every direction that the array tells apart, or None if they are too many."""
    lobe, most = 1 / max(array.aperture, 1), _MOST_ENTRIES / len(array)  # radians, points
    level_line = len(array.axes) == 1 and abs(array.axes[0, 2]) < lobe / _POINTS_A_LOBE[1]
    if level_line or not len(array.axes):
        low, high = array.azimuth_span()
        step = max(lobe / _POINTS_A_LOBE[1], math.radians(high - low) / most)
        azimuths = np.linspace(low, high, int(math.radians(high - low) / step) + 2)
        dimensions, elevations = 1, np.full(len(azimuths), array.home_elevation)
    else:
        mirrored = len(array.axes) == 2 and array.isotropic
        step = max(lobe / _POINTS_A_LOBE[2], math.sqrt((2 if mirrored else 4) * math.pi / most))
        dimensions, (azimuths, elevations) = 2, _sphere(array, step, mirrored)
    if step > lobe / _FEWEST_A_LOBE:
        return None
    rows = sample(array, azimuths, elevations)
    gains = energy(rows)
    heard = gains > _SPENT * gains.max()
    rows = rows[heard] / np.sqrt(gains[heard, None])
    directions = np.column_stack([azimuths, elevations])[heard]
    return Grid(directions, rows, math.degrees(step), dimensions) if len(rows) else None


def _sphere(array: Array, step: float, mirrored: bool) -> tuple[np.ndarray, np.ndarray]:
    """A Fibonacci lattice. Of a plane whose sides mirror each other, only the top or the front."""
    index = np.arange(int(4 * math.pi / step**2))
    elevations = np.degrees(np.arcsin((2 * index + 1) / len(index) - 1))
    points = unit_vectors(index * _GOLDEN_ANGLE, elevations)
    if mirrored:
        normal = np.cross(*array.axes)
        points = points[points @ normal * normal[np.abs(normal).argmax()] >= 0]
    return angles_of(points)


def plane_waves(grid: Grid, signatures: np.ndarray) -> list[Wave]:
    """One wave for each column of ``signatures``, which together fit the columns' span."""
    inside = grid.rows @ _orthonormal(signatures).conj()
    left = energy(inside)
    outside = np.maximum(1 - left, 0) + _SPENT
    waves = []
    for _ in range(signatures.shape[1]):
        point = int((left / outside).argmax())
        waves.append(Wave(point, float(left[point] / (left[point] + outside[point]))))
        if len(waves) < signatures.shape[1] and left[point] > 0:
            taken = inside[point] / math.sqrt(left[point])
            inside = inside - (inside @ taken.conj())[:, None] * taken
            left = energy(inside)
    return waves


def strongest_waves(grid: Grid, spectrum: Spectrum, count: int) -> list[Wave]:
    """The waves of the ``count`` strongest sources, found once for all the beams."""
    key = Wave, id(grid), count
    if key not in spectrum.cache:  # the entry holds the grid, so that its id stays its own
        spectrum.cache[key] = plane_waves(grid, sources_of(spectrum).factor[:, :count]), grid
    return spectrum.cache[key][0]  # type: ignore[no-any-return]


def model_error(grid: Grid, spectrum: Spectrum) -> float:
    """How far the strongest sources are from plane waves: the power off a wave over that on it."""
    sources = sources_of(spectrum)
    waves = strongest_waves(grid, spectrum, sources.resolved(sources.powers[0]))
    return max(error_ratio(min(wave.fit for wave in waves)), CHANNEL_ERRORS)


def error_ratio(fit: float) -> float:
    """The power off a vector over the power along it, from the power coherence with it."""
    return (1 - fit) / max(fit, _SPENT)


def direction_of(array: Array, grid: Grid, signatures: np.ndarray, wave: Wave) -> Direction:
    """The wave's direction between the grid's points, to a tenth of their spacing."""
    offsets = np.linspace(-grid.step, grid.step, 21)
    azimuth, elevation = grid.directions[wave.point]
    elevations = np.clip(elevation + offsets, -90, 90) if grid.dimensions > 1 else elevation
    azimuths, elevations = (x.ravel() for x in np.meshgrid(azimuth + offsets, elevations))
    if grid.dimensions == 1:
        azimuths = np.clip(azimuths, *grid.directions[[0, -1], 0])
    rows = array.rows(azimuths, elevations)
    fits = energy(rows @ _orthonormal(signatures).conj()) / (energy(rows) + np.finfo(float).tiny)
    return Direction(float(azimuths[fits.argmax()]), float(elevations[fits.argmax()]))


def _orthonormal(columns: np.ndarray) -> np.ndarray:
    packed, reflectors = lapack.zgeqrf(columns)[:2]
    return lapack.zungqr(packed, reflectors)[0]  # type: ignore[no-any-return]
