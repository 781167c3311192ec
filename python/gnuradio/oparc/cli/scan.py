"""Find the directions of the sources in a recording or a covariance."""

from __future__ import annotations

import argparse
import warnings
from pathlib import Path

import numpy as np

from .. import plots
from ..base import checks
from ..engine.scene.analysis import analyse
from ..engine.status import Status
from ..estimation.accumulator import Estimate
from ..estimation.covariance import estimate_from
from ..estimation.direction_finding import GRATING_LOBES, METHODS, Scanner
from ..estimation.noise import UNKNOWN_SNAPSHOTS
from ..files.output import check_outputs
from ..files.reader import load_covariance
from ..model.array import Array
from . import shared, values
from .report import Report, progress, table

_NOTHING = (
    "No source in the scanned range stands above the noise. Channels that are out of step hide "
    "even strong ones, so check the calibration. For a weak one, try --sources 1."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_recording(parser, optional=True)
    shared.add_calibration(parser)
    add = parser.add_argument
    add("--covariance", metavar="FILE.npy", help="instead of a recording")
    add("--method", choices=METHODS, default="music", help="(%(default)s)")
    add("--sources", type=values.count, metavar="K", help="their number (estimated)")
    add("--azimuth", type=values.span, metavar="LOW:HIGH", help="search only this range")
    add(
        "--elevation",
        type=values.angle_or_span,
        metavar="DEG|LOW:HIGH",
        help="(0 for a line array, the whole sky for a planar one)",
    )
    add("--snapshots", type=values.count, metavar="N", help="use only the first N samples")
    add("--plot", metavar="FILE", help="draw the spectrum: .png, .svg or .pdf")


def run(options: argparse.Namespace) -> Report:
    if bool(options.recording) == bool(options.covariance):
        raise ValueError("give either a RECORDING or --covariance")
    figure = plots.figure_for(options.plot, (8, 6)) if options.plot else None
    name, array, estimate = (_from_recording if options.recording else _from_covariance)(options)
    if options.sources is not None:
        checks.integer("--sources", options.sources, 1, len(array) - 1)
    scanner = Scanner(array, options.method, options.azimuth, options.elevation)
    if scanner.ambiguous:
        warnings.warn(f"{GRATING_LOBES}, as in --azimuth -30:30", stacklevel=1)
    analysis = analyse(estimate, array, None, Status())
    if analysis is None:
        raise ValueError(f"{name}: it holds no usable samples")
    scan = scanner(analysis.spectrum, analysis.live, options.sources)
    rows = [("Source", "Azimuth", "Elevation", "Peak")]
    for number, (azimuth, elevation, level) in enumerate(scan.sources, 1):
        rows.append(
            (str(number), f"{azimuth:.2f}°", f"{elevation:.2f}°", f"{round(level, 1) + 0:.1f} dB")
        )
    lines = table(rows) if scan.sources else [_NOTHING]
    if figure is not None:
        plots.draw_scan(figure, scan, array, f"{Path(name).name}, by {options.method}")
        plots.save(figure, options.plot)
        lines.append(f"Wrote {options.plot}")
    fields = {"sources": [source._asdict() for source in scan.sources], "method": options.method}
    return Report(lines, {**fields, "grating_lobes": scan.ambiguous})


def _from_recording(options: argparse.Namespace) -> tuple[str, Array, Estimate]:
    recording = shared.corrected(options, shared.open_input(options, options.recording))
    check_outputs(filter(None, [options.plot]), [*recording.files, *shared.named_files(options)])
    array = shared.array_for(options, recording)
    retunes = [start for start in recording.tunings if start]
    stop = min(len(recording), options.snapshots or len(recording))
    if retunes and retunes[0] < stop:
        stop = retunes[0]
        warnings.warn(f"the frequency changes at sample {stop}; the scan ends there", stacklevel=1)
    chunks = progress(recording.chunks(0, stop), stop, "reading")
    return recording.name, array, estimate_from(chunks, len(array))


def _from_covariance(options: argparse.Namespace) -> tuple[str, Array, Estimate]:
    if options.array is None:
        raise ValueError("--covariance needs --array")
    check_outputs(filter(None, [options.plot]), shared.named_files(options))
    array = shared.array_from_flags(options)
    covariance = load_covariance(options.covariance, len(array))
    if calibration := shared.calibration_for(options, len(array)):
        if calibration.delays.any():
            raise ValueError(f"{options.calibration}: its delays cannot be applied to a covariance")
        covariance = covariance / np.outer(calibration.gains, calibration.gains.conj())
    return options.covariance, array, Estimate(covariance, options.snapshots or UNKNOWN_SNAPSHOTS)
