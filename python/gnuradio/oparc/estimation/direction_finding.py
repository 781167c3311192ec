"""Direction finding by Bartlett, Capon or MUSIC, over azimuth or over the sky."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..base import checks
from ..base.threads import blas_for
from ..model.arcs import ArcGrid
from ..model.array import Array, as_array
from ..model.directions import Direction, as_span, unit_vectors, wrap
from ..model.noise import Spectrum, split
from ..model.sampling import Score
from ..model.sky import Region, SkyGrid

METHODS = ("bartlett", "capon", "music")
GRATING_LOBES = (
    "this array has grating lobes in the scanned range, so a source may show at a false "
    "direction; limit the azimuth range to where the sources can be"
)
_ALIAS = 0.98  # the coherence from which two separate directions look alike


class Source(NamedTuple):
    """A peak, with its height in dB relative to the highest."""

    azimuth: float
    elevation: float
    level_db: float


@dataclass(frozen=True, eq=False)
class Scan:
    """``sources``, highest first, and the spectrum ``level_db`` at ``directions`` (K, 2).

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
            elevation = (-90, 90) if len(array.axes) > 1 else array.home_elevation
        self._grid: ArcGrid | SkyGrid
        if checks.is_real(elevation):
            low, high = self._span = self._span or array.azimuth_span()
            height = checks.number("elevation", elevation, -90, 90)
            self._grid = ArcGrid(array, [(low, high, 0)], height)
        else:
            region = Region.of(array, Direction(0, 45), as_span(elevation, "elevation", 90))
            self._grid = SkyGrid(array, replace(region, azimuth=self._span or (-180, 180)))
        if not len(self._grid.rows):
            raise ValueError("azimuth and elevation must span more than one step of the grid")
        self.ambiguous = self._has_grating_lobes()

    def __call__(self, spectrum: Spectrum, live: np.ndarray | None = None) -> Scan:
        """Scan a covariance of the ``live`` channels for ``spectrum.sources`` sources."""
        grid, count = self._grid, spectrum.sources
        score = self._score(spectrum, slice(None) if live is None or live.all() else live)
        values = score(grid.rows)
        peaks = grid.summits(values, 0)
        # A sharp peak can fall between the points, so more are refined than are wanted.
        peaks = peaks[np.argsort(-values[peaks])][: 3 * count + 8]
        directions, rows = grid.climb(score, peaks)
        heights, units = score(rows), _units(rows)
        top = max(heights.max(initial=0), values.max())
        chosen: list[int] = []
        for index in np.argsort(-heights):
            if len(chosen) < count and self._is_new(score, units[chosen], units[index]):
                # Of a peak and its grating lobes, the one nearest straight ahead is reported.
                twins = np.flatnonzero(np.abs(units @ units[index].conj()) > 1 - 1e-6)
                chosen.append(twins[unit_vectors(*directions[twins].T)[:, 1].argmax()])
        if self._span is not None and isinstance(grid, SkyGrid):
            directions[:, 0] = wrap(directions[:, 0], self._span[0])
        levels = 10 * np.log10(heights / top)
        sources = tuple(map(Source._make, np.column_stack([directions, levels])[chosen].tolist()))
        spectrum_db = 10 * np.log10(values / top + 1e-30)
        sky = isinstance(grid, SkyGrid)
        return Scan(sources, grid.directions, spectrum_db, self.ambiguous, sky)

    @staticmethod
    def _is_new(score: Score, known: np.ndarray, peak: np.ndarray) -> bool:
        """Whether a dip parts ``peak`` from each known one. Near a horizon one peak is a ridge."""
        overlaps = known.conj() @ peak
        close = np.abs(overlaps) > 0.9
        if not close.any():
            return True
        between = known[close] * np.exp(1j * np.angle(overlaps[close]))[:, None] + peak
        return bool(
            np.abs(overlaps).max() < 1 - 1e-6 and (score(between) < 0.9 * score(peak[None])).all()
        )

    def _score(self, spectrum: Spectrum, live: np.ndarray | slice) -> Score:
        if self._method == "bartlett":
            weights = spectrum.values / spectrum.noise_power
        elif self._method == "capon":
            weights = 1 / spectrum.over_noise
        else:
            weights = 1e-12 + (np.arange(len(spectrum.values)) >= spectrum.sources)
        projector = spectrum.vectors.conj() * np.sqrt(weights)

        def score(rows: np.ndarray) -> np.ndarray:
            heard, through = _energy(rows[:, live]), _energy(rows[:, live] @ projector)
            if self._method == "bartlett":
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


def _energy(rows: np.ndarray) -> np.ndarray:
    parts = np.ascontiguousarray(rows).view(float)
    return np.einsum("ij,ij->i", parts, parts)


def _units(rows: np.ndarray) -> np.ndarray:
    return rows / np.sqrt(_energy(rows) + 1e-300)[:, None]
