"""Calibration files: our own, typed tables, and gr-doa's."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base import checks
from ..base.table import DEGREES, Table, read_table
from ..base.text import PathLike, read_text
from ..model.calibration import Calibration
from .output import read_document, write_document

_FORMAT, _VERSION = "oparc-calibration", 1
_EXPECTED = "gain, phase (deg or rad) and delay"
_COLUMNS = {"gain": "gain", "amplitude": "gain", "magnitude": "gain", "phase": "phase"}
_COLUMNS |= {"phaseoffset": "phase", "delay": "delay", "lag": "delay"}


def describe(calibration: Calibration) -> dict[str, Any]:
    """A Calibration as JSON values."""
    quality = {"snr_db": calibration.snr_db, "phase_error_deg": calibration.phase_error}
    return {
        "gain_db": (20 * np.log10(np.abs(calibration.gains))).tolist(),
        "phase_deg": np.angle(calibration.gains, deg=True).tolist(),
        "delay": calibration.delays.tolist(),
        **{key: values.tolist() for key, values in quality.items() if values is not None},
    }


def save_calibration(path: PathLike, calibration: Calibration) -> None:
    """Save a calibration as JSON."""
    if not isinstance(calibration, Calibration):
        raise checks.invalid("calibration", calibration, "a Calibration")
    write_document(path, _FORMAT, _VERSION, describe(calibration))


def load_calibration(path: PathLike) -> Calibration:
    """Read a saved calibration, a typed table, or gr-doa's antenna or phase file."""
    text = read_text(path)
    if text.lstrip().startswith("{") or _FORMAT in text:
        content = read_document(text, str(path), _FORMAT, _VERSION)
    else:
        content = _from_table(read_table(text, str(path), _COLUMNS.get, _EXPECTED))
    try:
        gain, phase = (checks.finite_array(k, content.get(k)) for k in ("gain_db", "phase_deg"))
        if gain.shape != phase.shape or np.abs(gain).max(initial=0) > 200:
            raise ValueError("gain_db (within ±200) and phase_deg need one number for each channel")
        return Calibration(
            10 ** (gain / 20) * np.exp(1j * np.radians(phase)),
            content.get("delay"),
            snr_db=content.get("snr_db"),
            phase_error=content.get("phase_error_deg"),
        )
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _from_table(table: Table) -> dict[str, Any]:
    if not table.headed:
        return _from_gr_doa(table)
    columns, none = table.columns, np.zeros(len(table.lines))
    gain_db = columns.get("gain", none)
    if "gain" in columns and table.units.get("gain") != "db":
        gain_db = _to_db(table, table.converted("gain", {"linear": 1, "db": 1}, "linear"))
    phase = none
    if "phase" in columns:
        phase = table.converted("phase", DEGREES, "rad")
        if "phase" not in table.units:
            _check_radians(table, columns["phase"])
    delay = table.converted("delay", {"samples": 1}, "samples") if "delay" in columns else None
    return {"gain_db": gain_db, "phase_deg": phase, "delay": delay}


def _from_gr_doa(table: Table) -> dict[str, Any]:
    *gains, radians = columns = table.unnumbered(2)
    if len(columns) > 2:
        raise table.error(f"{len(columns)} columns and no header; name them {_EXPECTED}", 0)
    _check_radians(table, radians)
    if gains:  # the antenna file holds the errors
        return {"gain_db": _to_db(table, gains[0]), "phase_deg": np.degrees(radians)}
    # The phase file holds the corrections, from channel 1 on.
    return {"gain_db": np.zeros(len(radians) + 1), "phase_deg": np.degrees(np.append(0, -radians))}


def _to_db(table: Table, gains: np.ndarray) -> np.ndarray:
    if (gains <= 0).any():
        row = int((gains <= 0).argmax())
        raise table.error(f"a gain of {gains[row]:g} is no ratio; head the column 'gain (dB)'", row)
    return 20 * np.log10(gains)


def _check_radians(table: Table, phases: np.ndarray) -> None:
    """A phase with no unit is in radians, as in gr-doa, unless it plainly is not."""
    row = int(np.abs(phases).argmax())
    if abs(phases[row]) > 2 * np.pi + 0.01:
        cause = (
            f"a phase of {phases[row]:g} is too large for radians; head the column 'phase (deg)'"
        )
        raise table.error(cause, row)
