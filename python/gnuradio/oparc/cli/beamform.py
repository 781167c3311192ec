"""Beamform a multichannel recording into a single-channel SigMF recording."""

from __future__ import annotations

import argparse
import itertools
import warnings
from collections.abc import Iterator

import numpy as np

from ..engine.beamformer import Beamformer
from ..engine.pattern.designer import METHODS
from ..engine.wanted.choice import TRAININGS
from ..engine.when.schedule import INTERVAL, SNAPSHOTS
from ..estimation.covariance import estimate_from
from ..files.output import check_outputs
from ..files.recording import Recording
from ..files.sigmf_format import output_files, write_sigmf
from ..files.weights import finite_or_none
from ..model.array import Array
from . import shared, values
from .report import Report, beam_report, progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_recording(parser)
    shared.add_specification(parser)
    shared.add_calibration(parser)
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="OUT", help="the SigMF recording to write")
    add(
        "--train",
        nargs="+",
        action="extend",
        metavar="RECORDING",
        help="take fixed weights from a recording without the wanted signal",
    )
    add("--method", choices=METHODS, default="qcmv", help="(%(default)s)")
    add("--training", choices=TRAININGS, help="(protected; raw with --train)")
    add("--snapshots", type=values.count, default=SNAPSHOTS, metavar="N", help="(%(default)s)")
    add("--interval", type=values.count, metavar="N", help=f"between updates ({INTERVAL})")
    add("--forgetting", type=float, default=0.0, metavar="F", help="weight of the past, 0 to 1")
    add("--loading", type=float, metavar="DB", help="diagonal loading above the noise")
    add("--sources", type=values.count, metavar="K", help="their number (estimated)")


def run(options: argparse.Namespace) -> Report:
    if options.training == "gated" and not options.train:
        raise ValueError("--training gated needs --train, to name the signal-free samples")
    recording = shared.corrected(options, shared.open_input(options, options.recording))
    arrays = {start: array for start, _, array in shared.arrays_for(options, recording)}
    engine = Beamformer(
        arrays.pop(0),
        options.look,
        options.constraint,
        options.mask,
        options.method,
        options.snapshots,
        max(INTERVAL, options.snapshots) if options.interval is None else options.interval,
        options.training or ("raw" if options.train else "protected"),
        forgetting=options.forgetting,
        loading_db=options.loading,
        sources=options.sources,
    )
    training = _training(options, recording) if options.train else None
    inputs: list = [
        *recording.files,
        *(training.files if training else ()),
        *shared.named_files(options),
    ]
    outputs = output_files(options.output)
    check_outputs(outputs, inputs)

    tunings = {0: options.frequency} if options.frequency else recording.tunings
    energy = np.zeros(2)
    if training is None:
        chunks = _adapting(engine, recording, tunings, arrays, options.snapshots)
    else:
        if not _learn(engine, progress(training.chunks(), len(training), "training")):
            raise ValueError(f"{training.name}: it holds no usable samples to train on")
        engine.set_freeze(True)
        chunks = recording.chunks()

    def beamformed() -> Iterator[np.ndarray]:
        for chunk in progress(chunks, len(recording), "beamforming"):
            out = engine.process(chunk)[None]
            energy[:] += _energy(chunk) / len(chunk), _energy(out)
            yield out

    description = f"Beam toward azimuth {options.look[0]:g}, elevation {options.look[1]:g} degrees"
    write_sigmf(
        options.output,
        beamformed(),
        description=description,
        sample_rate=recording.sample_rate,
        tunings=tunings,
        source=recording,
    )
    with np.errstate(all="ignore"):
        change = float(10 * np.log10(energy[1] / energy[0]))
    lines, fields = beam_report(engine.beam)
    lines.append(f"Wrote {len(recording)} samples to {outputs[0]}")
    if np.isfinite(change):
        lines.append(f"Output power: {change:+.1f} dB from the mean element's")
    fields |= {"output": str(outputs[0]), "samples": len(recording)}
    return Report(lines, fields | {"power_change_db": finite_or_none(change)})


def _training(options: argparse.Namespace, recording: Recording) -> Recording:
    opened = shared.open_input(options, options.train, channels=recording.channels)
    training = shared.corrected(options, opened)
    tunings = {*training.tunings.values(), *recording.tunings.values()}
    if len(tunings) > 1 and max(tunings) > 1.001 * min(tunings):
        warnings.warn(
            "the weights are fixed, but the recordings are at different frequencies", stacklevel=1
        )
    return training


def _adapting(
    engine: Beamformer,
    recording: Recording,
    tunings: dict[int, float],
    arrays: dict[int, Array],
    snapshots: int,
) -> Iterator[np.ndarray]:
    """The samples, with the engine trained ahead on the first window of each tuning or array."""
    for start, stop in itertools.pairwise(sorted({0, *tunings, *arrays, len(recording)})):
        if start in arrays:
            engine.set_array(arrays[start])
        if start in tunings and engine.beam.array.frequency is not None:
            engine.set_freq(tunings[start])
        _learn(engine, recording.chunks(start, min(start + snapshots, stop)))
        yield from recording.chunks(start, stop)


def _learn(engine: Beamformer, chunks: Iterator[np.ndarray]) -> bool:
    before = engine.beam
    engine._stream.learn(estimate_from(chunks, len(before.weights)))
    return engine.beam is not before


def _energy(samples: np.ndarray) -> float:
    parts = samples.ravel().view(np.float32)
    return float(np.einsum("i,i", parts, parts))
