"""Arrays from typed tables: element positions, or measured steering vectors."""

from __future__ import annotations

import re
import warnings

import numpy as np

from ..base import checks, limits
from ..base.table import DEGREES, LENGTHS, Table, read_table
from ..base.text import PathLike, read_text
from .array import SPEED_OF_LIGHT, Array
from .measured import MeasuredArray

_EXPECTED = "x, y, z, or azimuth, re0, im0, re1, im1, ..."
_ALIASES = {"east": "x", "north": "y", "up": "z", "height": "z", "el": "elevation"}
_ALIASES |= dict.fromkeys(("az", "angle", "bearing"), "azimuth")
_ALIASES |= {name: name for name in ("azimuth", "elevation")}
_AXIS = re.compile(r"(?:pos|position)?([xyz])(?:pos|position|coord|coordinate)?")
_PART = re.compile(r"(re|real|im|imag)(\d+)|(?:ch|el|element)?(\d+)(re|real|im|imag)")


def read_array(path: PathLike, frequency: float | None) -> Array:
    if frequency is not None:
        checks.positive("frequency", frequency)
    table = read_table(read_text(path), str(path), _column, _EXPECTED)
    if table.headed:
        measured = any(name.startswith(("re", "im")) for name in table.columns)
    else:
        measured = len(table.unnumbered(3)) > 3
    return _measured(table) if measured else _geometry(table, frequency)


def warn_of_wrong_unit(array: Array, name: str) -> None:
    """Warn if the elements are implausibly far apart or close together."""
    if len(array) < 2:
        return
    scale = 1 if array.frequency is None else array.frequency / SPEED_OF_LIGHT
    gaps = np.sqrt(sum((axis[:, None] - axis) ** 2 for axis in array.positions.T)) * scale
    spacing = np.median(np.sort(gaps, axis=1)[:, 1])
    if not 0.02 < spacing < 5:
        unit = "wavelengths, as no frequency is given" if array.frequency is None else "metres"
        warnings.warn(
            f"{name}: neighbouring elements are {spacing:.3g} wavelengths apart. Check the unit "
            f"and the frequency (Hz): positions that name no unit are read as {unit}",
            stacklevel=4,
        )


def _column(heading: str) -> str | None:
    if axis := _AXIS.fullmatch(heading):
        return axis[1]
    if part := _PART.fullmatch(heading):
        return f"{(part[1] or part[4])[:2]}{int(part[2] or part[3])}"
    return _ALIASES.get(heading)


def _geometry(table: Table, frequency: float | None) -> Array:
    columns = table.columns if table.headed else dict(zip("xyz", table.unnumbered(3)))
    axes = [axis for axis in "xyz" if axis in columns]
    if not axes:
        raise table.error(f"expected the columns {_EXPECTED}")
    if len(table.lines) > limits.ELEMENTS:
        raise table.error(f"{len(table.lines)} elements are past the limit of {limits.ELEMENTS}")
    if len(table.lines) < 2:
        raise table.error("an array needs two elements or more, one to a row", 0)
    stated = [axis for axis in axes if axis in table.units]
    positions = np.zeros((len(table.lines), 3))
    for axis in axes:
        values = columns[axis]
        if axis in stated:
            values = _in_array_unit(table, axis, frequency)
        elif stated and values.any():
            raise table.error(f"column {stated[0]} names a unit and column {axis} does not")
        positions[:, "xyz".index(axis)] = values
    array = Array(positions, frequency)
    warn_of_wrong_unit(array, table.name)
    return array


def _in_array_unit(table: Table, axis: str, frequency: float | None) -> np.ndarray:
    if frequency is None and table.units[axis] in LENGTHS:
        raise table.error(f"the positions are in {table.units[axis]}, so they need a frequency")
    wavelength = 1.0 if frequency is None else SPEED_OF_LIGHT / frequency
    return table.converted(axis, LENGTHS | {"wavelengths": wavelength}, "m")


def _measured(table: Table) -> Array:
    elevation = 0.0
    if table.headed:
        numbers = sorted({int(name[2:]) for name in table.columns if name[:2] in ("re", "im")})
        first = min(numbers[0], 1)
        names = [f"{part}{first + n}" for n in range(len(numbers)) for part in ("re", "im")]
        for name in ["azimuth", *names]:
            if name not in table.columns:
                raise table.error(f"column {name} is missing")
        azimuths = table.converted("azimuth", DEGREES, "deg")
        parts = [table.columns[name] for name in names]
        if "elevation" in table.columns:
            elevations = table.converted("elevation", DEGREES, "deg")
            elevation = float(elevations[0])
            if (other := elevations != elevation).any():
                raise table.error("a table holds one elevation only", int(other.argmax()))
    else:
        azimuths, *parts = table.columns.values()
        if len(parts) % 2:
            raise table.error(f"{len(parts) + 1} columns and no header; expected {_EXPECTED}", 0)
    order = np.argsort(azimuths, kind="stable")
    vectors = np.column_stack(parts).view(complex)
    if len(order) < 2 or np.ptp(azimuths) > 360:
        raise table.error("a table needs two azimuths or more, within 360° of each other")
    if (twice := np.diff(azimuths[order]) == 0).any():
        row = int(order[twice.argmax() + 1])
        raise table.error(f"azimuth {azimuths[row]:g}° appears twice", row)
    if (empty := ~vectors.any(axis=1)).any():
        raise table.error("the steering vector is all zeros", int(empty.argmax()))
    return MeasuredArray(azimuths[order], vectors[order], elevation)
