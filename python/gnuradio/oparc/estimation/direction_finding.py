"""Direction finding by Bartlett, Capon or MUSIC, over azimuth or over the sky."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..base import checks
from ..base.threads import blas_for
from ..model.arcs import ArcGrid
from ..model.array import Array, as_array
from ..model.directions import Direction, angles_of, as_span, unit_vectors, wrap
from ..model.sampling import Score, energy
from ..model.sky import Region, SkyGrid
from .noise import Spectrum, split

METHODS = ("bartlett", "capon", "music")
GRATING_LOBES = (
    "this array has grating lobes in the scanned range, so a source may show at a false "
    "direction; limit the azimuth range to where the sources can be"
)
_EDGE = 0.5  # degrees outside the range that still count, for a source on its edge
_ALIAS = 0.98  # the coherence from which two separate directions look alike


class Source(NamedTuple):
    """A peak, with its height in dB relative to the highest."""

    azimuth: float
    elevation: float
    level_db: float


@dataclass(frozen=True, eq=False)
class Scan:
    """``sources``, strongest first, and the spectrum ``level_db`` at ``directions`` (K, 2).

    ``ambiguous`` says that the array has grating lobes within the scanned directions.
    """

    sources: tuple[Source, ...]
    directions: np.ndarray
    level_db: np.ndarray
    ambiguous: bool
    sky: bool


class Scanner:
    """The directions to search, prepared once for many covariances."""

    def __init__(
        self, array: Array, method: str = "music", azimuth: Any = None, elevation: Any = None
    ) -> None:
        self.array, self._method = as_array(array), checks.choice("method", method, METHODS)
        self._span = None if azimuth is None else as_span(azimuth, "azimuth", 360)
        if elevation is None:
            upright = len(array.axes) == 1 and abs(array.axes[0, 2]) > 0.99
            elevation = (-90, 90) if len(array.axes) > 1 or upright else array.home_elevation
        middle = 0.0 if self._span is None else sum(self._span) / 2
        # Sources outside the range take their place in the covariance too, so all are searched for.
        low, high = array.azimuth_span(middle)
        self._grid: ArcGrid | SkyGrid
        self._whole: ArcGrid | SkyGrid
        self._height: float | None = None  # the elevation of a scan over azimuth
        if checks.is_real(elevation):
            height = self._height = checks.number("elevation", elevation, -90, 90)
            self._grid = self._whole = ArcGrid(array, [(*(self._span or (low, high)), 0)], height)
            if self._span is not None:
                turns = 360 * round((middle - (low + high) / 2) / 360)
                low, high = min(low + turns, self._span[0]), max(high + turns, self._span[1])
                self._whole = ArcGrid(array, [(low, high, 0)], height)
        else:
            region = Region.of(array, Direction(middle, 45), as_span(elevation, "elevation", 90))
            self._grid = self._whole = SkyGrid(array, region)
            if self._span is not None:
                self._grid = SkyGrid(array, replace(region, azimuth=self._span))
        if not len(self._grid.rows):
            raise ValueError("azimuth and elevation must span more than one step of the grid")
        self.ambiguous = self._has_grating_lobes()

    def __call__(self, spectrum: Spectrum, live: np.ndarray | None = None) -> Scan:
        """Scan a covariance of the ``live`` channels for ``spectrum.sources`` sources."""
        channels = slice(None) if live is None or live.all() else live
        wanted = spectrum.sources
        most = wanted if self._span is None else max(wanted, spectrum.estimated_sources())
        for count in range(wanted, most + 1):
            score = self._score(spectrum.with_sources(count), channels, self._method)
            values = score(self._whole.rows)
            directions, heights = self._peaks(score, values, count)
            if len(heights) >= wanted:
                break
        if self._method == "music":  # its heights show how well the model fits, not the power
            power = self._score(spectrum, channels, "bartlett")(self.array.rows(*directions.T))
            directions, heights = directions[np.argsort(-power)], heights[np.argsort(-power)]
        if self._grid is not self._whole:
            values = score(self._grid.rows)
        top = max(heights.max(initial=0), values.max())
        found = np.column_stack([directions, 10 * np.log10(heights / top)])[:wanted]
        return Scan(
            tuple(map(Source._make, found.tolist())),
            self._grid.directions,
            10 * np.log10(values / top + 1e-30),
            self.ambiguous,
            isinstance(self._grid, SkyGrid),
        )

    def _peaks(self, score: Score, values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The directions and heights of those of the ``count`` highest peaks that are in range."""
        peaks = self._whole.summits(values, 0)
        # A sharp peak can fall between the points, so more are refined than are wanted.
        peaks = peaks[np.argsort(-values[peaks])][: 4 * count + 12]
        directions, rows = self._whole.climb(score, peaks)
        heights, units, vectors = score(rows), _units(rows), unit_vectors(*directions.T)
        inside = np.ones(len(peaks), bool)
        if self._span is not None:
            directions[:, 0] = wrap(directions[:, 0], self._span[0] - _EDGE)
            inside = directions[:, 0] <= self._span[1] + _EDGE
        chosen: list[int] = []
        for index in np.argsort(-heights):
            if len(chosen) == count:
                break
            # Of a peak and its grating lobes, the one in range and nearest straight ahead counts.
            alike = 1 - 1e-6 if inside[index] else _ALIAS
            twins = np.flatnonzero(np.abs(units @ units[index].conj()) > alike)
            if inside[twins].any():
                twins = twins[inside[twins]]
                index = twins[vectors[twins, 1].argmax()]
            pairs = ([known, index] for known in chosen)
            if all(self._are_apart(score, units[pair], vectors[pair]) for pair in pairs):
                chosen.append(index)
        chosen = [index for index in chosen if inside[index]]
        return directions[chosen], heights[chosen]

    def _are_apart(self, score: Score, rows: np.ndarray, vectors: np.ndarray) -> bool:
        """Whether a dip parts two peaks. One source can show twice, on a ridge or at both ends."""
        overlap = np.vdot(*rows)
        if not 0.9 < abs(overlap) < 1 - 1e-6:
            return abs(overlap) <= 0.9
        if vectors[0] @ vectors[1] > 0.5:
            azimuth, elevation = angles_of(vectors.sum(axis=0, keepdims=True))
            between = self.array.rows(azimuth, elevation if self._height is None else self._height)
        else:  # alike only to the array, so no direction lies between them
            between = rows[:1] * np.exp(1j * np.angle(overlap)) + rows[1]
        return bool(score(between)[0] < 0.9 * score(rows).min())

    @staticmethod
    def _score(spectrum: Spectrum, live: np.ndarray | slice, method: str) -> Score:
        if method == "bartlett":
            weights = spectrum.values / spectrum.noise_power
        elif method == "capon":
            weights = 1 / spectrum.over_noise
        else:
            weights = 1e-12 + (np.arange(len(spectrum.values)) >= spectrum.sources)
        projector = spectrum.vectors.conj() * np.sqrt(weights)

        def score(rows: np.ndarray) -> np.ndarray:
            heard, through = energy(rows[:, live]), energy(rows[:, live] @ projector)
            if method == "bartlett":
                return through / (heard + 1e-300)
            return heard / (through + 1e-300)

        return score

    def _has_grating_lobes(self) -> bool:
        """Whether some direction's own beam has a second full peak among the scanned ones."""
        grid, axes = self._grid, self.array.axes
        units, vectors = _units(grid.rows), unit_vectors(*grid.directions.T)
        along = vectors @ axes.T if len(axes) else vectors
        for probe in np.linspace(0, len(units) - 1, 25).astype(int):
            peaks = grid.summits(np.abs(units @ units[probe].conj()), _ALIAS)
            apart = np.linalg.norm(along[peaks] - along[probe], axis=1)
            # Nearer is the mainlobe. Further is only the two ends of a half-wavelength array.
            if ((apart > 0.5 / max(self.array.aperture, 0.5)) & (apart < 1.9)).any():
                return True
        return False


def scan(
    array: Array,
    covariance: Any,
    method: str = "music",
    sources: int | None = None,
    *,
    azimuth: Any = None,
    elevation: Any = None,
    snapshots: int | None = None,
) -> Scan:
    """Find the directions of ``sources`` sources; their number is estimated if not given.

    ``azimuth`` is a (low, high) range, by default all that the array can tell apart.
    ``elevation`` is one angle or a range, by default 0 for a line array and otherwise the sky.
    ``snapshots``, the number behind the covariance, sharpens the estimate of the count.
    """
    scanner = Scanner(array, method, azimuth, elevation)
    count = None if sources is None else checks.integer("sources", sources, 1, len(array) - 1)
    length = None if snapshots is None else checks.integer("snapshots", snapshots, 1)
    with blas_for(len(array)):
        return scanner(split(checks.covariance(covariance, len(array)), length, count))


def _units(rows: np.ndarray) -> np.ndarray:
    return rows / np.sqrt(energy(rows) + 1e-300)[:, None]
