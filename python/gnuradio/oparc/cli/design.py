"""Design weights for a look direction, constraints, a mask and an optional covariance."""

from __future__ import annotations

import argparse

import numpy as np

from .. import plots
from ..designs.adaptive import qcmv, quiescent
from ..designs.baselines import delay_and_sum
from ..designs.beam import Beam
from ..designs.pattern import beamwidth, highest_sidelobe
from ..designs.synthesis import synthesize
from ..estimation.protection import protect
from ..files.output import check_outputs
from ..files.reader import load_covariance
from ..files.weights import finite_or_none, save_weights
from ..model.array import Array
from . import shared, values
from .report import Report, beam_report, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_array(parser, required=True)
    shared.add_specification(parser)
    add = parser.add_argument
    add("--covariance", metavar="FILE.npy", help="of interference and noise, to adapt to")
    add("--protect", action="store_true", help="first remove the wanted signal from it")
    add(
        "--method",
        choices=("optimal", "qcmv", "peaks", "quiescent"),
        default="optimal",
        help="optimal (or qcmv), the paper's peaks, or its quiescent loading (%(default)s)",
    )
    add("--peaks", type=values.count, metavar="C", help="with --method peaks: the worst C a step")
    add("--plot", metavar="FILE", help="draw the pattern: .png, .svg or .pdf")
    add("--view", choices=("cartesian", "polar", "sky"), help="(sky for a planar array)")
    add("-o", "--output", metavar="WEIGHTS", help="save the weights, as JSON")


def run(options: argparse.Namespace) -> Report:
    array = shared.array_from_flags(options)
    check_outputs(filter(None, (options.plot, options.output)), shared.named_files(options))
    figure = plots.figure_for(options.plot, (8, 5.5)) if options.plot else None
    if options.view == "sky" and len(array.axes) < 2:
        raise ValueError("--view sky needs a planar or three-dimensional array")
    covariance = load_covariance(options.covariance, len(array)) if options.covariance else None
    beam = _design(options, array, covariance)
    sky = len(array.axes) > 1 and options.view in (None, "sky")
    try:
        sidelobe = highest_sidelobe(beam, sky=sky)
    except ValueError:  # the array is too wide for a grid over the whole sky
        if not sky or options.view:
            raise
        sky, sidelobe = False, highest_sidelobe(beam)
    figures = {
        "gain_db": ("Gain in white noise", beam.gain_db, "dB"),
        "beamwidth": ("Beamwidth in azimuth", beamwidth(beam), "degrees"),
        "highest_sidelobe_db": (
            "Highest sidelobe in " + ("the sky" if sky else "azimuth"),
            sidelobe,
            "dB",
        ),
    }
    if covariance is not None:
        plain = _power(delay_and_sum(array, options.look), covariance)
        with np.errstate(all="ignore"):
            change = float(10 * np.log10(_power(beam, covariance) / plain))
        figures["power_change_db"] = ("Output power against delay and sum", change, "dB")
    rows = [
        (label, f"{value:.2f} {unit}" if np.isfinite(value) else "none")
        for label, value, unit in figures.values()
    ]
    rows.append(("Certified optimal", "yes" if beam.certified else "no"))
    lines, fields = beam_report(beam)
    if figure is not None:
        plots.draw_beam(figure, beam, "sky" if sky else options.view or "cartesian")
        plots.save(figure, options.plot)
    if options.output:
        save_weights(options.output, beam)
    saved = [f"Wrote {name}" for name in (options.plot, options.output) if name]
    fields |= {key: finite_or_none(value) for key, (_, value, _) in figures.items()}
    return Report([*table(rows), *lines, *saved], fields)


def _design(options: argparse.Namespace, array: Array, covariance: np.ndarray | None) -> Beam:
    look, mask, constraints = options.look, options.mask, options.constraint
    if covariance is None:
        if options.protect or options.method == "quiescent":
            raise ValueError("--protect and --method quiescent need --covariance")
        method = "peaks" if options.method == "peaks" else "optimal"
        return synthesize(array, look, mask, constraints, method, peaks=options.peaks)
    if options.method == "peaks":
        raise ValueError("--method peaks takes no --covariance; use optimal or quiescent")
    if options.protect:
        covariance = protect(array, look, covariance)
    if options.method == "quiescent":
        return quiescent(synthesize(array, look, mask), covariance, constraints)
    return qcmv(array, look, covariance, constraints, mask)


def _power(beam: Beam, covariance: np.ndarray) -> float:
    return np.vdot(beam.weights, covariance @ beam.weights).real
