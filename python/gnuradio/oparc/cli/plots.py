"""Figures, drawn with no display."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Any

import numpy as np

from ..base.optional import need
from ..designs.beam import Beam
from ..designs.pattern import cut_azimuths, mask_steps
from ..estimation.direction_finding import Scan
from ..files.output import atomically, check_outputs
from ..model.array import Array
from ..model.directions import Direction, unit_vectors, wrap
from ..model.sky import Region, SkyGrid

_FORMATS = ("png", "svg", "pdf")
_MARKERS = {"equal": "o", "max": "v", "min": "^"}


def figure_for(path: str, size: tuple[float, float]) -> Any:
    """An empty figure, once it is clear that it can be saved under this name."""
    if Path(path).suffix.lower()[1:] not in _FORMATS:
        raise ValueError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    check_outputs([path])
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # its font cache is no news
    return need("matplotlib.figure").Figure(figsize=size, dpi=110, constrained_layout=True)


def save(figure: Any, path: str) -> None:
    with atomically(path) as file:
        figure.savefig(file, format=Path(path).suffix.lower()[1:])


def draw_beam(figure: Any, beam: Beam, view: str) -> None:
    if view == "sky":
        _draw_sky_pattern(figure, beam)
        return
    axes = figure.add_subplot(projection="polar" if view == "polar" else None)
    draw_cuts(axes, {"pattern": beam})
    axes.set_title(f"Beam toward {beam.look}")


def draw_cuts(axes: Any, beams: dict[str, Beam], sources: tuple[float, ...] = ()) -> None:
    """Patterns over azimuth, with the look, mask and constraints of all of them."""
    first, polar = next(iter(beams.values())), axes.name == "polar"
    azimuths, floor = cut_azimuths(first.array, first.centre), _floor(*beams.values())

    def along(azimuth: Any) -> Any:
        return np.radians(azimuth) if polar else azimuth

    top = 0.0
    for label, beam in beams.items():
        levels = beam.level_db(azimuths, beam.centre.elevation)
        top = max(top, levels.max())
        axes.plot(along(azimuths), np.maximum(levels, floor), label=label, linewidth=1.2)
    for start, stop, db in mask_steps(first.mask, first.array, first.centre):
        axes.plot(along(np.linspace(start, stop, 50)), np.full(50, db), "k--", label="mask")
    for point in {c for beam in beams.values() for c in beam.constraints}:
        place = along(wrap(point.direction.azimuth, azimuths[0])), max(point.level, floor)
        axes.plot(*place, _MARKERS[point.kind], color="k", fillstyle="none", label="constraint")
    axes.axvline(
        along(wrap(first.centre.azimuth, azimuths[0])), color="tab:green", ls=":", label="look"
    )
    for azimuth in sources:
        axes.axvline(along(azimuth), color="tab:red", ls=":", label="jammer")
    axes.set_ylim(floor, top + 3)
    axes.set_xlim(along(azimuths[0]), along(azimuths[-1]))
    if polar:
        _compass(axes)
    else:
        axes.set(xlabel="Azimuth (degrees)", ylabel="Level (dB)")
    axes.grid(True, alpha=0.3)
    _legend(
        axes, (1.0, 0.85) if polar else "upper left" if first.centre.azimuth > 0 else "upper right"
    )


def draw_scan(figure: Any, scan: Scan, array: Array, title: str) -> None:
    if scan.sky:
        axes, place = _sky_map(figure, array, scan.directions, scan.level_db, -40, Direction(0, 45))
    else:
        axes = figure.add_subplot(xlabel="Azimuth (degrees)", ylabel="Spectrum (dB)")
        axes.plot(scan.directions[:, 0], scan.level_db)
        axes.grid(True, alpha=0.3)
        axes.margins(x=0, y=0.08)
    for number, source in enumerate(scan.sources, 1):
        at = place(*source[:2]) if scan.sky else (source.azimuth, source.level_db)
        axes.plot(*at, "o", color="tab:red", fillstyle="none", markersize=12)
        axes.annotate(str(number), at, (8, 5), textcoords="offset points", color="tab:red")
    printable = "".join(c if c.isprintable() else "?" for c in title)
    axes.set_title(printable.replace("$", r"\$"))  # a file name is not mathematics


def _floor(*beams: Beam) -> float:
    levels = [c.level for beam in beams for c in beam.constraints if np.isfinite(c.level)]
    levels += [db for b in beams for *_, db in mask_steps(b.mask, b.array, b.look)]
    return float(10 * np.floor(min([-60, *(level - 20 for level in levels)]) / 10))


def _legend(axes: Any, place: Any) -> None:
    handles = dict(zip(*axes.get_legend_handles_labels()[::-1]))
    axes.legend(handles.values(), handles, fontsize="small", loc=place)


def _compass(axes: Any) -> None:
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    low, high = axes.get_thetamin(), axes.get_thetamax()
    axes.set_xticks(np.radians(np.arange(np.ceil(low / 30) * 30, min(high + 1, low + 359), 30)))


def _draw_sky_pattern(figure: Any, beam: Beam) -> None:
    grid = SkyGrid(beam.array, Region.of(beam.array, beam.centre, (-90, 90)))
    levels = 20 * np.log10(np.abs(grid.rows @ beam.weights.conj()) + 1e-15)
    axes, place = _sky_map(
        figure, beam.array, grid.directions, levels, _floor(beam) + 10, beam.centre
    )
    axes.plot(*place(*beam.centre), "+", color="tab:red", markersize=12, label="look")
    for point in beam.constraints:
        marker = _MARKERS[point.kind]
        axes.plot(*place(*point.direction), marker, color="w", mec="tab:red", label="constraint")
    if beam.mask is not None:
        edge = beam.mask.outline(beam.array, beam.centre)
        axes.plot(*place(*edge.T), ".", color="tab:orange", markersize=2, label="mask")
    axes.set_title(f"Beam toward {beam.look}")
    _legend(axes, "upper right")


def _sky_map(
    figure: Any,
    array: Array,
    directions: np.ndarray,
    levels: np.ndarray,
    floor: float,
    toward: Direction,
) -> tuple[Any, Any]:
    """The sky from above for a level array, and else by azimuth and elevation."""
    level = len(array.axes) == 2 and np.abs(array.axes[:, 2]).max() < 0.1
    axes = figure.add_subplot(aspect="equal")
    centre = 0 if level or abs(wrap(toward.azimuth)) <= 90 else 180

    def place(azimuth: Any, elevation: Any) -> tuple[Any, Any]:
        if not level:
            return wrap(azimuth, centre - 180), elevation
        x, y, _ = np.moveaxis(unit_vectors(azimuth, 0), -1, 0)
        return x * (90 - np.abs(elevation)), y * (90 - np.abs(elevation))

    if len(array.axes) == 2:  # the grid reaches a little past the plane, where the map would fold
        facing = Region.of(array, toward, (-90, 90)).facing
        depth = unit_vectors(*directions.T) @ facing
        near = depth * np.sign(np.median(depth)) >= 0
        directions, levels = directions[near], levels[near]
    low = max(floor, np.percentile(levels, 5))
    steps = np.linspace(low, max(levels.max(), low + 1), 41)
    image = axes.tricontourf(*place(*directions.T), np.clip(levels, low, steps[-1]), steps)
    ticks = need("matplotlib.ticker").MaxNLocator(6)
    figure.colorbar(image, label="dB", ticks=ticks, shrink=0.8, pad=0.06)
    if not level:
        axes.set(xlabel="Azimuth (degrees)", ylabel="Elevation (degrees)")
        return axes, place
    for elevation in (0, 30, 60):
        axes.plot(*place(np.arange(361.0), elevation), color="0.7", linewidth=0.5)
        if elevation:
            axes.annotate(f"{elevation}°", place(200, elevation), color="0.8", fontsize="small")
    for azimuth in range(0, 360, 30):
        x, y = place(azimuth, 0)
        axes.text(1.09 * x, 1.07 * y, f"{azimuth}°", ha="center", va="center")
    axes.set(xlim=(-104, 104), ylim=(-102, 102))
    axes.set_axis_off()
    return axes, place
