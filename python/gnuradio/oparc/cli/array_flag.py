"""The array that ``--array`` and ``--frequency`` name."""

from __future__ import annotations

import argparse
import re
from pathlib import Path

from ..base.units import LENGTHS
from ..model.array import SPEED_OF_LIGHT, Array, tabulated
from ..model.array_file import Geometry, read_array_file, warn_of_wrong_unit
from ..model.manifold import Manifold

_SHAPE = re.compile(
    r"(ula|uca|ura):(\d+)(?:x(\d+))?(?::((?:\d+\.?\d*|\.\d+)(?:e-?\d+)?)(m|cm|mm|wl)?)?"
)
FORMS = "ula:N[:SPACING], uca:N[:RADIUS], ura:ROWSxCOLUMNS[:SPACING] or a file"


def array_from_flags(options: argparse.Namespace, recorded: float | None = None) -> Array:
    """The array of ``--array``. ``recorded`` is the frequency in a recording's metadata."""
    frequency, shape = options.frequency or recorded, _shape(options.array)
    if shape is None:
        return tabulated(_table(options), frequency)
    length = None if shape[4] is None else _length(float(shape[4]), shape[5], options, frequency)
    array = _uniform(shape, length, frequency)
    warn_of_wrong_unit(array.positions, frequency and SPEED_OF_LIGHT / frequency, options.array)
    return array


def element_count(options: argparse.Namespace) -> int:
    """The size of ``--array``, which is needed before a recording can give the frequency."""
    shape = _shape(options.array)
    return len(_table(options) if shape is None else _uniform(shape, None, None))


def _shape(text: str) -> re.Match[str] | None:
    shape = _SHAPE.fullmatch(text.lower())
    if shape and (shape[1] == "ura") == (shape[3] is not None):
        return shape
    if re.match(r"(?i)u[lcr]a\b", text) and not Path(text).exists():
        raise ValueError(f"--array must be {FORMS}, not {text!r}")
    return None


def _table(options: argparse.Namespace) -> Geometry | Manifold:
    """The file's content, kept with the options: a pipe can be read only once."""
    tables = vars(options).setdefault("array_tables", {})
    if options.array not in tables:
        tables[options.array] = read_array_file(options.array)
    return tables[options.array]


def _uniform(shape: re.Match[str], length: float | None, frequency: float | None) -> Array:
    try:
        return getattr(Array, shape[1])(
            *(int(n) for n in shape.group(2, 3) if n), length, frequency
        )
    except ValueError as error:
        raise ValueError(f"--array {shape.string}: {error}") from None


def _length(
    value: float, unit: str | None, options: argparse.Namespace, hertz: float | None
) -> float:
    if unit is None and hertz != options.frequency:
        raise ValueError(f"--array {options.array}: say whether that is {value:g}m or {value:g}wl")
    if unit in LENGTHS and hertz is None:
        raise ValueError(f"--array {options.array}: a length in {unit} needs --frequency")
    if unit == "wl" and hertz is not None:
        return value * SPEED_OF_LIGHT / hertz
    return value * LENGTHS.get(unit or "", 1)
