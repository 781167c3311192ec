"""Measure each channel's gain, phase and delay from a recording of a reference."""

from __future__ import annotations

import argparse

from ..base import checks, limits
from ..estimation.channels import FEWEST_SAMPLES, MAX_DELAY, calibrate
from ..files.calibration import describe, save_calibration
from ..files.output import check_outputs
from . import shared, values
from .report import Report, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_recording(parser)
    add = parser.add_argument
    add(
        "--direction",
        type=values.direction,
        metavar="DEG",
        help="of a reference transmitter (default: the reference is wired to all channels)",
    )
    add("--snapshots", type=values.count, metavar="N", help="how many samples to use (65536)")
    add("--max-delay", type=values.count, default=MAX_DELAY, metavar="N", help="(%(default)s)")
    add("-o", "--output", metavar="FILE", help="save the calibration, as JSON")


def run(options: argparse.Namespace) -> Report:
    # A KrakenSDR's calibration frames hold its own noise source, which has no direction.
    recording = shared.open_input(options, options.recording, reference=options.direction is None)
    check_outputs(filter(None, [options.output]), [*recording.files, *shared.named_files(options)])
    array = None if options.direction is None else shared.array_for(options, recording)
    most = limits.GRID_ENTRIES // recording.channels
    snapshots = min(65536, most) if options.snapshots is None else options.snapshots
    samples = recording.read(0, checks.integer("--snapshots", snapshots, FEWEST_SAMPLES, most))
    try:
        found = calibrate(
            samples, array=array, direction=options.direction, max_delay=options.max_delay
        )
    except ValueError as error:
        raise ValueError(f"{recording.name}: {error}") from None
    fields = describe(found)
    rows = [("Channel", "Gain", "Phase", "Delay", "SNR", "Phase error")]
    for n, (gain, phase, delay, snr, spread) in enumerate(zip(*fields.values())):
        cells = f"{gain:+.2f} dB", f"{phase:+.2f}°", str(delay), f"{snr:.1f} dB", f"{spread:.2f}°"
        rows.append((str(n), *cells))
    lines = table(rows)
    if options.output:
        save_calibration(options.output, found)
        lines.append(f"Wrote {options.output}")
    return Report(lines, fields)
