"""Time and memory at ten times the usual size, and the latency at a low sample rate."""

from __future__ import annotations

import argparse
import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from flowgraphs import PERIOD, timed
from gnuradio import blocks, gr, oparc
from scenes import JAMMERS, LOOK, jammed_covariance, received

_SCENE = {LOOK: 0, **JAMMERS}


def megabytes(process: int | str = "self", field: str = "VmRSS") -> float:
    lines = Path(f"/proc/{process}/status").read_text().splitlines()
    return next((int(line.split()[1]) / 1e3 for line in lines if line.startswith(field)), 0.0)


def synthesis() -> str:
    array, mask = oparc.Array.ula(1000), oparc.Mask.sidelobes(-35, 0.5)
    seconds, beam = timed(lambda: oparc.synthesize(array, LOOK, mask))
    azimuths = np.arange(-90, 90, 0.002)
    parts = np.array_split(azimuths[np.abs(azimuths - LOOK) >= 0.25], 50)
    top = max(beam.level_db(part).max() for part in parts)
    return f"1000 elements under -35 dB: {seconds:.1f} s, highest sidelobe {top:.2f} dB"


def sphere() -> str:
    array, mask = oparc.Array.ura(16, 16), oparc.Mask.sidelobes(-30, 24, elevation=(-90, 90))
    seconds, beam = timed(lambda: oparc.synthesize(array, 0, mask))
    azimuths, top = np.arange(-90, 90.1, 0.25), -np.inf
    for elevation in azimuths:
        outside = np.cos(np.radians(azimuths)) * np.cos(np.radians(elevation)) < np.cos(np.pi / 15)
        top = max(top, beam.level_db(azimuths[outside], elevation).max())
    return f"16 x 16 under -30 dB over the sphere: {seconds:.1f} s, highest sidelobe {top:.2f} dB"


def engine() -> str:
    running, samples = oparc.Beamformer(oparc.Array.ula(256), LOOK), received(256, 65536, _SCENE)
    seconds, _ = timed(lambda: [running.process(samples) for _ in range(20)])
    weights = running.beam.weights
    gain = -10 * np.log10(np.vdot(weights, jammed_covariance(256, 20000, 1) @ weights).real)
    return f"256 channels: {20 * 65536 / seconds / 1e6:.2f} MS/s a channel, gain {gain:.1f} dB"


def recording() -> str:
    block = received(8, 2**18, _SCENE).T.tobytes()
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, "in.dat").open("wb") as file:
            file.writelines([block] * 256)
        flags = ["beamform", "in.dat", "--array", "ula:8", "--look", str(LOOK), "-o", "out"]
        command, start, peak = [sys.executable, "-m", "gnuradio.oparc", *flags], time.time(), 0.0
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as run:
            while run.poll() is None:  # getrusage would count this process's peak as the child's
                peak = max(peak, megabytes(run.pid, "VmHWM"))
                time.sleep(0.02)
        seconds, written = time.time() - start, os.path.getsize(Path(folder, "out.sigmf-data"))
    return f"{8 * written / 1e9:.1f} GB through oparc beamform: {seconds:.0f} s, {peak:.0f} MB"


def endurance() -> str:
    array, graph = oparc.Array.ula(8), gr.top_block()
    block = oparc.qcmv_beamformer(array, LOOK, [(-20, -40)])
    head = blocks.head(8, 10**9)
    combiner = oparc.apply_weights(array)  # a receiver, so that every beam is made into a PDU
    for channel, row in enumerate(received(8, PERIOD, _SCENE).tolist()):
        graph.connect(blocks.vector_source_c(row, True), (block, channel))
        graph.connect(blocks.null_source(8), blocks.throttle(8, 1e5), (combiner, channel))
    graph.connect(block, head, blocks.null_sink(8))
    graph.connect(combiner, blocks.null_sink(8))
    graph.msg_connect(block, "beam", combiner, "beam")
    graph.start()
    memory, random = [], np.random.default_rng(0)
    while (done := head.nitems_written(0)) < 10**9:
        block._post(pmt.intern("angles"), pmt.from_double(random.uniform(-80, -10)))
        memory.append((done, megabytes()))
        time.sleep(0.005)
    graph.stop()
    graph.wait()
    marks = ", ".join(f"{mb:.1f}" for mb in np.interp([1e8, 5e8, 1e9], *np.transpose(memory)))
    return f"10^9 samples and {len(memory)} commands: {marks} MB at 10%, 50% and 100%"


def reaction(paced_at_input: bool, **options: Any) -> float:
    """Seconds from a command to its effect at a sink, at 48 kS/s."""
    block = oparc.qcmv_beamformer(oparc.Array.ula(2), 0, training="gated", **options)
    graph, probe = gr.top_block(), blocks.probe_signal_c()
    pace = [blocks.throttle(8, 48e3)]
    pace[0].set_max_noutput_items(480)  # as a radio or a sound card would take them
    before, after = (pace, []) if paced_at_input else ([], pace)
    graph.connect(blocks.vector_source_c([1] * 4096, True), *before, (block, 0))
    graph.connect(blocks.vector_source_c([1] * 4096, True), (block, 1))
    graph.connect(block, *after, probe)
    graph.start()
    time.sleep(0.5)
    start = time.perf_counter()
    block.set_look(90)
    while abs(probe.level()) > 0.5:
        time.sleep(0.001)
    seconds = time.perf_counter() - start
    graph.stop()
    graph.wait()
    return seconds


def latency() -> str:
    cases = {
        "paced by the source": functools.partial(reaction, True),
        "paced by the sink": functools.partial(reaction, False),
        "that with buffer=4096": functools.partial(reaction, False, buffer=4096),
    }
    found = (f"{label} {1e3 * np.median([f(), f(), f()]):.0f} ms" for label, f in cases.items())
    return "Command to output at 48 kS/s: " + "; ".join(found)


def main() -> None:
    cases = {c.__name__: c for c in (endurance, latency, synthesis, sphere, engine, recording)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=cases)
    only = parser.parse_args().only
    for name in [only] if only else cases:
        print(cases[name](), flush=True)


if __name__ == "__main__":
    main()
