"""What a pattern looks like: cuts for drawing, and the figures that describe it."""

from __future__ import annotations

import numpy as np

from ..model.arcs import ArcGrid
from ..model.array import Array
from ..model.directions import Direction, angles_of, unit_vectors, wrap
from ..model.mask import Mask, Sector
from ..model.sky import Region, SkyGrid
from .beam import Beam

NOISY_DB = 15.0  # a noise penalty that a user should hear of


def noise_penalty_db(array: Array, look: Direction, weights: np.ndarray) -> float:
    """How much more white noise ``weights`` pass than delay and sum does."""
    return float(20 * np.log10(np.linalg.norm(weights) * np.linalg.norm(array.rows_toward([look]))))


def cut_azimuths(array: Array, look: Direction) -> np.ndarray:
    """Azimuths fine enough to draw the pattern at the look's elevation."""
    low, high = array.azimuth_span(look.azimuth)
    lobes = np.radians(high - low) * array.aperture
    return np.linspace(low, high, int(np.clip(12 * lobes, 720, 20000)) + 1)


def mask_steps(mask: Mask | None, array: Array, look: Direction) -> list[Sector]:
    """The mask's sectors as they fall within the drawn azimuths."""
    low, high = array.azimuth_span(look.azimuth)
    sectors = [] if mask is None else mask.cut(array, look)
    moved = [(wrap(a, low), wrap(a, low) + b - a, db) for a, b, db in sectors]
    both = [(a - turn, b - turn, db) for a, b, db in moved for turn in (0, 360)]
    return [(max(a, low), min(b, high), db) for a, b, db in both if a < high and b > low]


def beamwidth(beam: Beam) -> float:
    """The mainlobe's width in azimuth between its half-power points; NaN if it has none."""
    offsets, edges = np.linspace(0, 1, 4001) ** 2, []
    low, high = beam.array.azimuth_span(beam.centre.azimuth)
    centre = wrap(beam.centre.azimuth, low)
    for reach in (-180, 180) if high - low >= 360 else (low - centre, high - centre):
        levels = beam.level_db(centre + reach * offsets, beam.centre.elevation)
        below = int(np.argmax(levels < -3.0103))
        if not below:
            return np.nan
        pair = [below, below - 1]
        edges.append(abs(reach) * np.interp(-3.0103, np.maximum(levels[pair], -300), offsets[pair]))
    return float(sum(edges))


def highest_sidelobe(beam: Beam, *, sky: bool = False) -> float:
    """The highest peak that a dip of 3 dB parts from the look, in dB; -inf if there is none."""
    array, look = beam.array, beam.centre
    grid: ArcGrid | SkyGrid
    if sky:
        grid = SkyGrid(array, Region.of(array, look, (-90, 90)))
    else:
        grid = ArcGrid(array, [(*array.azimuth_span(look.azimuth), 0)], look.elevation)

    def amplitude(rows: np.ndarray) -> np.ndarray:
        return np.abs(rows @ beam.weights.conj())

    values = amplitude(grid.rows)
    peaks = grid.summits(values, 0)
    directions, rows = grid.climb(amplitude, peaks[np.argsort(-values[peaks])][:64])
    heights = amplitude(rows)
    for index in np.argsort(-heights):
        path = _path(look, directions[index], sky, array)
        if amplitude(array.rows(*path)).min() < 0.7 * min(heights[index], 1):
            return float(20 * np.log10(heights[index]))
    return -np.inf


def _path(look: Direction, end: np.ndarray, sky: bool, array: Array) -> tuple[np.ndarray, ...]:
    steps = np.linspace(0, 1, 400)
    if sky:
        return angles_of(
            np.outer(1 - steps, unit_vectors(*look)) + np.outer(steps, unit_vectors(*end))
        )
    low, high = array.azimuth_span(look.azimuth)
    start = wrap(look.azimuth, low)
    turn = wrap(end[0] - start) if high - low >= 360 else end[0] - start
    return start + steps * turn, np.full(len(steps), look.elevation)
