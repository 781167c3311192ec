"""What the Pattern Sink costs the stream. It needs a screen, which xvfb-run can give it."""

from __future__ import annotations

import sys
import time
from typing import Any

import numpy as np
from gnuradio import blocks, gr, oparc
from PyQt5 import QtCore, QtWidgets
from scenes import gaussian

SECONDS, ROUNDS = 4.0, 5
WARM_UP = 4.0  # seconds, in which the sink builds its grids and spends the time that it has saved
LINE, PLANE = oparc.Array.ula(8, frequency=100e6), oparc.Array.ura(4, 4)
OFTEN = {"snapshots": 256, "interval": 512}
CASES: dict[str, tuple[oparc.Array, dict[str, Any]]] = {
    "8 in a line": (LINE, {}),
    "the same, a beam in 512 samples": (LINE, OFTEN),
    "4 x 4, sky map": (PLANE, {}),
    # With the watch, a steady scene would keep its first long window and send no more beams.
    "8 in a line, 64 subbands": (LINE, {"subbands": 64, "sample_rate": 1e6, "react": False}),
}


def wait(seconds: float) -> None:
    loop = QtCore.QEventLoop()
    QtCore.QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec_()


def run(array: oparc.Array, options: dict[str, Any], shown: bool) -> list[float]:
    """Each second at full speed: samples, drawings, and the GUI's and the process's CPU time."""
    random, graph, drawings = np.random.default_rng(0), gr.top_block(), []
    samples = array.steering([10, -40, 35]) * [3, 30, 20] @ gaussian(random, 3, 50_021)
    samples += gaussian(random, *samples.shape)
    block = oparc.qcmv_beamformer(
        array, 10, [(-15, -30)], warn=lambda _: None, buffer=2**15, **options
    )
    for channel, row in enumerate(samples):
        graph.connect(blocks.vector_source_c(row.tolist(), True), (block, channel))
    graph.connect(block, blocks.null_sink(8))
    if shown:
        sink = oparc.pattern_sink()
        view, draw = sink.qwidget(), sink.qwidget().show_picture
        view.show_picture = lambda picture: drawings.append(draw(picture))
        view.show()
        graph.msg_connect(block, "beam", sink, "beam")
    graph.start()
    wait(WARM_UP)
    while not block.nitems_read(0):  # the first window takes longest
        wait(WARM_UP)

    def counters() -> np.ndarray:
        clocks = time.thread_time(), time.process_time()
        return np.array([time.monotonic(), block.nitems_read(0), len(drawings), *clocks])

    start = counters()
    wait(SECONDS)
    seconds, *counts = counters() - start
    graph.stop()
    graph.wait()
    if shown:
        view.deleteLater()
    return [count / seconds for count in counts]


def main() -> None:
    print("| Case | Speed | CPU time a sample | Drawings a second | GUI's share of the time |")
    print("|---|---|---|---|---|")
    for name, case in CASES.items():
        rounds = np.array([[run(*case, False), run(*case, True)] for _ in range(ROUNDS)])
        speed, cpu = (rounds[:, 1, [0, 3]] / rounds[:, 0, [0, 3]]).T
        drawings, share = np.median(rounds[:, 1, 1:3], axis=0)
        ratios = f"{np.median(speed):.2f} | {np.median(cpu / speed):.2f}"
        print(f"| {name} | {ratios} | {drawings:.0f} | {share:.0%} |", flush=True)


if __name__ == "__main__":
    application = QtWidgets.QApplication(sys.argv)
    main()
