"""Write a multichannel SigMF recording of a scene, to try the other commands on.

With no --frequency it is recorded at 1 GHz.
"""

from __future__ import annotations

import argparse
import shutil
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..base import checks
from ..files.calibration import describe
from ..files.output import check_outputs
from ..files.sigmf_format import output_files, write_sigmf
from ..instruments.simulator import Simulator, random_channels
from ..model.array import SPEED_OF_LIGHT
from ..model.directions import Direction, as_direction
from ..model.measured import MeasuredArray
from . import shared, values
from .report import Report, progress

_WAVEFORMS = ("noise", "qpsk", "tone")
_FREQUENCY = 1e9


class Emitter(NamedTuple):
    direction: Direction | None
    snr_db: float
    waveform: str


@values.typed("DIRECTION:SNR[:noise|qpsk|tone], like 10:0:qpsk, or wired:SNR for a reference")
def emitter(text: str) -> Emitter:
    waveform = next((name for name in _WAVEFORMS if text.endswith(f":{name}")), "noise")
    place, snr = text.removesuffix(f":{waveform}").rsplit(":", 1)
    direction = None if place == "wired" else as_direction(values.numbers(place))
    return Emitter(direction, checks.number("the SNR", float(snr), -100, 100), waveform)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_array(parser, required=True)
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="OUT", help="the SigMF recording to write")
    add(
        "--source",
        type=emitter,
        action="append",
        default=[],
        metavar="DEG:SNR[:WAVEFORM]",
        help="dB per element; noise, qpsk or tone; 'wired' for DEG feeds all alike (repeatable)",
    )
    add("--samples", type=values.count, default=2**17, metavar="N", help="(%(default)s)")
    add("--sample-rate", type=values.hertz, default=1e6, metavar="HZ", help="(1e6)")
    add("--seed", type=values.count, default=0, help="of the signals and the noise (0)")
    add("--gain-error", type=float, default=0.0, metavar="DB", help="standard deviation")
    add("--phase-error", type=float, default=0.0, metavar="DEG", help="standard deviation")
    add("--max-delay", type=values.count, default=0, metavar="N", help="of a channel, in samples")
    add("--receiver", type=values.count, default=0, metavar="SEED", help="of those errors (0)")


def run(options: argparse.Namespace) -> Report:
    array, outputs = shared.array_from_flags(options), output_files(options.output)
    check_outputs(outputs, shared.named_files(options))
    total = checks.integer("--samples", options.samples, 1)
    if 8 * total * len(array) > shutil.disk_usage(outputs[1].parent).free:
        raise ValueError(f"{outputs[1]}: {8e-9 * total * len(array):.3g} GB do not fit on the disk")
    errors = random_channels(
        len(array), options.receiver, options.gain_error, options.phase_error, options.max_delay
    )
    emitters = options.source or [Emitter(None, -np.inf, "noise")]
    directions = [source.direction for source in emitters]
    simulator = Simulator(
        array, directions, 1.0, options.seed, gains=errors.gains, delays=errors.delays
    )
    frequency = options.frequency or _FREQUENCY
    metres = array.positions * (1 if array.frequency else SPEED_OF_LIGHT / frequency)
    scene = ", ".join(
        f"{e.waveform} at {e.snr_db:g} dB from {e.direction or 'a wire'}" for e in options.source
    )
    write_sigmf(
        options.output,
        progress(_chunks(simulator, emitters, total, options.seed), total, "simulating"),
        description=f"Simulated: {scene or 'noise alone'}",
        sample_rate=options.sample_rate,
        tunings={0: frequency},
        positions=None if isinstance(array, MeasuredArray) else metres,
    )
    fields = {"output": str(outputs[0]), "samples": total, "channel_errors": describe(errors)}
    return Report([f"Wrote {len(array)} channels of {total} samples to {outputs[0]}"], fields)


def waveform(
    kind: str, random: np.random.Generator, start: int, count: int, index: int
) -> np.ndarray:
    """Samples of unit power. Each tone has a frequency of its own."""
    if kind == "tone":
        return np.exp(2j * np.pi * 0.0381966 * (index + 1) * np.arange(start, start + count))
    parts = random.standard_normal(2 * count)
    return (np.sign(parts) if kind == "qpsk" else parts).view(complex) / np.sqrt(2)


def _chunks(
    simulator: Simulator, emitters: list[Emitter], total: int, seed: int
) -> Iterator[np.ndarray]:
    size, settling = len(simulator.array), int(simulator.errors.delays.max())
    randoms = [np.random.default_rng([seed, 2, index]) for index in range(len(emitters))]
    step = max(2**19 // size, 256)
    # The first piece only fills the delay lines, so that no channel starts with silence.
    for start in [-settling] * (settling > 0) + [*range(0, total, step)]:
        count = settling if start < 0 else min(step, total - start)
        sources = [
            (10 ** (e.snr_db / 20) * waveform(e.waveform, random, start, count, k)).astype(
                np.complex64
            )
            for k, (e, random) in enumerate(zip(emitters, randoms))
        ]
        out = np.empty((size, count), np.complex64)
        simulator.run(sources, out)
        if start >= 0:
            yield out
