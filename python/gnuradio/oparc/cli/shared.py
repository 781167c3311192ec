"""The flags that several commands share, and the arrays and recordings that they name."""

from __future__ import annotations

import argparse
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..base.table import LENGTHS
from ..files.calibration import load_calibration
from ..files.reader import open_recording
from ..files.recording import Recording
from ..model.array import SPEED_OF_LIGHT, Array
from ..model.array_file import warn_of_wrong_unit
from ..model.calibration import Calibration
from . import values

_SHAPE = re.compile(r"(ula|uca|ura):(\d+)(?:x(\d+))?(?::([\d.]+(?:e-?\d+)?)(m|cm|mm|wl)?)?")
_FORMS = "ula:N[:SPACING], uca:N[:RADIUS], ura:ROWSxCOLUMNS[:SPACING] or a file"


def add_array(parser: argparse.ArgumentParser, *, required: bool = False) -> None:
    parser.add_argument(
        "--array", required=required, help=f"{_FORMS}; a length may end in m, cm, mm or wl"
    )
    parser.add_argument("--frequency", type=values.hertz, metavar="HZ", help="centre frequency")


def add_recording(parser: argparse.ArgumentParser, *, optional: bool = False) -> None:
    parser.add_argument(
        "recording",
        nargs="*" if optional else "+",
        metavar="RECORDING",
        help="SigMF, raw (one file a channel, or interleaved), .npy or KrakenSDR .iqf",
    )
    parser.add_argument("--datatype", metavar="TYPE", help="of raw files, like ci16_le (cf32_le)")
    add_array(parser)


def add_calibration(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--calibration", metavar="FILE", help="correct the channels first")


def add_specification(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--look", type=values.direction, required=True, metavar="DEG", help="AZ or AZ,EL to keep"
    )
    parser.add_argument(
        "--constraint",
        type=values.constraint,
        action="append",
        default=[],
        metavar="DEG:DB[:KIND]",
        help="a level to hold; KIND is equal, max or min, and -inf is a null (repeatable)",
    )
    masks = parser.add_mutually_exclusive_group()
    masks.add_argument(
        "--mask",
        type=values.sector,
        action="append",
        metavar="START:STOP:DB",
        help="a ceiling over a sector of azimuth (repeatable)",
    )
    masks.add_argument(
        "--sidelobes",
        type=values.sidelobes,
        dest="mask",
        metavar="DB:MAINLOBE[:LOW:HIGH]",
        help="a ceiling outside a mainlobe this wide; with LOW:HIGH, over those elevations",
    )


def array_from_flags(options: argparse.Namespace, recorded: float | None = None) -> Array:
    """The array of ``--array``. ``recorded`` is the frequency in a recording's metadata."""
    text, frequency = options.array, options.frequency or recorded
    shape = _SHAPE.fullmatch(text.lower())
    if shape is None or (shape[1] == "ura") != (shape[3] is not None):
        if re.match(r"(?i)u[lcr]a\b", text) and not Path(text).exists():
            raise ValueError(f"--array must be {_FORMS}, not {text!r}")
        return Array.from_file(text, frequency)
    length = None if shape[4] is None else _length(float(shape[4]), shape[5], options, frequency)
    make: Any = getattr(Array, shape[1])
    try:
        array = make(*(int(n) for n in shape.group(2, 3) if n), length, frequency)
    except ValueError as error:
        raise ValueError(f"--array {text}: {error}") from None
    warn_of_wrong_unit(array, text)
    return array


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


def open_input(
    options: argparse.Namespace, paths: list[str], *, reference: bool = False
) -> Recording:
    """A recording, with its channels counted against ``--array``."""
    channels = None
    if options.array is not None:
        with warnings.catch_warnings():  # only the size matters, and any frequency gives that
            warnings.simplefilter("ignore")
            channels = len(array_from_flags(argparse.Namespace(array=options.array, frequency=1e9)))
    return open_recording(paths, channels=channels, datatype=options.datatype, reference=reference)


def array_for(options: argparse.Namespace, recording: Recording) -> Array:
    """The array from the flags, with the recording's metadata filling in."""
    if options.array is not None:
        array = array_from_flags(options, recording.frequency)
        _warn_if_unlike(array, recording)
        return array
    frequency = options.frequency or recording.frequency
    if recording.positions is None:
        raise ValueError(f"{recording.name}: it does not describe its array; give --array")
    if len(recording.positions) < 2:
        raise ValueError(f"{recording.name}: it has one channel, and an array needs more")
    if frequency is None:
        raise ValueError(f"{recording.name}: it does not give its frequency; give --frequency")
    array = Array(recording.positions, frequency)
    warn_of_wrong_unit(array, recording.name)
    return array


def _warn_if_unlike(array: Array, recording: Recording) -> None:
    if recording.positions is None or array.frequency is None:
        return
    shifts = (array.positions - recording.positions) * array.frequency / SPEED_OF_LIGHT
    if np.ptp(shifts, axis=0).max() > 0.05:
        warnings.warn(f"--array differs from the geometry in {recording.name}", stacklevel=1)


def calibration_for(options: argparse.Namespace, channels: int) -> Calibration | None:
    if options.calibration is None:
        return None
    return load_calibration(options.calibration).check_channels(channels, options.calibration)


def corrected(options: argparse.Namespace, recording: Recording) -> Recording:
    calibration = calibration_for(options, recording.channels)
    return recording if calibration is None else recording.corrected(calibration)


def named_files(options: argparse.Namespace) -> list[str]:
    """The inputs that flags name, which no output may replace."""
    names = (getattr(options, flag, None) for flag in ("array", "calibration", "covariance"))
    return [name for name in names if name]
