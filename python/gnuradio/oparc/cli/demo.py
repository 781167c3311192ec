"""Run a flowgraph that digs a QPSK signal out from under two jammers, and measure it."""

from __future__ import annotations

import argparse
import itertools
from typing import Any

import numpy as np

from .. import plots
from ..base.optional import need
from ..files.weights import describe
from ..model.array import Array
from .report import Report, table
from .simulate import waveform

_ELEMENTS, _SAMPLES = 12, 2**20
_LOOK, _SNR_DB = 10.0, 5.0
_JAMMERS, _INR_DB = (-40.0, 35.0), 30.0
_LEVELS = (-30.0, -35.0)
_ANGLES = {"before": (-15.0, 49.0), "after": (-4.0, 49.0)}
_PROBE_DB = 15.0
_SHORTEST = 4096  # samples of one set of weights, in which a probe stands 25 dB over the error


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot", "-o", default="oparc-demo.png", metavar="FILE", help="the figure (%(default)s)"
    )


def run(options: argparse.Namespace) -> Report:
    figure = plots.figure_for(options.plot, (9, 7))
    need("gnuradio.gr")
    from ..blocks.beamformers import qcmv_beamformer
    from ..blocks.demo_flowgraph import run_demo
    from ..blocks.simulator import array_simulator

    # A probe source stands at each constraint, so that its level can be measured in the output.
    random, powers = np.random.default_rng(1), (_SNR_DB, _INR_DB, _INR_DB, _PROBE_DB, _PROBE_DB)
    kinds = ("qpsk", "noise", "noise", "noise", "noise")
    sources = [
        10 ** (db / 20) * waveform(k, random, 0, _SAMPLES, 0) for k, db in zip(kinds, powers)
    ]
    array = Array.ula(_ELEMENTS)
    element, output, switches, *beams = run_demo(
        qcmv_beamformer(array, _LOOK, list(zip(_ANGLES["before"], _LEVELS))),
        array_simulator(array, [_LOOK, *_JAMMERS, *_ANGLES["before"]]),
        sources,
        _ANGLES["after"],
        [_LOOK, *_JAMMERS, *_ANGLES["after"]],
    )
    # The second stretch leaves time for the message to act.
    stretches = {"before": slice(0, _SAMPLES // 2), "after": slice(_SAMPLES * 3 // 4, _SAMPLES)}
    sinr = {"element": _measure(element, sources, stretches["before"], switches)[0]}
    levels = []
    for when, stretch in stretches.items():
        sinr[when], reached = _measure(output, sources, stretch, switches)
        for angle, wanted, level in zip(_ANGLES[when], _LEVELS, reached):
            levels.append({"when": when, "azimuth": angle, "level_db": wanted, "reached_db": level})

    titles = {
        "element": "One element",
        "before": "Beam, before the message",
        "after": "Beam, after it",
    }
    shown = {
        "element": element[-1500:],
        "before": output[stretches["before"]][-1500:],
        "after": output[-1500:],
    }
    _draw(figure, dict(zip(("before the message", "after it"), beams)), shown, titles, sinr)
    plots.save(figure, options.plot)
    rows = [("Constraint", "Wanted", "Measured")]
    rows += [
        (f"{c['azimuth']:g}°, {c['when']}", f"{c['level_db']:.1f} dB", f"{c['reached_db']:.1f} dB")
        for c in levels
    ]
    lines = [
        f"{_ELEMENTS} elements. QPSK from {_LOOK:g}° at {_SNR_DB:g} dB SNR, under two "
        f"{_INR_DB:g} dB jammers from {_JAMMERS[0]:g}° and {_JAMMERS[1]:g}°.",
        "Half-way through, a message moves the first constraint.",
        "",
        *table([("", "SINR"), *((titles[key], f"{db:.1f} dB") for key, db in sinr.items())]),
        "",
        *table(rows),
        "",
        f"Wrote {options.plot}",
    ]
    weights = describe(beams[1])["weights"]
    return Report(
        lines, {"sinr_db": sinr, "constraints": levels, "weights": weights, "plot": options.plot}
    )


def _measure(
    samples: np.ndarray, sources: list[np.ndarray], stretch: slice, switches: list[int]
) -> tuple[float, list[float]]:
    """The SINR (probes count as interference) and their levels, by regression on what was sent."""
    signal = rest = 0.0
    levels, count = np.zeros(len(_LEVELS)), 0
    # QCMV leaves the constraints' phases free, so each set of weights is measured apart.
    edges = [at for at in switches if stretch.start < at < stretch.stop]
    for start, stop in itertools.pairwise([*edges, stretch.stop]):
        if stop - start < _SHORTEST:
            continue
        part = slice(start, stop)
        sent = np.array([source[part] for source in sources])
        gains = np.linalg.solve(sent.conj() @ sent.T, sent.conj() @ samples[part])
        signal += np.sum(np.abs(gains[0] * sent[0]) ** 2)
        rest += np.sum(np.abs(samples[part] - gains[0] * sent[0]) ** 2)
        levels += (stop - start) * np.abs(gains[3:] / gains[0]) ** 2
        count += stop - start
    return float(10 * np.log10(signal / rest)), (10 * np.log10(levels / count)).tolist()


def _draw(
    figure: Any,
    beams: dict[str, Any],
    samples: dict[str, np.ndarray],
    titles: dict[str, str],
    sinr: dict[str, float],
) -> None:
    grid = figure.add_gridspec(2, 3, height_ratios=(3, 2))
    plots.draw_cuts(figure.add_subplot(grid[0, :]), beams, _JAMMERS)
    for column, (key, points) in enumerate(samples.items()):
        axes = figure.add_subplot(grid[1, column], aspect="equal", xlabel="I", ylabel="Q")
        axes.plot(points.real, points.imag, ".", markersize=2, color=("0.4", "C0", "C1")[column])
        axes.set_title(f"{titles[key]}\nSINR {sinr[key]:.1f} dB", fontsize="medium")
        reach = 1.05 * np.abs(points).max()
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
