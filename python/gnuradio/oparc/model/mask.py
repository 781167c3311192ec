"""Masks: ceilings on the pattern over whole sectors or regions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base import checks, limits
from .arcs import ArcGrid
from .array import Array
from .directions import Direction, as_span, wrap
from .sky import Region, SkyGrid

Sector = tuple[float, float, float]

_OUTLINE_POINTS = 200  # along a sector, for drawing


@dataclass(frozen=True)
class Mask:
    """A ceiling on the pattern, in dB relative to the look direction.

    ``Mask([(start, stop, dB), ...])`` covers fixed sectors of azimuth at the look's elevation;
    a plain list does as well wherever a mask is taken. :meth:`sidelobes` follows the look.

    Args:
        sectors: (start, stop, dB) entries, in degrees from start up to stop. None by default.
        level: The ceiling in dB of a mask that follows the look. The default is None. Set this
            and the next two through :meth:`sidelobes`, which checks them.
        mainlobe: That mask's gap about the look, in degrees. The default is 0.
        elevation: That mask's (low, high) elevations in degrees. The default is None.

    Raises:
        ValueError: A sector is out of range.
    """

    sectors: tuple[Sector, ...] = ()
    level: float | None = None
    mainlobe: float = 0.0
    elevation: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        entries = checks.items("mask", self.sectors, "a list of (start, stop, dB) sectors")
        checks.integer("the number of mask sectors", len(entries), 0, limits.MASK_SECTORS)
        sectors = tuple(_as_sector(entry, f"mask[{i}]") for i, entry in enumerate(entries))
        object.__setattr__(self, "sectors", sectors)

    @staticmethod
    def sidelobes(
        level: float, mainlobe: float, *, elevation: Sequence[float] | None = None
    ) -> Mask:
        """At most ``level`` dB everywhere but in a mainlobe ``mainlobe`` degrees wide.

        Args:
            level: The ceiling in dB.
            mainlobe: The whole width of the gap about the look, in degrees.
            elevation: A (low, high) band of the sphere to cover, in degrees. The mainlobe is then
                a cone: for a line array, a ring about its axis. The default, None, covers the
                azimuths at the look's elevation, less those that mirror others.

        Returns:
            A Mask that follows the look.

        Raises:
            ValueError: An argument is out of range.
        """
        if not 0 < checks.number("mainlobe", mainlobe) < 360:
            raise checks.invalid("mainlobe", mainlobe, "a width between 0 and 360 degrees")
        band = None if elevation is None else as_span(elevation, "mask elevation", 90)
        return Mask((), _ceiling("mask level", level), float(mainlobe), band)

    def relaxed(self, db: float) -> Mask:
        """The same mask, ``db`` decibels higher."""
        return replace(
            self,
            sectors=tuple((start, stop, ceiling + db) for start, stop, ceiling in self.sectors),
            level=None if self.level is None else self.level + db,
        )

    def cut(self, array: Array, look: Direction) -> list[Sector]:
        """The sectors that it covers for ``array``, at the elevation of ``look``."""
        if self.level is None:
            return list(self.sectors)
        half = self.mainlobe / 2
        if self.elevation is not None:
            if not self.elevation[0] <= look.elevation <= self.elevation[1]:
                return []
            reach = np.sin(np.radians(half / 2)) / np.cos(np.radians(look.elevation))
            half = 2 * float(np.degrees(np.arcsin(min(reach, 1))))
        low, high = array.azimuth_span(look.azimuth)
        centre = wrap(look.azimuth, (low + high) / 2 - 180)
        if high - low >= 360:
            spans = [(centre + half, centre + 360 - half)]
        else:
            spans = [(low, centre - half), (centre + half, high)]
        return [(start, stop, self.level) for start, stop in spans if start <= stop]

    def grid(self, array: Array, look: Direction) -> ArcGrid | SkyGrid | None:
        """The directions that a solver watches for ``array`` and ``look``, or None."""
        if self.level is not None and self.elevation is not None:
            sky = SkyGrid(array, self._region(array, look), self.level)
            return sky if len(sky.rows) else None
        sectors = self.cut(array, look)
        return ArcGrid(array, sectors, look.elevation) if sectors else None

    def outline(self, array: Array, look: Direction) -> np.ndarray:
        """Directions (K, 2) along its sectors or its region's edge, for ``array`` and ``look``."""
        if self.elevation is not None:
            return self._region(array, look).edge()
        spans = [
            np.linspace(start, stop, _OUTLINE_POINTS) for start, stop, _ in self.cut(array, look)
        ]
        azimuths = np.concatenate([[], *spans])
        return np.column_stack([azimuths, np.full(len(azimuths), look.elevation)])

    def _region(self, array: Array, look: Direction) -> Region:
        band = Region.of(array, look, self.elevation or (-90, 90))
        return band.without(array, look, self.mainlobe / 2)

    def ceiling_at(self, array: Array, look: Direction, direction: Direction) -> float:
        """The ceiling in dB toward ``direction``, for ``array`` and ``look``; infinite if none."""
        if self.level is not None and self.elevation is not None:
            return self.level if self._region(array, look).holds(direction) else np.inf
        if direction.elevation != look.elevation:
            return np.inf
        sectors = self.cut(array, look)
        covering = (db for start, stop, db in sectors if wrap(direction.azimuth, start) <= stop)
        return min(covering, default=np.inf)


def as_mask(value: Any) -> Mask | None:
    """A Mask from a Mask or a list of sectors; None for None or an empty list."""
    mask = value if value is None or isinstance(value, Mask) else Mask(value)
    return None if mask == Mask() else mask


def _ceiling(name: str, value: Any) -> float:
    return checks.number(name, value, limits.LOWEST_CEILING_DB, limits.HIGHEST_LEVEL_DB)


def _as_sector(entry: Any, name: str) -> Sector:
    parts = checks.items(name, entry, "(start, stop, dB)")
    if len(parts) != 3:
        raise checks.invalid(name, entry, "(start, stop, dB)")
    start, stop = checks.number(f"{name} start", parts[0]), checks.number(f"{name} stop", parts[1])
    if not 0 <= stop - start <= 360:
        rule = "a sector from start up to stop, at most 360° wide (cross the back as 170 to 190)"
        raise checks.invalid(name, entry, rule)
    return start, stop, _ceiling(f"{name} ceiling", parts[2])
